import { isFinished, isSuccess } from "../domain/result.ts";
import { counted } from "../domain/text/plural.ts";
import type { NewRound } from "./new-round.ts";

/** `--retry-failed` spends money and changes results, so it first says how, a line for each thing. */
export function describeNewRound(round: NewRound): string[] {
  const { run, trials, manifest, wantedAttempts, retried, fromCorpus, recheck, edited } = round;
  const before = run.manifest;
  const results = trials.map(({ result }) => result);
  const limit = manifest.settings.maxAttempts;
  const unfinished = results.filter((result) => !isFinished(result)).length;
  const finalFailures = results.filter(({ status }) => status === "failed").length - retried.length;
  const added = manifest.programs.length - before.programs.length;
  const skipped = new Set([...fromCorpus.keys(), ...recheck]).size - added;
  const ifTheyFail = manifest.rounds > 1 ? `, with all ${manifest.rounds} rounds if need be` : "";
  const lines = [
    `Retrying the failures of ${manifest.name}. Successes kept: ${results.filter(isSuccess).length}.`,
    retried.length > 0
      ? `Round ${manifest.rounds} gives ${counted(retried.length, "failed trial")} up to ${counted(limit, "more attempt")} each, from a blank prompt. That buys at most ${counted(retried.length * limit, "model call")}, and changes the run's results.`
      : "No failed trial can be retried, so there is no new round.",
    finalFailures > 0 && `Failures that stand, as replayed or failed on held-out vectors: ${finalFailures}.`,
    wantedAttempts !== limit && `The attempt limit stays at ${limit}, which the results so far were given.`,
    unfinished > 0 && `Unfinished trials that go on${ifTheyFail}: ${unfinished}.`,
    added > 0 && `New programs that are added${ifTheyFail}: ${added}.`,
    skipped > 0 && `Skipped programs that are checked again: ${skipped}.`,
    manifest.earlierLimits !== before.earlierLimits &&
      "The test timeout or the caps change. Verdicts that are kept keep their own; `bench regrade` makes the run uniform.",
    edited.length > 0 &&
      `Warning: these programs have changed since the run began, or --from-c or --from-c2rust has: ${edited.map(({ collection, name }) => `${collection}/${name}`).join(", ")}. They are graded on the run's own copies. For the new ones, start a new run.`,
  ];
  return lines.flatMap((line) => line || []);
}
