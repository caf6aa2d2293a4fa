/** Builds the C once more, with stand-ins for the assembler and the linker that note what they are given. */
import { z } from "zod";
import { BrokenProgram } from "../../domain/fault.ts";
import { hasOriginalC, type Program } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box, Job } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import { buildOriginal } from "../build/original.ts";
import { extendJob } from "../extend-job.ts";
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
  const { c } = program;
  const build = async (box: Box) => {
    const folder = `${box.paths.work}/.stand-ins`;
    const tools = Object.entries({ as: ASSEMBLER, ld: LINKER }).map(([name, content]) => ({
      path: `${folder}/${name}`,
      content,
      executable: true,
    }));
    const logs = { as: "", ld: "" };
    async function run(job: Job) {
      const result = await box.run(extendJob(job, folder, tools));
      for (const tool of ["as", "ld"] as const)
        logs[tool] += result.collected.get(`${folder}/${tool}.log`)?.toString() ?? "";
      return result;
    }
    await buildOriginal({ ...box, run }, caps, program, c, [`-B${folder}/`, "-fno-lto"]);
    const archives = (logs.ld.match(/^\/.*\.a$/gm) ?? []).filter((path) => !path.startsWith(`${box.paths.work}/`));
    return { content: Buffer.from(JSON.stringify({ assembly: logs.as, archives: [...new Set(archives)] })) };
  };
  try {
    const make = () => grader.pool.withBox({ caps, signal: grader.stopping }, build);
    return OriginalParts.parse(
      JSON.parse((await grader.cached("original-parts", [fingerprint(program)], make)).toString()),
    );
  } catch (error) {
    if (!(error instanceof BrokenProgram)) throw error;
    return undefined;
  }
}
