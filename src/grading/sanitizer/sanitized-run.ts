/** Runs one vector against a binary that was built with the address sanitizer. */
import type { Vector } from "../../domain/vector.ts";
import type { Box, Job } from "../../sandbox/sandbox.ts";
import { extendJob } from "../extend-job.ts";
import { vectorKindOf } from "../task-kinds/index.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { observe } from "../vectors/observe.ts";
import { errorKindIn } from "./report.ts";

export interface SanitizedBuild {
  underTest: BinaryUnderTest;
  env: Record<string, string>;
}

export interface SanitizedRun {
  /** The error that the sanitizer found. */
  kind?: string;
  /** It ran to its end, and the sanitizer had nothing to say. */
  isClear: boolean;
  isOutOfTime: boolean;
  log: string;
}

/** `symbolize` puts files and lines in the log, which takes far longer than most runs. */
export async function runSanitized(
  box: Box,
  harness: Harness,
  build: SanitizedBuild,
  vector: Vector,
  symbolize = false,
): Promise<SanitizedRun> {
  // In a file, so that nothing that the program prints is taken for a finding.
  const folder = `${box.paths.work}/.sanitizer`;
  const options = [build.env.ASAN_OPTIONS, `log_path=${folder}/log`, `symbolize=${Number(symbolize)}`];
  const env = { ...build.env, ASAN_OPTIONS: options.join(":") };
  let log = "";
  // The newer runner needs the variables itself, and gives its child those of the vector.
  async function run(job: Job) {
    const result = await box.run({
      ...extendJob(job, folder, [{ path: `${folder}/log`, content: "" }]),
      command: { ...job.command, env: { ...job.command.env, ...env } },
    });
    for (const [path, content] of result.collected) if (path.startsWith(`${folder}/`)) log += content.toString();
    return result;
  }
  const seen = await observe({ ...box, run }, harness, build.underTest, { ...vector, env: { ...vector.env, ...env } });

  const { type, rules } = harness.program;
  const diedAsTold = !seen.stopped && seen.signal === vectorKindOf(type).expectedEnd(vector, rules).signal;
  const ended = !seen.setupFailed && (seen.abnormalEnd === undefined || diedAsTold);
  const isClear = ended && !/ERROR|CHECK failed|ASan runtime/.test(log);
  return { kind: errorKindIn(log), isClear, isOutOfTime: seen.stopped === "timeout", log };
}
