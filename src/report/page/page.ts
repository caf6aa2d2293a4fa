/** The report as one HTML file, which holds its own script, styles and data and may load nothing. */
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { groupBy } from "../../domain/lists.ts";
import { programKey } from "../../domain/result.ts";
import { packagePath } from "../../host/paths.ts";
import { findingsOf, readFindings } from "../findings.ts";
import type { FullReport } from "../report.ts";
import type { RowTrial } from "../stats/rows.ts";
import { buildContents } from "./contents.ts";
import { deflateToBase64, slices } from "./pack.ts";
import { packStories } from "./stories.ts";
import { toFacts } from "./trial-facts.ts";
import { escaped, withoutScript } from "./without-script.ts";

/** Leaves the page small enough to mail. */
const STORY_BUDGET_MB = 10;
/** A browser holds every listed trial in memory. */
export const MOST_LISTED = 50_000;
/** The grid has the rest. */
const MOST_FINDINGS = 50;

export async function renderHtml(
  fullReport: FullReport,
  budgetMb = STORY_BUDGET_MB,
  mostListed = MOST_LISTED,
): Promise<string> {
  const [script, styles] = await Promise.all([bundled("main.js"), bundled("main.css")]);
  const { entries, unlistedPrograms } = chooseListedTrials(fullReport.entries, mostListed);
  const { packs, places, untold } = await packStories(entries, budgetMb * 1e6);
  const listed = entries.map((each) => ({
    result: each.result,
    runName: each.run.manifest.name,
    finding: findingsOf(each.result, [], undefined, 1)[0],
    story: places.get(each),
  }));
  const omissions = { unlistedPrograms, untold: { trials: untold, budgetMb } };
  const contents = buildContents(fullReport.report, await readFindings(fullReport, MOST_FINDINGS), listed, omissions);
  const facts = [...slices(entries, contents.factsPerPack)].map((some) =>
    deflateToBase64(some.map(({ result }) => toFacts(result))),
  );
  const policy = [
    "default-src 'none'",
    `script-src ${digestOf(script)}`,
    `style-src ${digestOf(styles)}`,
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ];
  // browser/unpack.ts finds these by their ids.
  const data = (id: string, pack: string) => `<script type="text/plain" id="${id}">${pack}</script>`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join("; ")}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>C-to-Rust leaderboard: ${escaped(fullReport.report.runs.join(", "))}</title>
<style>${styles}</style>
</head>
<body>
<noscript>${withoutScript(contents)}</noscript>
${data("contents", deflateToBase64(contents))}
${facts.map((pack, index) => data(`facts-${index}`, pack)).join("\n")}
${packs.map((pack, index) => data(`pack-${index}`, pack)).join("\n")}
<script>${script}</script>
</body>
</html>
`;
}

/** scripts/build.js makes these. */
const bundled = (name: string) => readFile(packagePath("dist/page", name), "utf8");

const digestOf = (text: string) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

/** The trials of as many of the first programs as fit. Only a first program that is too large alone is cut. */
function chooseListedTrials(all: RowTrial[], most: number): { entries: RowTrial[]; unlistedPrograms?: number } {
  if (all.length <= most) return { entries: all };
  const byProgram = groupBy(all, ({ result }) => programKey(result));
  const listed: RowTrial[][] = [];
  let room = most;
  for (const own of byProgram.values()) {
    if (own.length > room && listed.length > 0) break;
    listed.push(own.slice(0, room));
    room -= own.length;
  }
  return { entries: listed.flat(), unlistedPrograms: byProgram.size - listed.length };
}
