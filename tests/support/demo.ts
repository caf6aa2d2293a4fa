import type { TranslationReport } from "../../src/domain/report.ts";

/** A demo's results, in the form of the examples' `expected.json`. */
export function outcomesOf({ results }: TranslationReport) {
  const outcomes: Record<string, Record<string, unknown>> = {};
  for (const { model, program, status, attempts, failure_kind } of results) {
    (outcomes[model.replace("scripted-", "")] ??= {})[program] = { status, attempts, failure_kind };
  }
  return outcomes;
}
