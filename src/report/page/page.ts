/** The report as one HTML file, which holds its own script, styles and data and may load nothing. */
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { groupBy } from "../../domain/lists.ts";
import type { TranslationReport } from "../../domain/report.ts";
import { isJudged, programKey } from "../../domain/result.ts";
import { counted, excerpt } from "../../domain/text/display.ts";
import { packagePath } from "../../host/paths.ts";
import type { FullReport } from "../report.ts";
import type { RowTrial } from "../stats/rows.ts";
import { listCaveats } from "../words/caveats.ts";
import {
  cleanRate,
  hasCleanRate,
  hasPortFigures,
  portScoreText,
  verifiedRateText,
  verifiedText,
} from "../words/port.ts";
import { hasAgents, kindAndLimits } from "../words/contestants.ts";
import { countMissingMeasures, listSuspicions } from "../words/measures.ts";
import * as say from "../words/wording.ts";
import { type Contents, CONTENTS_ID, packId } from "./contents.ts";
import { deflateToBase64, type Stories, packStories } from "./stories.ts";

/** Leaves the page small enough to mail. */
const STORY_BUDGET_MB = 10;
/** A browser holds every listed trial in memory. */
export const MOST_LISTED = 50_000;

export async function renderHtml(
  fullReport: FullReport,
  budgetMb = STORY_BUDGET_MB,
  mostListed = MOST_LISTED,
): Promise<string> {
  const [script, styles] = await Promise.all([bundled("main.js"), bundled("main.css")]);
  const listing = priceListEntry(fullReport.entries, mostListed);
  const stories = await packStories(listing.entries, budgetMb * 1e6);
  const contents = contentsOf(fullReport.report, listing, stories, budgetMb);
  const policy = [
    "default-src 'none'",
    `script-src ${digestOf(script)}`,
    `style-src ${digestOf(styles)}`,
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ];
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
${data(CONTENTS_ID, deflateToBase64(contents))}
${stories.packs.map((pack, index) => data(packId(index), pack)).join("\n")}
<script>${script}</script>
</body>
</html>
`;
}

/** scripts/build.js makes these. */
const bundled = (name: string) => readFile(packagePath("dist/page", name), "utf8");

const digestOf = (text: string) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

const escaped = (text: string) => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

interface Listing {
  entries: RowTrial[];
  unlistedPrograms?: number;
}

/** The trials of as many of the first programs as fit. Only a first program that is too large alone is cut. */
function priceListEntry(all: RowTrial[], most: number): Listing {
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

function listingCaveat(listed: number, programs: number, { total_programs: all }: TranslationReport): string[] {
  if (listed === all) return [];
  return [
    `So that it opens, this page lists only ${listed} of ${all} trials, those of the first ${counted(programs, "program")}, and names wrong or slow passes only among them. Every figure counts every trial, and the other formats list them all.`,
  ];
}

function contentsOf(
  report: TranslationReport,
  { entries, unlistedPrograms }: Listing,
  { places, untold }: Stories,
  budgetMb: number,
): Contents {
  const rows = new Map(report.leaderboard.map(({ model }, index) => [model, index]));
  const byProgram = [...groupBy(entries, ({ result }) => programKey(result)).values()];
  const trials = byProgram.flatMap((own, program) =>
    own.map((entry) => {
      const { sample, status, failure_kind, attempts, error_codes, idiomaticity, total_tokens, cost_usd } =
        entry.result;
      const { model, test_vectors: vectors, skip_reason, error, ladder, not_measured, holdout } = entry.result;
      const why = skip_reason ?? error ?? entry.result.server_message ?? entry.result.limit_warning;
      return {
        ...{ row: rows.get(model) ?? 0, program, run: report.runs.indexOf(entry.run.manifest.name) },
        ...{ sample, status, failure_kind, attempts, error_codes, idiomaticity, total_tokens, cost_usd },
        ...{ ladder, not_measured, holdout, suspicions: listSuspicions(entry.result) },
        coverage: entry.result.coverage,
        clean: entry.result.clean,
        verified: verifiedText(entry.result),
        port_score: entry.result.port_score,
        vectors: vectors && { passed: vectors.passed, total: vectors.total },
        why: why && excerpt(why, 500),
        story: places.get(entry),
      };
    }),
  );
  return {
    // The page is for publishing, and the run's path on this machine is not.
    report: { ...report, run_dir: "", results: [] },
    caveats: [...listCaveats(report), ...listingCaveat(entries.length, byProgram.length, report)],
    leftOut: say.listLeftOutVectors(report),
    gaps: countMissingMeasures(report.results.filter(isJudged)),
    programs: byProgram.flatMap(([first]) =>
      first ? { collection: first.result.collection, name: first.result.program, trivial: first.result.trivial } : [],
    ),
    trials,
    unlistedPrograms,
    untold: { trials: untold, budgetMb },
  };
}

/** Mail programs and file previews run no script. */
function withoutScript({ report, caveats }: Contents): string {
  const rows = report.leaderboard.map((row) =>
    [
      `${say.formatRowLabel(row)}: ${say.percent(row.pass_rate)} passed (95% interval ${say.interval(row)})`,
      ...(hasPortFigures([row]) ? [`port score ${portScoreText(row)}`, `verified ${verifiedRateText(row)}`] : []),
      ...(hasCleanRate([row]) ? [`clean ${cleanRate(row)}`] : []),
      ...(hasAgents(report.leaderboard) ? [kindAndLimits(row)] : []),
      ...(row.trivial_count > 0 ? [`non-trivial ${say.percent(row.nontrivial_pass_rate)}`] : []),
      ...(row.pass_rate_bounds ? [`no rank, could end at ${say.bounds(row)}`] : []),
    ].join("; "),
  );
  const lines = [...rows, ...caveats, "The rest of this page needs a browser with JavaScript."];
  return `<main><h1>C-to-Rust leaderboard</h1>${lines.map((line) => `<p>${escaped(line)}</p>`).join("")}</main>`;
}
