/** Says why a build of the C failed. */
import { BrokenProgram } from "../../domain/fault.ts";
import type { OriginalC } from "../../domain/program.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Box, JobResult } from "../../sandbox/sandbox.ts";
import { describeAbnormalEnd, exhaustedBy, scrub } from "../tool.ts";
import { BuildFailed } from "./project/built-project.ts";
import { explainMissing } from "./missing/missing.ts";

/** The build ran out of time or memory, so it might succeed on another machine. */
export class BuildCutShort extends BrokenProgram {}

export const wasCutShort = (result: JobResult): boolean =>
  exhaustedBy(result) !== undefined || result.peakAtMemoryKill !== null;

/** With all that the box lacks for the build, if that is the cause. */
export async function explainFailure(box: Box, result: JobResult, c: OriginalC): Promise<BrokenProgram> {
  if (wasCutShort(result)) return buildFailure(box, result);
  const given = c.packages ?? box.packages ?? [];
  if (given.some((name) => !box.packages?.includes(name))) {
    return buildFailure(box, result, `It was added with --packages ${given.join(",")}. Give the same here.`);
  }
  const failed = { log: result.stderr.toString(), files: c.files };
  return buildFailure(box, result, await explainMissing(box, failed, given));
}

export function buildFailure(box: Box, result: JobResult, advice?: string): BrokenProgram {
  const log = result.stderr.toString();
  const cause = describeAbnormalEnd(result, box.caps.buildTimeoutSecs) ?? causeInLog(scrub(log, box.paths));
  const message = `test_case/ does not build: ${cause}${advice ? `\n${advice}` : ""}`;
  return wasCutShort(result) ? new BuildCutShort(message) : new BuildFailed(message, log);
}

const ERROR = /^.*(\berror:|\bERROR:|CMake Error|undefined reference|multiple definition|\bld: (?!warning))/m;
/** A configure script prints these in passing too. */
const LESSER_ERROR = /^.*(: not found|: No such file|\*\*\* )/m;

function causeInLog(log: string): string {
  const start = (ERROR.exec(log) ?? LESSER_ERROR.exec(log))?.index ?? Math.max(0, log.length - 1000);
  return excerpt(log.slice(start).trim(), 1000);
}
