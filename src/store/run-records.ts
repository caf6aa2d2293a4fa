/** The layout of a run's records. docs/architecture.md describes it. */
import pLimit from "p-limit";
import { z } from "zod";
import { UsageError } from "../domain/fault.ts";
import { FORMAT_VERSION, Manifest } from "../domain/manifest.ts";
import { NewInputs } from "../domain/measures/schemas.ts";
import { TimingPlan } from "../domain/measures/speed.ts";
import { packVectors } from "../domain/packed-vectors.ts";
import { hasVectors, Program } from "../domain/program.ts";
import {
  type Attempt,
  CheckRecord,
  type GradedAttempt,
  RecordedReplies,
  type Step,
  STEP_RECORDS,
  type StepRecords,
} from "../domain/records.ts";
import { trialId, type TrialKey } from "../domain/refs.ts";
import { TranslationResult } from "../domain/result.ts";
import { fingerprint, sha256 } from "./hash.ts";
import { getJson, putJsonOnce, type Store } from "./store.ts";

export type AttemptKey = TrialKey & { round: number; attempt: number };

const MANIFEST = "records/run.json";
const TOOLCHAIN = "records/toolchain.txt";
const attemptName = (at: AttemptKey) => `${at.round}-${at.attempt}`;
const stepKey = (at: AttemptKey, step: Step) => `records/attempts/${trialId(at)}/${attemptName(at)}.${step}.json`;
const artifactKey = (at: AttemptKey) => `records/artifacts/${trialId(at)}-${attemptName(at)}`;

const STEP_SCHEMAS: { [S in Step]: z.ZodType<StepRecords[S]> } = STEP_RECORDS;

export class RunRecords {
  /** Bounds the files or requests open at once when a whole run is read. */
  readonly throttled = pLimit(32);
  /** A program may be over 100 MiB, and takes three times its size while it is parsed. */
  private readonly readingPrograms = pLimit(2);

  constructor(readonly store: Store) {}

  async manifest(): Promise<Manifest | undefined> {
    const version = (await getJson(this.store, MANIFEST, z.object({ formatVersion: z.number() })))?.formatVersion;
    if (version !== undefined && version > FORMAT_VERSION) {
      throw new UsageError(`${this.store.location} has format version ${version}. Update oxbench to open it.`);
    }
    return getJson(this.store, MANIFEST, Manifest);
  }

  putManifest(manifest: Manifest): Promise<void> {
    return this.store.put(MANIFEST, JSON.stringify(manifest, null, 1));
  }

  /** Call it before any other write: a release that would misread today's records then refuses the whole run. */
  async upgradeFormat(manifest: Manifest): Promise<void> {
    const stored = JSON.parse(String(await this.store.get(MANIFEST))) as { formatVersion: number };
    if (stored.formatVersion !== FORMAT_VERSION) await this.putManifest(manifest);
  }

  async program(hash: string | undefined): Promise<Program> {
    const program = await this.readingPrograms(() => getJson(this.store, `records/programs/${hash}.json`, Program));
    if (!program) throw new Error(`${this.store.location}/records/programs/${hash}.json is missing.`);
    return program;
  }

  putProgram(program: Program): Promise<void> {
    const vectors = hasVectors(program) && { vectors: packVectors(program.vectors) };
    const record = { formatVersion: FORMAT_VERSION, ...program, ...vectors };
    return this.store.put(`records/programs/${fingerprint(program)}.json`, JSON.stringify(record));
  }

  check(hash: string | undefined): Promise<CheckRecord | undefined> {
    return getJson(this.store, `records/checks/${hash}.json`, CheckRecord);
  }

  /** A damaged check fails its own program's trials. It must not keep the rest of the run from being read or planned. */
  checkIfReadable(hash: string | undefined): Promise<CheckRecord | undefined> {
    return this.check(hash).catch(() => undefined);
  }

  /** The first check stands, so every model faces the same vectors. */
  putCheck(hash: string, check: CheckRecord): Promise<CheckRecord> {
    return putJsonOnce(this.store, `records/checks/${hash}.json`, check, CheckRecord);
  }

  removeCheck(hash: string): Promise<void> {
    return this.store.remove(`records/checks/${hash}.json`);
  }

  newInputs(hash: string): Promise<NewInputs | undefined> {
    return getJson(this.store, `records/inputs/${hash}.json`, NewInputs);
  }

  /** The first set stands, so every model faces the same inputs. */
  async putNewInputs(hash: string, inputs: NewInputs): Promise<NewInputs> {
    const record = JSON.stringify({ ...inputs, vectors: packVectors(inputs.vectors) });
    if (await this.store.putNew(`records/inputs/${hash}.json`, record)) return inputs;
    return (await this.newInputs(hash)) ?? inputs;
  }

  timingPlan(hash: string): Promise<TimingPlan | undefined> {
    return getJson(this.store, `records/timing/${hash}.json`, TimingPlan);
  }

  /** The first plan stands, so every contestant is timed on the same runs. */
  async putTimingPlan(hash: string, plan: TimingPlan): Promise<TimingPlan> {
    if (await this.store.putNew(`records/timing/${hash}.json`, JSON.stringify(plan))) return plan;
    return (await this.timingPlan(hash)) ?? plan;
  }

  recordedReplies(key: TrialKey): Promise<RecordedReplies | undefined> {
    return getJson(this.store, `records/scripts/${trialId(key)}.json`, RecordedReplies);
  }

  putRecordedReplies(key: TrialKey, replies: RecordedReplies): Promise<void> {
    return this.store.put(`records/scripts/${trialId(key)}.json`, JSON.stringify(replies));
  }

  step<S extends Step>(at: AttemptKey, step: S): Promise<StepRecords[S] | undefined> {
    return getJson(this.store, stepKey(at, step), STEP_SCHEMAS[step]);
  }

  /** Returns the record that stands: an earlier one, if a worker that was given up for dead got there first. */
  putStep<S extends Step>(at: AttemptKey, step: S, record: StepRecords[S]): Promise<StepRecords[S]> {
    return putJsonOnce(this.store, stepKey(at, step), record, STEP_SCHEMAS[step]);
  }

  removeScore(at: AttemptKey): Promise<void> {
    return this.store.remove(stepKey(at, "score"));
  }

  /** Frees the attempt's place for another reply, and keeps this one. It may be done again after a kill. */
  async setReplyAside(at: AttemptKey, reply: StepRecords["reply"]): Promise<void> {
    const record = JSON.stringify(reply);
    const name = `${attemptName(at)}.set-aside-${sha256(record).slice(0, 12)}.json`;
    await this.store.put(`records/attempts/${trialId(at)}/${name}`, record);
    for (const step of ["score", "test", "build", "reply"] as const) await this.store.remove(stepKey(at, step));
  }

  async repliesSetAside(key: TrialKey): Promise<StepRecords["reply"][]> {
    const folder = `records/attempts/${trialId(key)}`;
    const names = (await this.store.list(folder)).filter((name) => /\.set-aside-\w+\.json$/.test(name));
    const replies = await Promise.all(
      names.map((name) => getJson(this.store, `${folder}/${name}`, STEP_SCHEMAS.reply)),
    );
    return replies.flatMap((reply) => reply ?? []);
  }

  async attempts(key: TrialKey): Promise<Attempt[]> {
    const withReply = async (graded: GradedAttempt) => {
      const reply = await this.step({ ...key, round: graded.round, attempt: graded.attempt }, "reply");
      return reply ? [{ ...graded, reply }] : [];
    };
    return (await Promise.all((await this.gradedAttempts(key)).map(withReply))).flat();
  }

  /** It reads no reply. */
  async gradedAttempts(key: TrialKey): Promise<GradedAttempt[]> {
    const names = await this.store.list(`records/attempts/${trialId(key)}`);
    const places = names
      .flatMap((name) => [...name.matchAll(/^(\d+)-(\d+)\.reply\.json$/g)])
      .map(([, round, attempt]) => ({ round: Number(round), attempt: Number(attempt) }))
      .sort((a, b) => a.round - b.round || a.attempt - b.attempt);
    const read = async (place: { round: number; attempt: number }) => {
      const at = { ...key, ...place };
      const get = <S extends Step>(step: S) =>
        names.includes(`${attemptName(at)}.${step}.json`) ? this.step(at, step) : Promise.resolve(undefined);
      const [build, test, score] = await Promise.all([get("build"), get("test"), get("score")]);
      return { ...place, build, test, score };
    };
    return Promise.all(places.map(read));
  }

  /** The ids of the trials that have a reply. */
  async begun(): Promise<Set<string>> {
    return new Set(await this.store.list("records/attempts"));
  }

  /** The ids of the trials that have a result, finished or not. */
  async concluded(): Promise<Set<string>> {
    return new Set((await this.store.list("records/results")).map((name) => name.replace(/\.json$/, "")));
  }

  result(key: TrialKey): Promise<TranslationResult | undefined> {
    return getJson(this.store, `records/results/${trialId(key)}.json`, TranslationResult);
  }

  putResult(key: TrialKey, result: TranslationResult): Promise<void> {
    return this.store.put(`records/results/${trialId(key)}.json`, JSON.stringify(result));
  }

  /** A binary on its way from `build` to the later steps. It is compiled again if it is absent or damaged. */
  async artifact(at: AttemptKey, hash: string): Promise<Buffer | undefined> {
    const content = await this.store.get(artifactKey(at));
    return content && sha256(content) === hash ? content : undefined;
  }

  putArtifact(at: AttemptKey, content: Buffer): Promise<void> {
    return this.store.put(artifactKey(at), content, { expendable: true });
  }

  removeArtifact(at: AttemptKey): Promise<void> {
    return this.store.remove(artifactKey(at));
  }

  /** The toolchain that grades the run: the first one offered. */
  async settleToolchain(offered: string): Promise<string> {
    if (await this.store.putNew(TOOLCHAIN, offered)) return offered;
    return (await this.toolchain()) ?? offered;
  }

  async toolchain(): Promise<string | undefined> {
    return (await this.store.get(TOOLCHAIN))?.toString();
  }

  putToolchain(toolchain: string): Promise<void> {
    return this.store.put(TOOLCHAIN, toolchain);
  }

  /** `key` names a list of crates. */
  async crateLock(key: string): Promise<string | undefined> {
    return (await this.store.get(`records/crates/${key}.lock`))?.toString();
  }

  /** The first Cargo.lock stands, so every trial on every worker has the same versions. */
  async putCrateLock(key: string, lock: string): Promise<string> {
    if (await this.store.putNew(`records/crates/${key}.lock`, lock)) return lock;
    return (await this.crateLock(key)) ?? lock;
  }

  async crateLocks(): Promise<{ key: string; lock: string }[]> {
    const keys = (await this.store.list("records/crates")).flatMap((name) => /^(\w+)\.lock$/.exec(name)?.[1] ?? []);
    return this.throttled.map(keys, async (key) => ({ key, lock: (await this.crateLock(key)) ?? "" }));
  }

  /** The ids of the unfinished trials that have been in error, in the order in which they are tried again. */
  async retryOrder(): Promise<string[]> {
    return (await getJson(this.store, "records/retry-order.json", z.array(z.string()))) ?? [];
  }

  putRetryOrder(ids: string[]): Promise<void> {
    return this.store.put("records/retry-order.json", JSON.stringify(ids));
  }

  /** How often a process has died with this step in hand. */
  async crashes(stepId: string): Promise<number> {
    return Number((await this.store.get(`records/crashes/${stepId}`))?.toString()) || 0;
  }

  putCrashes(stepId: string, count: number): Promise<void> {
    const key = `records/crashes/${stepId}`;
    return count === 0 ? this.store.remove(key) : this.store.put(key, String(count), { expendable: true });
  }

  crashedSteps(): Promise<string[]> {
    return this.store.list("records/crashes");
  }
}
