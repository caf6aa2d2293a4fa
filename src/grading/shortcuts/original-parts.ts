/** Builds the C once more, with stand-ins for the assembler and the linker that note what they are given. */
import { z } from "zod";
import { BrokenProgram } from "../../domain/fault.ts";
import { hasOriginalC, type Program } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { buildOriginal } from "../build/original.ts";
import type { Grader } from "../grader.ts";

const OriginalParts = z.object({
  /** All that gcc did not write itself. */
  assembly: z.string(),
  /** The paths of the system's archives that it links. */
  archives: z.array(z.string()),
});
type OriginalParts = z.infer<typeof OriginalParts>;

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
export async function findOriginalParts(
  grader: Grader,
  program: Program,
  caps: Caps,
): Promise<OriginalParts | undefined> {
  if (!hasOriginalC(program)) return undefined;
  const build = async (box: Box) => {
    const folder = `${box.paths.work}/.stand-ins`;
    const tools = Object.entries({ as: ASSEMBLER, ld: LINKER }).map(([name, content]) => ({
      path: `${folder}/${name}`,
      content,
      executable: true,
    }));
    const flags = [`-B${folder}/`, "-fno-lto"];
    const built = await buildOriginal(box, caps, program, program.c, flags, { files: tools, output: folder });
    const readLog = (tool: string) => built.collected.get(`${folder}/${tool}.log`)?.toString() ?? "";
    const archives = (readLog("ld").match(/^\/.*\.a$/gm) ?? []).filter(
      (path) => !path.startsWith(`${box.paths.work}/`),
    );
    return { assembly: readLog("as"), archives: [...new Set(archives)] };
  };
  try {
    const make = () => grader.withOwnBox(caps, build);
    return await grader.cachedJson("original-parts", [fingerprint(program)], OriginalParts, make);
  } catch (error) {
    if (!(error instanceof BrokenProgram)) throw error;
    return undefined;
  }
}
