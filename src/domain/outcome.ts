/** From a trial's records to its result. Nothing passes here without a record that shows it. */
import { joinVersions, limitsFor } from "./agents/agent.ts";
import { namesIn, type StoredAnswer, toReply } from "./agents/conversation.ts";
import { sum } from "./lists.ts";
import { GRADER_RULES } from "./conditions.ts";
import { cacheSaving, usedCache } from "./calls/cost.ts";
import type { Model } from "./calls/model.ts";
import { type Manifest, modelAndProgram, getSkipReason } from "./manifest.ts";
import { computeLadder, isClean, portFields } from "./measures/port.ts";
import { crateKey } from "./project.ts";
import type { Attempt, CheckRecord, ReplyRecord, TestRecord } from "./records.ts";
import { trialId, type TrialKey, type Interruption } from "./refs.ts";
import { type AgentResult, type CacheUse, type FailureKind, isJudged, type TranslationResult } from "./result.ts";
import { getGradingLimits, type Settings } from "./settings.ts";
import { hasSubmission } from "./submission.ts";
import { excerpt } from "./text/display.ts";
import type { VectorVerdict } from "./vector.ts";
import type { ProgramInfo } from "./program.ts";
import { Random } from "./random.ts";

export interface Evidence {
  round: number;
  /** Of every round, in order. */
  attempts: Attempt[];
  check?: CheckRecord;
  /** What an agent has paid for in an attempt that has no reply yet. */
  openCalls?: StoredAnswer[];
  /** Replies that the server broke off, and that were asked for again. They were paid for, and count for nothing else. */
  setAside?: ReplyRecord[];
  /** `ended` when the trial ran its course. */
  progress: "ended" | "unfinished" | Interruption;
}

type Verdict = Pick<TranslationResult, "status" | "failure_kind" | "skip_reason" | "error">;

/** The attempt that a trial is judged on. A reply with no code takes nothing away from the code before it. */
export function standingAttempt(attempts: Attempt[]): Attempt | undefined {
  return attempts.findLast(({ reply }) => hasSubmission(reply));
}

export function deriveResult(manifest: Manifest, key: TrialKey, evidence: Evidence): TranslationResult {
  const { model, info } = modelAndProgram(manifest, key);
  const { attempts, check, openCalls = [], setAside = [] } = evidence;
  const last = attempts.at(-1);
  const standing = standingAttempt(attempts);
  const build = standing?.build;
  const paid = [...attempts.map(({ reply }) => reply), ...openCalls.map(toReply), ...setAside];
  const total = (of: (reply: ReplyRecord) => number | null | undefined) => sum(paid.map((reply) => of(reply) ?? 0));
  const [input, output] = [total((r) => r.response.inputTokens), total((r) => r.response.outputTokens)];
  const verdict = deriveVerdict(manifest, getSkipReason(manifest, key) ?? check?.broken, evidence);
  const judged = isJudged(verdict);
  const score = judged ? standing?.score : undefined;
  // Code that is found forbidden on new inputs has been measured as a pass, and is none.
  const ofPass = verdict.status === "success" ? score : undefined;
  const hidden = judged && check ? chooseHeldOutVectors(info.name, check.counted, manifest.settings.holdout).length : 0;
  const refusal = build?.outcome === "failed" ? build.errors : standing && whyForbidden(standing);
  const result = {
    model: model.name,
    sample: key.sample,
    program: info.name,
    collection: info.collection,
    type: info.type,
    source_type: info.sourceType,
    trivial: check?.trivial,
    coverage: check?.coverage,
    ...verdict,
    ...portFields(verdict, score, manifest.settings),
    server_message: last?.reply.response.serverMessage,
    limit_warning: last?.reply.response.warning,
    last_build_error: refusal === undefined ? undefined : excerpt(refusal, 2000),
    round: evidence.round,
    attempts: attempts.length,
    agent: toAgentResult(model, info, attempts, openCalls.length),
    built: build?.outcome === "built",
    error_codes: attempts.flatMap(({ build }) => (build?.outcome === "failed" ? build.codes : [])),
    test_vectors: judged && check ? tallyVectors(check, standing?.test) : undefined,
    holdout: hidden > 0 ? { total: hidden, passed: standing?.test?.heldOut?.filter(isPass).length ?? 0 } : undefined,
    symbols:
      judged && info.type === "drop-in"
        ? { missing: missingSymbols(build), unreached: score?.unreached ?? check?.unreached }
        : undefined,
    idiomaticity: ofPass?.idiomaticity,
    safety: score?.safety,
    differential: ofPass?.differential,
    memory_errors: ofPass?.memoryErrors,
    speed: ofPass?.speed,
    startup: ofPass?.startup,
    workload_failure: ofPass?.workloadFailure,
    metrics: ofPass?.metrics,
    measuring_failed: score?.measuringFailed,
    input_tokens: input,
    output_tokens: output,
    total_tokens: input + output,
    total_llm_secs: Number(total((reply) => reply.secs).toFixed(3)),
    cost_usd: sumUsd(paid.map(({ costUsd }) => costUsd)),
    estimated_cost_usd: roundUsd(total((r) => r.response.unreportedUsd)) || undefined,
    price_assumed: paid.some(({ response }) => response.assumedUsd) || undefined,
    ...sumCacheUse(paid),
    cut_replies: attempts.filter(({ reply }) => reachedLimit(reply)).length || undefined,
    later_prompts_hash: attempts.flatMap(({ reply }) => reply.prompt?.laterPromptsHash ?? []).at(-1),
    served_model: last?.reply.response.model,
    sent: last?.reply.response.sent,
    toolchain: build?.toolchain,
    sandbox: build?.sandbox,
    crate_versions: allowedCrateVersions(manifest.settings, attempts),
    grader_rules: judged ? GRADER_RULES : undefined,
    limits: judged && manifest.earlierLimits ? getGradingLimits(manifest.settings) : undefined,
    earlier: manifest.regradeOf?.verdicts[trialId(key)],
  };
  return {
    ...result,
    clean: isClean(result, score, manifest.settings),
    ...computeLadder(result, score, manifest.settings),
  };
}

const missingSymbols = (build: Attempt["build"]): string[] =>
  build?.outcome === "failed" ? (build.missingSymbols ?? []) : [];

export const roundUsd = (usd: number): number => Number(usd.toFixed(9));

/** Unknown, if any part is. */
export function sumUsd(parts: (number | null)[]): number | null {
  return parts.includes(null) ? null : roundUsd(sum(parts.map((usd) => usd ?? 0)));
}

function sumCacheUse(replies: ReplyRecord[]): CacheUse {
  const users = replies.filter(usedCache);
  if (users.length === 0) return {};
  const savings = users.map(cacheSaving);
  return {
    cached_tokens: sum(users.map(({ response }) => response.cachedTokens ?? 0)),
    cache_write_tokens: sum(users.map(({ response }) => response.cacheWriteTokens ?? 0)),
    cache_saving_usd: sumUsd(savings),
  };
}

/** A server that ends a reply for another reason says which. */
const reachedLimit = ({ response }: ReplyRecord): boolean => response.finish === "truncated" && !response.serverMessage;

const isPass = ({ outcome }: VectorVerdict): boolean => outcome === "passed";

/** This alone ends a trial's attempts, so a held-out vector never causes a retry. */
export function passedVisible({ verdicts }: TestRecord): boolean {
  return verdicts.length > 0 && verdicts.every(isPass);
}

export const passedHeldOut = ({ heldOut = [] }: TestRecord): boolean => heldOut.every(isPass);

/** Of code that built. A run that only builds has no test record. */
export const passedEveryVector = (test: TestRecord | undefined): boolean =>
  test === undefined || (passedVisible(test) && passedHeldOut(test));

function deriveVerdict(manifest: Manifest, skipReason: string | undefined, { attempts, progress }: Evidence): Verdict {
  if (skipReason !== undefined) return { status: "skipped", skip_reason: skipReason };
  if (progress === "unfinished") return { status: "pending" };
  if (progress !== "ended") {
    const isWaiting = ["not called", "budget spent", "waits for a batch"].includes(progress.cause);
    return isWaiting ? { status: "pending" } : { status: "error", error: progress.message };
  }
  const last = attempts.at(-1);
  if (!last) return failed("no_code");
  const verdict = verdictOnAttempts(manifest, attempts, last);
  if (verdict.status !== "failed" || !isBrokenOff(last.reply)) return verdict;
  const said = last.reply.response.serverMessage ?? "did not say that the reply is whole";
  return { status: "error", error: `The server ${said}, before its code was complete. A resume asks again.` };
}

/** It ends early, and nothing says that this was the model's doing. */
export const isBrokenOff = (reply: ReplyRecord): boolean =>
  reply.response.finish === "unknown" && (reply.cutOff === true || !hasSubmission(reply));

function verdictOnAttempts(manifest: Manifest, attempts: Attempt[], last: Attempt): Verdict {
  if (hasSubmission(last.reply)) return verdictOnCode(manifest, last);
  // A reply that was cut off or refused says why the trial ended. After mere prose, the code that stands says more.
  const kind = whyNoCode(last.reply);
  const standing = kind === "no_code" ? standingAttempt(attempts) : undefined;
  const earlier = standing && verdictOnCode(manifest, standing);
  return earlier?.status === "failed" ? earlier : failed(kind);
}

/** The build, the vectors and the new inputs can each show that what runs is not the contestant's Rust. */
function whyForbidden({ build, test, score }: Attempt): string | undefined {
  return build?.outcome === "forbidden" ? build.errors : (test?.forbidden ?? score?.forbidden);
}

function verdictOnCode(manifest: Manifest, last: Attempt): Verdict {
  if (isUnfinishedProject(last)) return failed("truncated");
  if (whyForbidden(last) !== undefined) return failed("forbidden");
  if (last.build?.outcome === "failed" && last.build.skipReason) {
    return { status: "skipped", skip_reason: last.build.skipReason };
  }
  if (last.build?.outcome === "failed") {
    if (last.reply.cutOff) return failed("truncated");
    return failed(last.build.missingSymbols ? "interface" : "build");
  }
  if (last.build && manifest.settings.skipTests) return { status: "success" };
  if (last.build && last.test) {
    if (!passedVisible(last.test)) return failed("tests");
    return passedHeldOut(last.test) ? { status: "success" } : failed("holdout");
  }
  return { status: "error", error: "A step's record is missing from the store." };
}

/** Its reply was cut off, and the files that it had finished do not pass. */
function isUnfinishedProject({ reply, build, test }: Attempt): boolean {
  if (!reply.files || !reply.cutOff || !build) return false;
  return build.outcome !== "built" || (test !== undefined && !passedVisible(test));
}

/** A build may record further crates, such as a program's own, which are no condition of the run. */
function allowedCrateVersions({ crates = [] }: Settings, attempts: Attempt[]): Record<string, string> | undefined {
  const allowed = new Set(crates.map(crateKey));
  const recorded = attempts.flatMap(({ build }) => Object.entries(build?.crates ?? {}));
  const versions = recorded.filter(([name]) => allowed.has(crateKey(name)));
  return versions.length > 0 ? Object.fromEntries(versions) : undefined;
}

const failed = (kind: FailureKind): Verdict => ({ status: "failed", failure_kind: kind });

export function whyNoCode({ response: { finish = "complete" }, cutOff, timedOut }: ReplyRecord): FailureKind {
  if (timedOut) return "timeout";
  if (finish !== "complete" && finish !== "unknown") return finish;
  return cutOff ? "truncated" : "no_code";
}

function tallyVectors(check: CheckRecord, test: TestRecord | undefined): TranslationResult["test_vectors"] {
  const total = check.counted.length;
  const verdicts = [...(test?.verdicts ?? []), ...(test?.heldOut ?? [])];
  const passed = verdicts.filter(isPass).length;
  const notRun = verdicts.filter(({ outcome }) => outcome === "not_run").length;
  const failures = verdicts.flatMap((verdict) =>
    verdict.outcome === "failed"
      ? verdict.mismatches
          .slice(0, 1)
          .map((m) => `${verdict.vector}: ${m.what}: expected ${brief(m.expected)}, got ${brief(m.actual)}`)
      : [],
  );
  return {
    total,
    passed,
    failed: total - passed - notRun,
    ...(notRun > 0 && { not_run: notRun }),
    skipped: check.undefinedBehaviour.length + check.leftOut.length + (check.ignored?.length ?? 0),
    failures,
    ...(check.leftOut.length > 0 && { left_out: check.leftOut.map(({ vector, reason }) => `${vector}: ${reason}`) }),
  };
}

const brief = (text: string): string => JSON.stringify(excerpt(text, 240));

/**
 * The vectors that no model sees. The choice hangs on names alone, so it is the same for every model, run and machine,
 * and a larger fraction only adds to it. At least one vector is held out if there are two, and at least one is not.
 */
export function chooseHeldOutVectors(program: string, vectors: string[], fraction: number): string[] {
  if (fraction === 0) return [];
  const count = Math.min(vectors.length - 1, Math.max(1, Math.round(fraction * vectors.length)));
  const lots = vectors.map((name) => ({ name, lot: new Random(`${program}/${name}`).below(2 ** 32) }));
  return lots
    .sort((a, b) => a.lot - b.lot)
    .slice(0, count)
    .map(({ name }) => name);
}

/** What a trial's result says of its agent, if it has one. */
function toAgentResult(
  model: Model,
  info: ProgramInfo,
  attempts: Attempt[],
  openCalls: number,
): AgentResult | undefined {
  if (model.kind !== "agent") return undefined;
  const { agent, provider, id } = model;
  const limits = limitsFor(agent, info);
  const ended = attempts.flatMap(({ reply }) => reply.agent ?? []);
  return {
    name: agent.name,
    version: joinVersions([agent.version, ...ended.flatMap(({ laterVersion }) => laterVersion ?? [])]),
    model: `${provider}/${id}`,
    calls: sum(ended.map(({ calls }) => calls)) + openCalls,
    stopped_by: ended.at(-1)?.stoppedBy,
    efforts: namesIn(attempts.map(({ reply }) => reply.response.efforts)),
    left_out: namesIn(attempts.map(({ reply }) => reply.response.leftOut)),
    abandoned_calls: sum(ended.map(({ abandonedCalls = 0 }) => abandonedCalls)) || undefined,
    limits: { max_calls: limits.maxCalls, max_cost: limits.maxCost, timeout_secs: limits.timeoutSecs },
  };
}
