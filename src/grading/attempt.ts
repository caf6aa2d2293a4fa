import type { Program } from "../domain/program.ts";
import type { BuildScripts, CheckRecord, TestRecord } from "../domain/records.ts";
import type { Settings } from "../domain/settings.ts";
import type { Submission } from "../domain/submission.ts";
import type { Vector } from "../domain/vector.ts";
import type { Box } from "../sandbox/sandbox.ts";
import type { RunRecords } from "../store/run-records.ts";
import type { Builder } from "./builders/builder.ts";
import type { Grader } from "./grader.ts";
import type { Linted } from "./metrics/clippy.ts";
import type { AuditLog } from "./shortcuts/audit-log.ts";

/** One attempt in the hands of one step: `build`, `test` or `score`. */
export interface AttemptToGrade<P extends Program = Program> {
  grader: Grader;
  records: RunRecords;
  settings: Settings;
  signal: AbortSignal;
  program: P;
  programHash: string;
  submission: Submission;
  /** Absent in a run that only builds. */
  check?: CheckRecord;
  /** The program's vectors that the check counts. */
  vectors: Vector[];
  /** What its build scripts gave, once it has built. */
  scripts?: BuildScripts;
  /** Present in the step `score`, unless the run only builds. */
  test?: TestRecord;
  /** Makes the search for new inputs go on, on every core, until it has lasted this long. */
  searchSeconds?: number;
  /** Is told what the translation starts and loads in this step. */
  audit: AuditLog;
  /** Lends the attempt's box, and closes it afterwards unless `keep` says that further work will want it. */
  withBox: <T>(work: (box: Box) => Promise<T>, keep?: (result: T) => boolean) => Promise<T>;
  /** These three may need a box, so call them before taking one. */
  builder: () => Promise<Builder>;
  binary: () => Promise<Buffer>;
  lint: () => Promise<Linted>;
}

export const keepBox = (): boolean => true;
