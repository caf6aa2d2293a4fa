/** Runs one vector under valgrind's callgrind, which counts instructions with no help from the processor. */
import { dirname } from "node:path/posix";
import { binaryNameOf } from "../../domain/crate.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, Job, JobResult } from "../../sandbox/sandbox.ts";
import { extendJob } from "../extend-job.ts";
import type { BinaryUnderTest, Harness } from "../vectors/harness.ts";
import { judgeWithCauses } from "../vectors/judge.ts";
import { type Count, countFromMain, countInLibrary, SPLIT_AT_MAIN } from "./callgrind-profile.ts";

const OPTIONS = [
  "--tool=callgrind",
  // No .valgrindrc among a vector's files has a say, and the program's streams stay its own.
  "--command-line-only=yes",
  "--log-file=/dev/null",
  "--vgdb=no",
  // The newer cando2 calls the library in a process of its own.
  "--trace-children=yes",
  "--combine-dumps=yes",
  "--compress-strings=no",
];

/** Neither the code's fault nor the vector's, so another try may go better. */
export const CUT_SHORT = "ran out of time or memory under valgrind";
export const NO_VALGRIND = "cannot be counted, as valgrind is not installed";

/** The vector must still pass: a run that goes wrong says nothing about speed. */
export async function countInstructions(
  box: Box,
  harness: Harness,
  underTest: BinaryUnderTest,
  vector: Vector,
): Promise<Count> {
  const folder = `${box.paths.work}/.callgrind`;
  const options = [...OPTIONS, `--callgrind-out-file=${folder}/%p.out`, ...(harness.runner ? [] : SPLIT_AT_MAIN)];
  let counted: { job: Job; result: JobResult } | undefined;
  const run = async (job: Job) => {
    // Judging may ask a library's runner again, which need not be counted.
    if (counted) return box.run(job);
    const { program, args, env } = job.command;
    const result = await box.run({
      ...extendJob(job, folder, [{ path: `${folder}/empty`, content: "" }]),
      command: { program: "valgrind", args: [...options, program, ...args], env },
    });
    counted = { job, result };
    return result;
  };
  const [judgement] = await judgeWithCauses({ ...box, run }, harness, underTest, [vector]);
  if (counted?.result.startError) return NO_VALGRIND;
  if (judgement?.exhausted) return CUT_SHORT;
  if (!counted || judgement?.verdict.outcome !== "passed") return "does not pass under valgrind";

  const { job, result } = counted;
  const profiles = [...result.collected]
    .filter(([path]) => path.startsWith(`${folder}/`) && path.endsWith(".out"))
    .map(([, content]) => content.toString());
  if (!harness.runner) return countFromMain(profiles);
  const library = job.files.find(({ path }) => path.endsWith(`/${binaryNameOf(harness.program)}`));
  return countInLibrary(profiles, job.command.program, dirname(library?.path ?? ""));
}
