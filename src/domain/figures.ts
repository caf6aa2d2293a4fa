import { groupBy } from "./grouping.ts";
import type { Ladder } from "./ladder.ts";
import { roundUsd } from "./outcome.ts";
import type { Counts, Figures } from "./report.ts";
import type { ProgramStatus, TranslationResult } from "./result.ts";
import { mean, passAtK, passRateInterval, sum, type Tally } from "./statistics.ts";

export const programKey = ({ collection, program }: TranslationResult): string => `${collection}/${program}`;

export const isJudged = ({ status }: TranslationResult): boolean => status === "success" || status === "failed";

export function countsOf(results: TranslationResult[]): Counts {
  const count = (status: ProgramStatus) => results.filter((result) => result.status === status).length;
  return {
    total_programs: results.length,
    success_count: count("success"),
    failed_count: count("failed"),
    skipped_count: count("skipped"),
    error_count: count("error"),
    pending_count: count("pending"),
  };
}

export function totalCost(results: TranslationResult[]): number | null {
  return results.some((r) => r.cost_usd === null) ? null : roundUsd(sum(results.map((r) => r.cost_usd ?? 0)));
}

export function tallyOf(trials: TranslationResult[]): Tally {
  return { passed: trials.filter(({ status }) => status === "success").length, trials: trials.length };
}

/** Rates are over the trials with a verdict. Tokens, cost and time are over all: they were spent either way. */
export function figuresOf(results: TranslationResult[], maxAttempts: number): Figures {
  const counts = countsOf(results);
  const judged = results.filter(isJudged);
  const successes = judged.filter(({ status }) => status === "success");
  const parsed = successes.flatMap(({ safety }) => safety ?? []);
  const programs = [...groupBy(judged, programKey).values()].map(tallyOf);
  const share = (some: unknown[]) => some.length / judged.length;
  const total = (of: (result: TranslationResult) => number | undefined) => sum(results.map((r) => of(r) ?? 0));
  const rung = (name: keyof Ladder) => mean(judged.flatMap(({ ladder }) => ladder?.[name] ?? []));
  const [vectors, cost] = [total((r) => r.test_vectors?.total), totalCost(results)];
  const lastAttempt = judged.reduce(
    (most, { attempts }) => Math.max(most, attempts),
    judged.length > 0 ? maxAttempts : 0,
  );
  return {
    ...counts,
    incomplete: counts.error_count + counts.pending_count > 0,
    pass_rate: judged.length > 0 ? share(successes) : null,
    pass_rate_ci: passRateInterval(programs),
    visible_pass_rate: mean(judged.map((r) => Number(r.status === "success" || r.failure_kind === "holdout"))),
    pass_at_k: passAtEachK(programs),
    pass_by_attempt: upTo(lastAttempt).map((attempt) => share(successes.filter(({ attempts }) => attempts <= attempt))),
    build_rate: judged.length > 0 ? share(judged.filter(({ built }) => built)) : null,
    vector_pass_rate: vectors > 0 ? total((r) => r.test_vectors?.passed) / vectors : null,
    idiomaticity: mean(successes.flatMap(({ idiomaticity }) => idiomaticity?.score ?? [])),
    ladder: { builds: rung("builds"), behaves: rung("behaves"), idiomatic: rung("idiomatic"), fast: rung("fast") },
    no_divergence_rate: mean(successes.flatMap(({ differential: d }) => (d ? Number(d.diverged === 0) : []))),
    safe_rate: mean(parsed.map((safety) => Number(safety.unsafe_outside_boundary === 0))),
    safety: {
      unsafety: mean(parsed.map(({ unsafety }) => unsafety)),
      libc_calls: mean(parsed.map(({ libc_calls }) => libc_calls)),
      naming_warnings: mean(parsed.map(({ naming_warnings }) => naming_warnings)),
      rustfmt_clean: mean(parsed.flatMap(({ rustfmt_clean: clean }) => (clean === null ? [] : Number(clean)))),
    },
    timed_count: successes.filter(({ speed }) => speed).length,
    input_tokens: total((r) => r.input_tokens),
    output_tokens: total((r) => r.output_tokens),
    total_tokens: total((r) => r.total_tokens),
    cost_usd: cost,
    cost_per_success_usd: cost !== null && successes.length > 0 ? roundUsd(cost / successes.length) : null,
    total_llm_secs: Number(total((r) => r.total_llm_secs).toFixed(3)),
    failure_kinds: frequencies(judged.flatMap(({ failure_kind }) => failure_kind ?? [])),
    error_codes: frequencies(results.flatMap(({ error_codes }) => error_codes)),
  };
}

const upTo = (last: number): number[] => Array.from({ length: last }, (_, index) => index + 1);

/** Only for a k that every program has enough samples for, so that each figure is over the same programs. */
function passAtEachK(programs: Tally[]): Record<string, number> {
  const fewest = programs.reduce((least, { trials }) => Math.min(least, trials), programs[0]?.trials ?? 0);
  const ks = upTo(fewest).filter((k) => k <= 10 || k === fewest || /^[125]0+$/.test(String(k)));
  return Object.fromEntries(ks.map((k) => [k, mean(programs.map((program) => passAtK(program, k))) ?? 0]));
}

/** The commonest first. */
function frequencies(names: string[]): Record<string, number> {
  const counted = [...groupBy(names, String)].map(([name, all]) => [name, all.length] as const);
  return Object.fromEntries(counted.sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)));
}
