import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { DOUBLER, executable, prints, under } from "../../tests/support/programs.ts";
import { secs, timedBench } from "./measure.ts";

const CORPUS_MIB = Number(process.env.CORPUS_MIB ?? 1024);
/** Of each program, with 1 MiB of input each. */
const VECTORS = 16;
const PROGRAMS = Math.ceil(CORPUS_MIB / VECTORS);
const C =
  '#include <stdio.h>\n#include <stdlib.h>\nint main(int argc, char **argv) { printf("%d\\n", 2 * atoi(argv[1])); }\n';

test(`a corpus of ${CORPUS_MIB} MiB`, async ({ onTestFinished }) => {
  const cwd = scratch();
  onTestFinished(() => rmSync(cwd, { recursive: true, force: true }));
  for (let program = 0; program < PROGRAMS; program++) {
    const vectors = Array.from({ length: VECTORS }, (_, n) => ({
      argv: [n],
      stdin: randomBytes(1 << 19).toString("hex"),
      ...prints(`${2 * n}\n`),
    }));
    writeTree(cwd, { ...under(`c/p${program}`, executable(C, vectors)), [`r/p${program}/1.rs`]: DOUBLER.right });
  }
  const run = await timedBench(["start", "c", "--models", "replay/r", "--format", "json"], { cwd });
  expect(JSON.parse(run.stdout).success_count).toBe(PROGRAMS);
  console.log(`\nA corpus of ${CORPUS_MIB} MiB: bench start peaks at ${run.peakMib} MiB, in ${secs(run.secs)}`);
});
