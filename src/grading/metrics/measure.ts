import type { Program } from "../../domain/program.ts";
import type { CheckRecord, ScoreRecord, TestRecord } from "../../domain/records.ts";
import type { Settings } from "../../domain/settings.ts";
import type { Submission } from "../../domain/submission.ts";
import type { BoxRequest } from "../../sandbox/pool.ts";
import type { RunRecords } from "../../store/run-records.ts";
import type { Builder } from "../builders/builder.ts";
import type { Grader } from "../grader.ts";
import type { AuditLog } from "../shortcuts/audit-log.ts";
import type { Linted } from "./clippy.ts";

/** A submission that has built, and all that a measure may need. */
export interface Scoring {
  grader: Grader;
  records: RunRecords;
  settings: Settings;
  program: Program;
  programHash: string;
  boxRequest: BoxRequest;
  submission: Submission;
  builder: () => Promise<Builder>;
  /** Runs clippy the first time that it is called. */
  lint: () => Promise<Linted>;
  /** Is told what the translation starts and loads on new inputs. */
  audit?: AuditLog;
  /** Absent in a run that only builds. */
  tested?: { check: CheckRecord; test: TestRecord; binary: () => Promise<Buffer> };
}

/** Each gives its own part of the score's record. */
export interface Measure {
  /** Absent if it always is. */
  isWanted?(settings: Settings): boolean;
  take(scoring: Scoring): Promise<Partial<ScoreRecord>>;
  /** What is recorded when it could not be taken. */
  missing(why: string): Partial<ScoreRecord>;
}

/** A measure that is one number. It reaches the results and every form of the report under `name`, in snake_case. */
export function metric(name: string, take: (scoring: Scoring) => number | Promise<number>): Measure {
  return {
    async take(scoring) {
      const value = await take(scoring);
      if (!Number.isFinite(value)) throw new Error(`${name} came out as ${value}`);
      return { metrics: { [name]: { value } } };
    },
    missing: (why) => ({ metrics: { [name]: { value: null, not_measured: why } } }),
  };
}
