import type { LeaderboardRow, TranslationReport } from "../../domain/report.ts";
import { isOnOneProgram } from "../stats/headline-figures.ts";
import { hasAgents } from "./agent-text.ts";
import { hasCleanRate, hasPortFigures } from "./row-text.ts";

/** Each report explains its own terms. */
export function listTerms(rows: LeaderboardRow[]): [term: string, meaning: string][] {
  return Object.entries({
    ...(hasPortFigures(rows) && PORT_TERMS),
    ...TERMS,
    ...(hasCleanRate(rows) && CLEAN_TERMS),
    ...(rows.some(({ coverage }) => coverage) && COVERAGE_TERMS),
    ...(rows.some(({ metrics }) => metrics?.instruction_ratio) && COUNT_TERMS),
    ...(rows.some(({ speed }) => speed) && SPEED_TERMS),
    ...(hasAgents(rows) && AGENT_TERMS),
  });
}

/** The term that explains a column, where the two differ. */
const TERM_OF_TITLE: [title: RegExp, term: string][] = [
  [/^#$/, "Rank"],
  [/^Passes$/, "Pass rate"],
  [/^Speed$/, "Time"],
  [/^Status$/, "Trial"],
  [/^Behaves$/, "Rungs"],
  [/^Idiomatic$/, "Idiomaticity"],
  [/^Idiomatic$/, "n="],
  [/^Limits/, "Limits"],
  [/^pass@/, "pass@k"],
  [/^After attempt/, "After attempt n"],
];

/** Only those that a report with columns of these titles uses. */
export function listTermsIn({ leaderboard: rows }: TranslationReport, titles: string[]): ReturnType<typeof listTerms> {
  const used = new Set(titles);
  for (const [pattern, term] of TERM_OF_TITLE) if (titles.some((title) => pattern.test(title))) used.add(term);
  if (rows.some((row) => row.pass_rate !== null && !isOnOneProgram(row))) {
    used.add("95% interval");
    if (rows.length > 1) used.add("Could be chance");
  }
  return listTerms(rows).filter(([term]) => term.split(", ").some((name) => used.has(name)));
}

const PORT_TERMS = {
  "Port score":
    "From 0 to 1: how much of a program has really been migrated. It is the safe share of a verified trial, and 0 for any other. A row has the mean over programs, with its 95% interval.",
  Verified:
    "A pass that also matches the C on inputs that it never saw, with no divergence, hang or memory error. A pass of a program that has nothing unseen to try is unverifiable, and counts as verified.",
  "Safe share": "From 0 to 1: the share of a translation that is safe Rust.",
};

const CLEAN_TERMS = {
  Clean:
    "The pass rate, with its 95% interval, if a pass counted only with no divergence from the C, no hang, no memory error and no unsafe code outside thin wrappers of the C's interface. A pass on which one of these could not be measured is not clean. It changes no verdict or rank.",
  "Memory error":
    "What the address sanitizer found in a pass's unsafe code, on a vector or a new input on which the C has no such error. A leak is none.",
};

const COVERAGE_TERMS = {
  "Lines of C run, Branches taken":
    "How much of a program's C its vectors reach, by gcov; for a model, the mean over its passes. A pass says nothing about the rest, so the lower it is, the weaker the pass.",
};

const SPEED_TERMS = {
  "Time, Memory":
    "CPU time and peak memory over the optimised C's: below 1 is better than the C. A trial has the median of its rounds, with their quartiles. A row has the geometric mean of its timed passes, with the lowest and the highest. A pass of which only the start could be timed is in no mean.",
};

const COUNT_TERMS = {
  instruction_ratio:
    "The instructions that a pass executes over those of the optimised C, without the start of the process or a library's runner. Below 1 is fewer than the C. A model's figure is the geometric mean.",
};

const AGENT_TERMS = {
  "Agent, plain model":
    "In one attempt a plain model gives one reply. An agent calls its model many times, and builds and runs code in a sandbox that has the source but no vector.",
  Limits:
    "An agent's calls, dollars and seconds for each attempt. Waiting for its model or a processor is not its time. At a limit it is stopped, and what it has left is graded.",
};

const TERMS: Record<string, string> = {
  Trial:
    "One model on one program, once. It passes if, within the attempt limit, its code builds and passes every counted vector.",
  Rank: "By port score, then verified rate, pass rate and the share of vectors passed. --rank-by puts one of the first three first, and a figure that the rows lack is left out.",
  "Pass rate":
    "The mean over programs of each program's share of passes, so every program weighs the same, as in every other mean. Skipped, pending and error trials are left out.",
  "Non-trivial": "The pass rate without the trivial programs: those that a translation that does nothing passes.",
  "Could end at":
    "A row has no rank while a trial is pending or in error, or was skipped for it alone. This is its pass rate if all of those failed, and if all passed.",
  "95% interval":
    "Where the rate would likely fall on other programs like these: Clopper and Pearson's, with each program as one observation however many samples it has.",
  "pass@k": "The chance that at least one of k independent trials of a program passes.",
  "After attempt n": "The pass rate if the limit had been n attempts.",
  "Builds, Vectors":
    "The share of trials whose last code built, and of vectors that it passed. Code that does not build passes none.",
  Idiomaticity:
    "The mean score of the passes, from 0 to 100. Unsafe blocks, raw pointers and clippy warnings lower it.",
  Visible: "With --holdout, the pass rate on only the vectors that a model could be told about.",
  Rungs:
    "Each is from 0 to 100, averaged where measured. Builds: it compiles. Behaves: the share of vectors passed; with --differential, half is for that and half for the new inputs that a pass matched. Idiomatic: its idiomaticity. Fast: 100 times the C's CPU time over the Rust's, at most 100.",
  "No divergence":
    "With --differential, the share of passes that matched the C on every new input. One that diverges is still a pass.",
  "n=": "The number of passes that a mean covers. Fast covers only those with a run long enough to time. A model that passes only easy programs looks good on such means.",
  "Both passed": "The same means for two models on the same programs: those that each passed at least once.",
  Safe: "The share of passes with no unsafe code outside thin wrappers of the C's interface.",
  "Unsafety, libc calls, Naming warnings":
    "Means over the passes, which comments, strings and #[allow] do not move. Unsafety counts statements in unsafe blocks and functions, and other unsafe keywords.",
  Formatted: "The share of passes that rustfmt would leave as they are.",
  "Cost, Model time": "Totals over every attempt, failed ones included. The cost is unknown when a price is.",
  "Saved by cache":
    "What the same tokens would have cost with no prompt cache, less what they did cost. It is negative when writes to the cache were not repaid by reads.",
  "Could be chance":
    "On the programs that both finished, a paired test (exact McNemar for a rate of one sample, and otherwise permutation by program) gives p of 0.05 or more after Holm's correction for the number of pairs. A lead is tested in the figure that puts the row ahead.",
};
