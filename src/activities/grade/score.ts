/** Everything that is measured on code that has passed. None of it can change the verdict. */
import type { Program } from "../../domain/program.ts";
import type { CheckRecord, ScoreRecord, TestRecord } from "../../domain/records.ts";
import type { Settings } from "../../domain/settings.ts";
import type { RunRecords } from "../../store/run-records.ts";
import type { Use } from "../sandbox/pool.ts";
import type { Candidate } from "./candidate.ts";
import { differentialOf } from "./differential.ts";
import { timeAgainstC } from "./speed.ts";
import type { Workshop } from "./workshop.ts";

export interface Scoring {
  workshop: Workshop;
  records: RunRecords;
  settings: Settings;
  program: Program;
  programHash: string;
  use: Use;
  candidate: Candidate;
  /** Absent in a run that only builds. */
  tested?: { check: CheckRecord; test: TestRecord; binary: () => Promise<Buffer> };
}

export async function scoreOf(scoring: Scoring): Promise<ScoreRecord> {
  const { workshop, use, candidate } = scoring;
  // Timing leaves the attempt's box for what follows.
  const timing = await timeAgainstC(scoring);
  const score = await workshop.pool.use(use, candidate.score);
  const compared = await differentialOf(scoring);
  const notMeasured = { ...score.notMeasured, ...timing.notMeasured, ...compared.notMeasured };
  return { ...score, ...timing, ...compared, notMeasured };
}
