import { groupBy, mean, sum } from "../../domain/lists.ts";
import { awaitsMeasuring, isUnsettled } from "../../domain/measures/port.ts";
import type { Ladder } from "../../domain/measures/schemas.ts";
import { roundUsd, sumUsd } from "../../domain/outcome.ts";
import type { Counts, Figures } from "../../domain/report.ts";
import { type CacheUse, isJudged, isSuccess, programKey, type TranslationResult } from "../../domain/result.ts";
import { metricNames } from "../words/measures.ts";
import { allHave, HEADLINE_FIGURES, type HeadlineFigure } from "./headline-figures.ts";
import { passAtK, passRateInterval, ProgramWeights, type TrialMeasure } from "./statistics.ts";

/** A failure that built has it too, but is in no mean. */
const safetyOfPass = (trial: TranslationResult) => (isSuccess(trial) ? trial.safety : undefined);

/** What is averaged over successes alone. */
export const QUALITIES = {
  idiomaticity: ({ idiomaticity }) => idiomaticity?.score,
  safe_rate: (trial) => safetyOfPass(trial) && Number(trial.safety?.unsafe_outside_boundary === 0),
  unsafety: (trial) => safetyOfPass(trial)?.unsafety,
  no_divergence_rate: ({ differential }) => differential && Number(differential.diverged === 0 && !differential.hung),
  fast: ({ ladder }) => ladder?.fast,
} satisfies Record<string, TrialMeasure>;

export function countByStatus(results: TranslationResult[]): Counts {
  const count = (status: TranslationResult["status"]) => results.filter((result) => result.status === status).length;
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
  return sumUsd(results.map(({ cost_usd }) => cost_usd));
}

/** Rates are over the trials with a verdict. Tokens, cost and time are over all: they were spent either way. */
export function computeFigures(results: TranslationResult[], maxAttempts: number): Figures {
  const counts = countByStatus(results);
  const judged = results.filter(isJudged);
  const weights = new ProgramWeights(judged);
  const port = meanWithInterval(judged, "port");
  const verified = meanWithInterval(judged, "verified");
  const pass = meanWithInterval(judged, "pass");
  const clean = meanWithInterval(judged, "clean");
  return {
    ...counts,
    incomplete: counts.error_count + counts.pending_count > 0 || judged.some(awaitsMeasuring),
    port_score: port.mean,
    port_score_ci: port.interval,
    verified_rate: verified.mean,
    verified_rate_ci: verified.interval,
    ...(verified.mean !== null && {
      verified_count: judged.filter((trial) => trial.verified).length,
      unverifiable_count: judged.filter((trial) => trial.unverifiable !== undefined).length,
    }),
    pass_rate: pass.mean,
    pass_rate_ci: pass.interval,
    ...otherRates(judged, weights, maxAttempts),
    clean_pass_rate: clean.mean,
    clean_pass_rate_ci: clean.interval,
    ...(clean.mean !== null && { clean_unmeasured_count: judged.filter(isUnsettled).length }),
    ...meanCoverage(weights),
    ...trivialPrograms(results),
    ...measures(judged, weights),
    ...meanSpeed(judged, weights),
    ...metricMeans(judged, weights),
    ...spending(results),
    ...cacheUse(results),
    failure_kinds: frequencies(judged.flatMap(({ failure_kind }) => failure_kind ?? [])),
    error_codes: frequencies(results.flatMap(({ error_codes }) => error_codes)),
  };
}

/** A trial on which measuring failed is left out, as one in error is. */
function meanWithInterval(judged: TranslationResult[], figure: HeadlineFigure) {
  const { ofTrial } = HEADLINE_FIGURES[figure];
  const measured = allHave(judged, figure) ? judged.filter((trial) => ofTrial(trial) !== null) : [];
  const mean = new ProgramWeights(measured).mean(ofTrial);
  return { mean, interval: mean === null ? null : passRateInterval(mean, groupBy(measured, programKey).size) };
}

function otherRates(judged: TranslationResult[], weights: ProgramWeights, maxAttempts: number) {
  const lastAttempt = judged.reduce((most, { attempts }) => Math.max(most, attempts), maxAttempts);
  const passedBy = (attempt: number) => weights.share((trial) => isSuccess(trial) && trial.attempts <= attempt);
  return {
    visible_pass_rate: weights.share((trial) => isSuccess(trial) || trial.failure_kind === "holdout"),
    pass_at_k: passAtEachK(judged),
    pass_by_attempt: upTo(lastAttempt).flatMap((attempt) => passedBy(attempt) ?? []),
    build_rate: weights.share(({ built }) => built),
    vector_pass_rate: weights.ratio(
      ({ test_vectors }) => test_vectors?.passed,
      ({ test_vectors }) => test_vectors?.total,
    ),
  };
}

function meanCoverage(weights: ProgramWeights): Pick<Figures, "coverage"> {
  const lines = weights.mean((trial) => (isSuccess(trial) ? trial.coverage?.lines : undefined));
  const branches = weights.mean((trial) => (isSuccess(trial) ? trial.coverage?.branches : undefined));
  return lines === null || branches === null ? {} : { coverage: { lines, branches } };
}

function trivialPrograms(results: TranslationResult[]) {
  const trivial = new Set(results.filter((trial) => trial.trivial).map(programKey));
  const others = results.filter((trial) => isJudged(trial) && !trivial.has(programKey(trial)));
  return { trivial_count: trivial.size, nontrivial_pass_rate: new ProgramWeights(others).share(isSuccess) };
}

const countMeasured = (trials: TranslationResult[], measure: TrialMeasure) =>
  trials.filter((trial) => typeof measure(trial) === "number").length;

function measures(judged: TranslationResult[], weights: ProgramWeights) {
  const rung = (name: keyof Ladder) => weights.mean(({ ladder }) => ladder?.[name]);
  const isFormatted: TrialMeasure = (trial) => {
    const clean = safetyOfPass(trial)?.rustfmt_clean;
    return typeof clean === "boolean" ? Number(clean) : undefined;
  };
  return {
    idiomaticity: weights.mean(QUALITIES.idiomaticity),
    ladder: { builds: rung("builds"), behaves: rung("behaves"), idiomatic: rung("idiomatic"), fast: rung("fast") },
    no_divergence_rate: weights.mean(QUALITIES.no_divergence_rate),
    safe_rate: weights.mean(QUALITIES.safe_rate),
    safety: {
      unsafety: weights.mean(QUALITIES.unsafety),
      libc_calls: weights.mean((trial) => safetyOfPass(trial)?.libc_calls),
      naming_warnings: weights.mean((trial) => safetyOfPass(trial)?.naming_warnings),
      rustfmt_clean: weights.mean(isFormatted),
    },
    scored_count: countMeasured(judged, QUALITIES.idiomaticity),
    safety_count: countMeasured(judged, QUALITIES.safe_rate),
    compared_count: countMeasured(judged, QUALITIES.no_divergence_rate),
    timed_count: judged.filter(({ speed }) => speed).length,
  };
}

function meanSpeed(judged: TranslationResult[], weights: ProgramWeights): Pick<Figures, "speed"> {
  const summarise = (measure: TrialMeasure) => {
    const values = judged.flatMap((trial) => measure(trial) ?? []).sort((a, b) => a - b);
    const [lowest, highest] = [values[0], values.at(-1)];
    const range: [number, number] | undefined =
      lowest === undefined || highest === undefined ? undefined : [lowest, highest];
    return { mean: geometricMean(measure, weights), range };
  };
  const time = summarise(({ speed }) => speed?.time_ratio);
  const memory = summarise(({ speed }) => speed?.memory_ratio);
  if (time.mean === null || !time.range) return {};
  return {
    speed: { time_ratio: time.mean, time_range: time.range, memory_ratio: memory.mean, memory_range: memory.range },
  };
}

function metricMeans(judged: TranslationResult[], weights: ProgramWeights): Pick<Figures, "metrics"> {
  const means = metricNames(judged).map((name) => {
    const measure: TrialMeasure = ({ metrics }) => metrics?.[name]?.value;
    const average = name.endsWith("_ratio") ? geometricMean(measure, weights) : weights.mean(measure);
    return [name, { mean: average, count: countMeasured(judged, measure) }] as const;
  });
  return means.length > 0 ? { metrics: Object.fromEntries(means) } : {};
}

/** For ratios, where half on one program and double on another come to 1. */
function geometricMean(measure: TrialMeasure, weights: ProgramWeights): number | null {
  const meanLog = weights.mean((trial) => {
    const value = measure(trial);
    return typeof value === "number" ? Math.log(value) : undefined;
  });
  return meanLog === null ? null : Math.exp(meanLog);
}

function spending(results: TranslationResult[]) {
  const total = (measure: TrialMeasure) => sum(results.map((trial) => measure(trial) ?? 0));
  const cost = totalCost(results);
  const weights = new ProgramWeights(results);
  const costPer = (counts: (trial: TranslationResult) => boolean) => {
    const usd = weights.ratio(
      (trial) => trial.cost_usd,
      (trial) => Number(counts(trial)),
    );
    return cost === null || usd === null ? null : roundUsd(usd);
  };
  return {
    input_tokens: total((trial) => trial.input_tokens),
    output_tokens: total((trial) => trial.output_tokens),
    total_tokens: total((trial) => trial.total_tokens),
    cost_usd: cost,
    cost_per_trial_usd: costPer(isJudged),
    cost_per_success_usd: costPer(isSuccess),
    lost_calls: total((trial) => trial.lost_calls),
    lost_cost_usd: sumUsd(results.map(({ lost_cost_usd = 0 }) => lost_cost_usd)),
    estimated_cost_usd: roundUsd(total((trial) => trial.estimated_cost_usd)) || undefined,
    price_assumed: results.some((trial) => trial.price_assumed) || undefined,
    total_llm_secs: Number(total((trial) => trial.total_llm_secs).toFixed(3)),
  };
}

function cacheUse(results: TranslationResult[]): CacheUse {
  const users = results.filter((trial) => trial.cached_tokens !== undefined);
  if (users.length === 0) return {};
  const total = (measure: TrialMeasure) => sum(users.map((trial) => measure(trial) ?? 0));
  const isPriced = users.every((trial) => trial.cache_saving_usd !== null);
  return {
    cached_tokens: total((trial) => trial.cached_tokens),
    cache_write_tokens: total((trial) => trial.cache_write_tokens),
    cache_saving_usd: isPriced ? roundUsd(total((trial) => trial.cache_saving_usd)) : null,
  };
}

const upTo = (last: number): number[] => Array.from({ length: last }, (_, index) => index + 1);

/** Only for a k that every program has enough samples for, so that each figure is over the same programs. */
function passAtEachK(judged: TranslationResult[]): Record<string, number> {
  const byProgram = [...groupBy(judged, programKey).values()];
  const programs = byProgram.map((own) => ({ passed: own.filter(isSuccess).length, trials: own.length }));
  const fewest = programs.reduce((least, { trials }) => Math.min(least, trials), programs[0]?.trials ?? 0);
  const ks = upTo(fewest).filter((k) => k <= 10 || k === fewest || /^[125]0+$/.test(String(k)));
  return Object.fromEntries(ks.map((k) => [k, mean(programs.map((program) => passAtK(program, k))) ?? 0]));
}

/** The commonest first. */
function frequencies(names: string[]): Record<string, number> {
  const counted = [...groupBy(names, String)].map(([name, all]) => [name, all.length] as const);
  return Object.fromEntries(counted.sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)));
}
