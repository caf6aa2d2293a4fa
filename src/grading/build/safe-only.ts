/** The verdict of `--safe-only`. images/unsafety/src/places.rs finds the places. */
import type { File } from "../../domain/files.ts";
import type { ProgramType } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { describeAbnormalEnd, placed, runTool } from "../tool.ts";

const PLACES_SHOWN = 10;

const IN_A_LIBRARY =
  'Only an exported function (`#[no_mangle] extern "C" fn`) may be unsafe or hold unsafe blocks, and not by way of another macro.';
const ELSEWHERE = "This task has no C boundary, so it needs none.";

/** `files` are all that the compiler read, whatever their names. */
export async function whyUnsafe(box: Box, caps: Caps, type: ProgramType, files: File[]): Promise<string | undefined> {
  const cwd = `${box.paths.work}/crate`;
  const command = {
    program: `${box.paths.tools}/unsafety`,
    args: ["--places", type, ...files.map(({ path }) => path)],
  };
  const result = await runTool(box, caps, { files: placed(files, cwd), command, cwd });
  if (result.code !== 0) {
    const cause = describeAbnormalEnd(result, caps.buildTimeoutSecs) ?? `said ${result.stderr.toString().trim()}`;
    return `It cannot be shown to be free of unsafe code: the parser ${cause}.`;
  }
  const found = [...result.stdout.toString().matchAll(/^(\w+) (\d+) (.*)$/gm)];
  if (found.length === 0) return undefined;
  const places = found.slice(0, PLACES_SHOWN).map(([, word, line, path]) => `\`${word}\` at ${path}:${line}`);
  const more = found.length > PLACES_SHOWN ? `, and ${found.length - PLACES_SHOWN} more` : "";
  const rule = type === "library" ? IN_A_LIBRARY : ELSEWHERE;
  return `It has unsafe code outside the C boundary: ${places.join(", ")}${more}. ${rule}`;
}
