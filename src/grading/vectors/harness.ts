import type { Stopwatch } from "../../domain/measures/speed.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { JobResult } from "../../sandbox/sandbox.ts";
import type { AuditLog } from "../shortcuts/audit-log.ts";

/** What is under test: a translation, or the C with any libraries that it links to. */
export interface BinaryUnderTest {
  binary: Buffer;
  companions?: Record<string, Buffer>;
  /** Is told what it starts and loads. Never for a run under one of our own tools. */
  audit?: AuditLog;
}

/** What every binary of a program is run with. */
export interface Harness<P extends VectorProgram = VectorProgram> {
  program: P;
  runner?: Buffer;
  caps: Caps;
  timeoutSecs: number;
  /** The vectors are known to run, so one whose setup fails now is our failure. */
  vectorsChecked?: boolean;
  /** Is told the CPU time of each vector that is judged. */
  stopwatch?: Stopwatch;
}

export interface Observation extends Omit<JobResult, "collected"> {
  /** What went wrong, apart from any difference in the output. */
  abnormalEnd?: string;
  /** The rest is for libraries. Whether the runner accepted the vector and began the call. */
  called?: boolean;
  /** The state after the call, as JSON. */
  state?: string;
  /** The runner's own verdict on the fields that it was given. */
  agreed?: boolean;
}
