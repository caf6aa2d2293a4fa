/** Everything that is measured on code that has passed. None of it can change the verdict. */
import { messageOf } from "../../domain/fault.ts";
import type { Program } from "../../domain/program.ts";
import type { CheckRecord, ScoreRecord, TestRecord } from "../../domain/records.ts";
import type { Settings } from "../../domain/settings.ts";
import { excerpt } from "../../domain/text/excerpt.ts";
import type { BoxRequest } from "../../sandbox/pool.ts";
import type { Box, JobResult } from "../../sandbox/sandbox.ts";
import type { RunRecords } from "../../store/run-records.ts";
import type { Candidate } from "../build/candidate.ts";
import { compareOnNewInputs } from "../differential/differential.ts";
import type { Grader } from "../grader.ts";
import { timeAgainstC } from "./speed.ts";

export interface Scoring {
  grader: Grader;
  records: RunRecords;
  settings: Settings;
  program: Program;
  programHash: string;
  boxRequest: BoxRequest;
  candidate: () => Promise<Candidate>;
  /** Absent in a run that only builds. */
  tested?: { check: CheckRecord; test: TestRecord; binary: () => Promise<Buffer> };
}

/** Whether no further try would follow this failure. Until then it is thrown, since Docker may only be restarting. */
type IsFinal = (error: unknown) => boolean;

/** A measure that fails for good is noted with the reason, and the others are still taken. */
export async function measurePass(scoring: Scoring, isFinal: IsFinal): Promise<ScoreRecord> {
  const orElse = (without: (reason: string) => Partial<ScoreRecord>) => (error: unknown) => {
    if (!isFinal(error)) throw error;
    return without(reasonOf(messageOf(error)));
  };
  // Timing leaves the attempt's box for what follows.
  const timing = await timeAgainstC(scoring).catch(orElse((fast) => ({ notMeasured: { fast } })));
  const linted = await lint(scoring, isFinal).catch(orElse((why) => ({ unscored: why, notMeasured: { safety: why } })));
  const compared = await compareOnNewInputs(scoring).catch(
    orElse((differential) => ({ notMeasured: { differential } })),
  );
  const notMeasured = { ...linted.notMeasured, ...timing.notMeasured, ...compared.notMeasured };
  return { findings: [], ...linted, ...timing, ...compared, notMeasured };
}

/** The score of a pass whose `score` step was given up as a whole. */
export function nothingMeasured({ differential, skipTests }: Settings, failure: string): ScoreRecord {
  const why = reasonOf(failure);
  const notMeasured = { fast: why, safety: why, ...(differential > 0 && !skipTests && { differential: why }) };
  return { unscored: why, findings: [], notMeasured };
}

const reasonOf = (failure: string): string => `measuring failed: ${excerpt(failure, 300)}`;

const NO_RESULT: JobResult = {
  code: null,
  signal: null,
  stopped: null,
  startError: null,
  setupFailed: false,
  peakAtMemoryKill: null,
  cpuMicros: 0,
  stdout: Buffer.alloc(0),
  stderr: Buffer.alloc(0),
  collected: new Map(),
  before: null,
  after: null,
};

/** Idiomaticity, then safety. A job that is lost reads as a tool that did not start, so the first outlives the second. */
async function lint({ grader, boxRequest, candidate }: Scoring, isFinal: IsFinal): Promise<ScoreRecord> {
  const { score } = await candidate();
  let lost: unknown;
  const notStarted = (error: unknown) => {
    if (!isFinal(error)) throw error;
    lost = error;
    return { ...NO_RESULT, startError: `was lost: ${messageOf(error)}` };
  };
  try {
    return await grader.pool.withBox(boxRequest, (box) => {
      const run: Box["run"] = (job) => box.run(job).catch(notStarted);
      return score({ paths: box.paths, run, close: () => box.close() });
    });
  } catch (error) {
    throw lost ?? error;
  }
}
