/** Builds the C once more, with stand-ins for the assembler and the linker that note what they are given. */
import { z } from "zod";
import { ignoreBrokenProgram } from "../../domain/fault.ts";
import { hasOriginalC, type Program } from "../../domain/program.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { buildCounterpart } from "../build/original.ts";
import type { Grader } from "../grader.ts";
import { executableFile } from "../tool.ts";

const OriginalParts = z.object({
  /** All that gcc did not write itself. */
  assembly: z.string(),
  /** The paths of the system's archives that it links. */
  archives: z.array(z.string()),
});

/** gcc marks inline assembly with `#APP` on x86-64, and with the source's line on arm64. */
const ASSEMBLER = String.raw`#!/bin/sh
for input; do :; done
case $input in *.s) ;; *) input=$(mktemp) && cat > "$input" && set -- "$@" "$input" ;; esac
if grep -q '\.ident.*GCC' "$input"; then
  sed -n '/^#APP/,/^#NO_APP/p; /^\/\/ [1-9][0-9]* ".*" 1$/,/^\/\/ 0 "" 2$/p' "$input" | grep -v '^.\.loc '
else
  cat "$input"
fi >> "$0.log"
exec as "$@"
`;
const LINKER = '#!/bin/sh\nexec ld "$@" --trace >> "$0.log"\n';

/** Nothing if there is no C, or it does not build this way. Call it before taking a box. */
export async function findOriginalParts(grader: Grader, program: Program) {
  if (!hasOriginalC(program)) return undefined;
  const build = async (box: Box) => {
    const folder = `${box.paths.work}/.stand-ins`;
    const tools = [executableFile(`${folder}/as`, ASSEMBLER), executableFile(`${folder}/ld`, LINKER)];
    const flags = [`-B${folder}/`, "-fno-lto"];
    const built = await buildCounterpart({
      box,
      program,
      c: program.c,
      flags,
      instrument: { files: tools, output: folder },
    });
    const readLog = (tool: string) => built.collected.get(`${folder}/${tool}.log`)?.toString() ?? "";
    const linked = readLog("ld").match(/^\/.*\.a$/gm) ?? [];
    const archives = linked.filter((path) => !path.startsWith(`${box.paths.work}/`));
    return { assembly: readLog("as"), archives: [...new Set(archives)] };
  };
  const make = () => grader.withOwnBox(build);
  return grader.cachedJson("original-parts", [fingerprint(program)], OriginalParts, make).catch(ignoreBrokenProgram);
}
