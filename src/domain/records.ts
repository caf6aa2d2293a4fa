/** What each step stores. A change that a stored record would not survive needs a migration in src/store/migrate/. */
import { z } from "zod";
import { AgentAttempt } from "./agents/agent.ts";
import { File } from "./files.ts";
import { LlmResponse } from "./calls/llm.ts";
import { Coverage, Differential, Metrics, NotMeasured, Safety } from "./measures/schemas.ts";
import { Finding, Idiomaticity } from "./measures/idiomaticity.ts";
import { CpuMicros, Speed, WorkloadFailure } from "./measures/speed.ts";
import { Price } from "./calls/model.ts";
import { SandboxKind } from "./settings.ts";
import { type Vector, VectorVerdict } from "./vector.ts";

export const Prompt = z.object({
  system: z.string(),
  user: z.string(),
  /** In a retry: where in `user` the first prompt ends and the feedback begins. */
  taskLength: z.number().int().optional(),
  /** Of its wording, if it was sent in other words than its run began with. */
  laterPromptsHash: z.string().optional(),
});
export type Prompt = z.infer<typeof Prompt>;

/** How cargo is run on a port, which is built as its authors keep it. */
export const PortBuild = z.object({
  /** The root of its workspace, among its files. */
  root: z.string(),
  /** Those that choose its package, features and executable. */
  args: z.array(z.string()),
  /** Those that its `.cargo/config.toml` gives rustc here. */
  rustflags: z.array(z.string()).optional(),
});
export type PortBuild = z.infer<typeof PortBuild>;

export const Reply = z.object({
  prompt: Prompt.optional(),
  response: LlmResponse,
  secs: z.number(),
  /** Null when the price is unknown, and before format 5 also when the usage was. */
  costUsd: z.number().nullable(),
  rates: Price.optional(),
  /** The id of the ledger's reservation under which it was bought. */
  reservation: z.string().optional(),
  /** A command ran out of its time, so whatever it had printed is no reply. */
  timedOut: z.boolean().optional(),
  /** The content is a source file and no message, so it is graded as it is. */
  verbatim: z.boolean().optional(),
  /** A Cargo project that was given as a folder. It is `verbatim`, and has no content. */
  files: z.array(File).optional(),
  /** The `files` are those of `bench check`. */
  port: PortBuild.optional(),
  /** In a regrade, which goes through all rounds in one: it began a later round, so no earlier file is kept. */
  opensRound: z.literal(true).optional(),
  /** An agent left the `files`. The tokens, time and cost are then the sums over its calls. */
  agent: AgentAttempt.optional(),
});
export type Reply = z.infer<typeof Reply>;

/** A translation that was given as a file. */
export function verbatimReply(code: string): Reply {
  return { response: { content: code }, secs: 0, costUsd: 0, verbatim: true };
}

/** A Cargo project that was given as a folder. */
export const projectReply = (files: File[]): Reply => ({ ...verbatimReply(""), files });

/** Replies that exist before the trial does: replayed files, or those of a run being graded again. */
export const RecordedReplies = z.array(Reply);
export type RecordedReplies = z.infer<typeof RecordedReplies>;

export const ReplyRecord = Reply.extend({
  /** The translation found in the reply. Read it through `submissionOf`. */
  code: z.string().optional(),
  /**
   * In place of `code`, the whole project after this reply: the round's earlier files with this reply's on top. Paths
   * are relative to the project, and as the contestant gave them: nothing has screened them.
   */
  files: z.array(File).optional(),
  /** The provider said so, or the reply ends inside its code or its thinking. */
  cutOff: z.boolean().optional(),
});
export type ReplyRecord = z.infer<typeof ReplyRecord>;

/** What a project's build scripts gave. They run once, so that every later build and measure has the same code. */
export const BuildScripts = z.object({
  /** Those whose script ran, with the lines of its output that change the build. */
  packages: z.array(z.object({ folder: z.string(), directives: z.array(z.string()) })),
  /** What they generated, relative to the project. */
  files: z.array(File),
  /** The Cargo.lock of the project with its scripts. */
  lock: z.string().optional(),
});
export type BuildScripts = z.infer<typeof BuildScripts>;

const Build = z.object({
  toolchain: z.string(),
  sandbox: SandboxKind.optional(),
  /** The version of each crate that `--crates` allows. */
  crates: z.record(z.string(), z.string()).optional(),
  /** The manifests, lock file and the like with which a project was built, in place of its own. */
  generated: z.array(File).optional(),
});
export const BuildRecord = z.discriminatedUnion("outcome", [
  /** `artifact` is the binary's hash. */
  Build.extend({ outcome: z.literal("built"), artifact: z.string(), scripts: BuildScripts.optional() }),
  Build.extend({
    outcome: z.literal("failed"),
    errors: z.string(),
    codes: z.array(z.string()),
    /** It compiled, but does not export these public symbols of a drop-in library. `errors` names them too. */
    missingSymbols: z.array(z.string()).optional(),
    /** Why the failure is not the contestant's, so that the trial is skipped. */
    skipReason: z.string().optional(),
  }),
  Build.extend({ outcome: z.literal("forbidden"), errors: z.string() }),
]);
export type BuildRecord = z.infer<typeof BuildRecord>;

export const TestRecord = z.object({
  /** Of the vectors that the model may be told about. */
  verdicts: z.array(VectorVerdict),
  heldOut: z.array(VectorVerdict).optional(),
  /** What the translation did that its C does not. Each vector on which it did so has failed. */
  forbidden: z.string().optional(),
  cpuMicros: CpuMicros.optional(),
});
export type TestRecord = z.infer<typeof TestRecord>;

export const ScoreRecord = z.object({
  /** Absent when clippy could not finish; `unscored` says why. */
  idiomaticity: Idiomaticity.optional(),
  unscored: z.string().optional(),
  findings: z.array(Finding),
  safety: Safety.optional(),
  differential: Differential.optional(),
  /** What the translation did on a new input that its C does not. */
  forbidden: z.string().optional(),
  /** Why the program has nothing unseen to try on any translation. */
  unverifiable: z.string().optional(),
  /** The public functions of a drop-in library that neither a counted vector nor a new input calls. */
  unreached: z.array(z.string()).optional(),
  memoryErrors: z.array(z.string()).optional(),
  speed: Speed.optional(),
  startup: Speed.optional(),
  workloadFailure: WorkloadFailure.optional(),
  metrics: Metrics.optional(),
  notMeasured: NotMeasured.optional(),
  /** Measures that were no part of grading when it was scored. What rests on them is neither true nor false. */
  notAsked: z.array(z.enum(["safe_share", "memory_errors"])).optional(),
  /** A measure is missing through no fault of the code's, so another try may give it. */
  measuringFailed: z.literal(true).optional(),
});
export type ScoreRecord = z.infer<typeof ScoreRecord>;

export const STEP_RECORDS = { reply: ReplyRecord, build: BuildRecord, test: TestRecord, score: ScoreRecord };
export type Step = keyof typeof STEP_RECORDS;
export type StepRecords = { [S in Step]: z.infer<(typeof STEP_RECORDS)[S]> };

/** One attempt, as far as it got. */
export type Attempt = { round: number; attempt: number; reply: ReplyRecord } & Partial<StepRecords>;

/** An attempt without its reply, which may be many megabytes. It handed in code if it has a build. */
export type GradedAttempt = Omit<Attempt, "reply">;

/** What running a program's own C against its vectors showed. */
export const CheckRecord = z.object({
  /** Why nothing can be graded: the runner or the C does not build, or no vector is usable. */
  broken: z.string().optional(),
  /** The vectors that decide a verdict. */
  counted: z.array(z.string()),
  undefinedBehaviour: z.array(z.string()),
  /** Vectors that the C itself does not pass, so no model is charged with them. */
  leftOut: z.array(z.object({ vector: z.string(), cause: z.enum(["fails", "flaky"]), reason: z.string() })),
  /** Of a crate: the tests that are marked `#[ignore]`, and the counted ones that its stubs already pass. */
  ignored: z.array(z.string()).optional(),
  passedByStubs: z.array(z.string()).optional(),
  /** A translation that does nothing would pass. */
  trivial: z.boolean(),
  /** The paths in `test_case/` that this configuration of the C is made from. Absent if the compiler did not say. */
  compiled: z.array(z.string()).optional(),
  /** Of a drop-in library: the vectors on which the C does not let its client come to its own end. */
  endEarly: z.array(z.string()).optional(),
  /** The functions that a library's C exports. */
  exports: z.array(z.string()).optional(),
  /** Of the C, by the counted vectors. Absent if there is no C, or if `whyNoCoverage` says why. */
  coverage: Coverage.optional(),
  /** The public functions of a drop-in library that no counted vector calls. */
  unreached: z.array(z.string()).optional(),
  whyNoCoverage: z.string().optional(),
  cpuMicros: CpuMicros.optional(),
});
export type CheckRecord = z.infer<typeof CheckRecord>;

/** The vectors that decide a verdict, with what the check has learnt of each. */
export function countedVectors(vectors: Vector[], check?: Pick<CheckRecord, "counted" | "endEarly">): Vector[] {
  const [counted, early] = [new Set(check?.counted), new Set(check?.endEarly)];
  return vectors
    .filter(({ name }) => counted.has(name))
    .map((vector) => (early.has(vector.name) ? { ...vector, endsEarly: true } : vector));
}
