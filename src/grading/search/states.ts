/**
 * How the search runs a library: its runner is the program, and the state, as JSON, is the only argument.
 * images/search/runner/entry.c makes the call, and prints the fields that the vectors check after the library's output.
 */
import { binaryNameOf } from "../../domain/crate.ts";
import type { LibraryProgram, VectorProgram } from "../../domain/program.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Box, Placement } from "../../sandbox/sandbox.ts";
import { getRunnerPath, libraryFolder, programFolder } from "../build/runner.ts";
import { VECTOR_FILE } from "../vectors/cando-protocols.ts";
import { type BinaryUnderTest, type Harness, vectorJob } from "../vectors/harness.ts";
import { parseState } from "../vectors/state.ts";
import { learnShape, type StateShape } from "./state-shape.ts";

/** A vector as the search takes it. An executable's stays as it is. */
export const withStateAsArgument = (vector: Vector): Vector =>
  vector.stateIn === undefined ? vector : { ...vector, argv: [vector.stateIn] };

/** The way back, for an input that descends from `seed`. */
export const withArgumentAsState = (input: Vector, seed: Vector): Vector =>
  seed.stateIn === undefined ? input : { ...input, argv: seed.argv, stateIn: input.argv[0] };

/** The `state` of a request to search. With it, the argument is varied only as a state. */
export const stateToSearch = (program: VectorProgram, seeds: Vector[]): StateShape | undefined =>
  program.type === "library" ? learnShape(seeds, program.runner.files) : undefined;

/** What a job of the search needs, to run inputs like `seed` on a binary of any kind of program. */
export interface SearchedProgram {
  files: Placement[];
  /** For `search find` and `search answer`. */
  path: string;
  env: Record<string, string>;
  /** What a runner opens. The server loads it once for all inputs. */
  library?: string;
}

export function searchedProgram(box: Box, harness: Harness, underTest: BinaryUnderTest, seed: Vector): SearchedProgram {
  const { program, runner } = harness;
  if (program.type !== "library") {
    const { files, command } = vectorJob(box, box.paths.work, harness, underTest, seed);
    return { files, path: command.program, env: {} };
  }
  if (!runner) throw new Error(`The runner of ${program.name} has not been built.`);
  const path = getRunnerPath(box.paths, program);
  const folder = libraryFolder(box.paths, program);
  const files = [
    ...vectorJob(box, folder, harness, underTest, seed).files,
    { path, content: runner, executable: true },
    // A runner may look for the folder.
    { path: `${programFolder(box.paths, program)}/test_vectors/${VECTOR_FILE}`, content: "{}" },
  ];
  const env = { RUST_ARTIFACTS: "1", OXBENCH_FIELDS: checkedFields(program).join() };
  return { files, path, env, library: `${folder}/${binaryNameOf(program)}` };
}

function checkedFields({ vectors }: LibraryProgram): string[] {
  const fields = vectors.flatMap(({ stateOut = "{}" }) => [...parseState(stateOut)]);
  return [...new Set(fields.flatMap(([name, value]) => (value === null ? [] : name)))];
}
