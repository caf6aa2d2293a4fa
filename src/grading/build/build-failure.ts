/** Says why a build of the C failed. */
import { BrokenProgram } from "../../domain/fault.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Box, JobResult } from "../../sandbox/sandbox.ts";
import { describeAbnormalEnd, exhaustedBy, scrub } from "../tool.ts";
import { BuildFailed } from "./built-project.ts";

/** The build ran out of time or memory, so it might succeed on another machine. */
export class BuildCutShort extends BrokenProgram {}

export const wasCutShort = (result: JobResult): boolean =>
  exhaustedBy(result) !== undefined || result.peakAtMemoryKill !== null;

/** `packages` are those that the program was added with. */
export function buildFailure(box: Box, result: JobResult, packages: string[] = []): BrokenProgram {
  const log = result.stderr.toString();
  const cause = describeAbnormalEnd(result, box.caps.buildTimeoutSecs) ?? causeInLog(scrub(log, box.paths), packages);
  const message = `test_case/ does not build: ${cause}`;
  return wasCutShort(result) ? new BuildCutShort(message) : new BuildFailed(message, log);
}

const ERROR = /^.*(\berror:|\bERROR:|CMake Error|undefined reference|multiple definition|\bld: (?!warning))/m;
/** A configure script prints these in passing too. */
const LESSER_ERROR = /^.*(: not found|: No such file|\*\*\* )/m;
const LACKS_A_PACKAGE = /\.h: No such file|cannot find -l|: not found|^make.*: No such file|Could NOT find/m;

function causeInLog(log: string, packages: string[]): string {
  const start = (ERROR.exec(log) ?? LESSER_ERROR.exec(log))?.index ?? Math.max(0, log.length - 1000);
  const cause = excerpt(log.slice(start).trim(), 1000);
  if (packages.length > 0) return `${cause}\nIt was added with --packages ${packages.join(",")}. Give the same here.`;
  return LACKS_A_PACKAGE.test(cause)
    ? `${cause}\nIf a Debian package has what is missing, name it in --packages.`
    : cause;
}
