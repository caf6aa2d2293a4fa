/** The report as one HTML file, which holds its own script, styles and data and may load nothing. */
import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { deflateRawSync } from "node:zlib";
import { groupBy } from "../../domain/lists.ts";
import { modelAndProgram } from "../../domain/manifest.ts";
import { shownSource } from "../../domain/shown-source.ts";
import { programKey } from "../../domain/result.ts";
import { printable } from "../../domain/text/display.ts";
import { packagePath } from "../../host/paths.ts";
import { readAttempts } from "../../store/results.ts";
import { readAgentWork } from "../agents/read-work.ts";
import type { FullReport } from "../report.ts";
import type { RowTrial } from "../stats/rows.ts";
import { hasAgents, kindAndLimits } from "../words/agent-text.ts";
import { percent } from "../words/numbers.ts";
import {
  bounds,
  formatInterval,
  formatRowLabel,
  formatWithInterval,
  hasCleanRate,
  hasPortFigures,
} from "../words/row-text.ts";
import { type PageAttempt, type PageFile, toPageAttempt, toPageFile } from "./attempts.ts";
import { buildContents, type Contents, type StoryPlace } from "./contents.ts";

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
  const { entries, unlistedPrograms } = chooseListedTrials(fullReport.entries, mostListed);
  const { packs, places, untold } = await packStories(entries, budgetMb * 1e6);
  const listed = entries.map((each) => ({
    result: each.result,
    runName: each.run.manifest.name,
    story: places.get(each),
  }));
  const contents = buildContents(fullReport.report, listed, { unlistedPrograms, untold: { trials: untold, budgetMb } });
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
${packs.map((pack, index) => data(`pack-${index}`, pack)).join("\n")}
<script>${script}</script>
</body>
</html>
`;
}

/** scripts/build.js makes these. */
const bundled = (name: string) => readFile(packagePath("dist/page", name), "utf8");

const digestOf = (text: string) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

const escaped = (text: string) => text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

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

/** Mail programs and file previews run no script. */
function withoutScript({ report, caveats }: Contents): string {
  const rows = report.leaderboard.map((row) =>
    [
      `${formatRowLabel(row)}: ${percent(row.pass_rate)} passed (95% interval ${formatInterval(row, "pass")})`,
      ...(hasPortFigures([row]) ? [`port score ${formatWithInterval(row, "port")}`] : []),
      ...(hasPortFigures([row]) ? [`verified ${formatWithInterval(row, "verified")}`] : []),
      ...(hasCleanRate([row]) ? [`clean ${formatWithInterval(row, "clean")}`] : []),
      ...(hasAgents(report.leaderboard) ? [kindAndLimits(row)] : []),
      ...(row.trivial_count > 0 ? [`non-trivial ${percent(row.nontrivial_pass_rate)}`] : []),
      ...(row.pass_rate_bounds ? [`no rank, could end at ${bounds(row)}`] : []),
    ].join("; "),
  );
  const lines = [...rows, ...caveats, "The rest of this page needs a browser with JavaScript."];
  return `<main><h1>C-to-Rust leaderboard</h1>${lines.map((line) => `<p>${escaped(line)}</p>`).join("")}</main>`;
}

/** Translations of one program compress well together, and this many still inflate at once. */
const TRIALS_PER_PACK = 16;
const PACKS_READ_AT_ONCE = 16;
/** For the element around a pack. */
const PACK_OVERHEAD = 64;

/** Packs the trials' stories until the budget is spent. Those that do not fit are never read. */
async function packStories(entries: RowTrial[], budgetBytes: number) {
  const begun = entries.filter(({ result }) => result.attempts > 0);
  const packs: string[] = [];
  const places = new Map<RowTrial, StoryPlace>();
  const sourcePacks = new Map<string | undefined, number>();
  let left = budgetBytes;
  for await (const { first, own, pack } of readPacks(begun)) {
    const hash = programHash(first);
    const added = sourcePacks.has(hash) ? [pack] : [deflateToBase64(await readSource(first)), pack];
    for (const each of added) left -= each.length + PACK_OVERHEAD;
    if (left < 0) break;
    const source = sourcePacks.get(hash) ?? packs.length;
    sourcePacks.set(hash, source);
    packs.push(...added);
    own.forEach((entry, position) => places.set(entry, { pack: packs.length - 1, position, source }));
  }
  return { packs, places, untold: begun.length - places.size };
}

/** Trials that did not pass, then passes that took several attempts, then the rest. */
async function* readPacks(entries: RowTrial[]) {
  const urgency = ({ result }: RowTrial) => (result.status !== "success" ? 0 : result.attempts > 1 ? 1 : 2);
  const sorted = entries.toSorted((a, b) => urgency(a) - urgency(b));
  const alike = [...groupBy(sorted, (entry) => `${urgency(entry)} ${programHash(entry)}`).values()];
  const bundles = alike.flatMap((group) => [...slices(group, TRIALS_PER_PACK)]);
  const read = async (own: RowTrial[]) => {
    const pack = deflateToBase64(await Promise.all(own.map((entry) => entry.run.records.throttled(readStory, entry))));
    return own.slice(0, 1).map((first) => ({ first, own, pack }));
  };
  for (const batch of slices(bundles, PACKS_READ_AT_ONCE)) yield* (await Promise.all(batch.map(read))).flat();
}

const programHash = ({ run, key }: RowTrial) => modelAndProgram(run.manifest, key).info.hash;

async function readSource(entry: RowTrial): Promise<PageFile[]> {
  const { records, manifest } = entry.run;
  const check = manifest.settings.project ? await records.check(programHash(entry)).catch(() => undefined) : undefined;
  return shownSource(await records.program(programHash(entry)), check?.compiled).map(toPageFile);
}

async function readStory(entry: RowTrial): Promise<PageAttempt[]> {
  const attempts = await readAttempts(entry.run.records, entry.run.manifest, entry.key);
  const work = await readAgentWork(entry.run, entry, attempts);
  return attempts.map((attempt, index) => toPageAttempt(entry.run.manifest, entry.key, attempt, work[index]));
}

/**
 * Deflated JSON in base64, which no text can break out of. Control characters are spelt out, so that they can
 * neither hide a difference nor reverse the words around them.
 */
function deflateToBase64(value: unknown): string {
  const json = JSON.stringify(value, (_, member: unknown) => (typeof member === "string" ? printable(member) : member));
  return deflateRawSync(json).toString("base64");
}

function* slices<T>(items: T[], size: number): Iterable<T[]> {
  for (let from = 0; from < items.length; from += size) yield items.slice(from, from + size);
}
