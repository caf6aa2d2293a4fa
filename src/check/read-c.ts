/** The program that a port is checked against: one of a corpus, or what `bench add` makes of a project. */
import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type AddOptions, addOptions } from "../add/options.ts";
import { homeOf, readTypedWorkloads } from "../add/samples/read-workloads.ts";
import { readSamples } from "../add/samples/samples.ts";
import { findPrograms, findSources } from "../add/sources/find-programs.ts";
import { readBelow } from "../add/sources/user-files.ts";
import { discover } from "../corpus/discover.ts";
import { findRealPath } from "../corpus/places.ts";
import { readAcceptedDifferences } from "../corpus/read-accepted-differences.ts";
import { readProgram } from "../corpus/read-program.ts";
import { parseVector } from "../corpus/vectors/parse-vector.ts";
import type { Notify } from "../domain/events.ts";
import { BrokenProgram, messageOf, UsageError } from "../domain/fault.ts";
import { hasOriginalC, hasVectors, type VectorProgram } from "../domain/program.ts";
import type { Vector } from "../domain/vector.ts";
import type { Grader } from "../grading/grader.ts";
import { addOnce } from "./add-once.ts";
import type { CheckOptions } from "./options.ts";
import type { Port } from "./read-port.ts";

export interface CheckedC {
  program: VectorProgram;
  /** Why to pass its vectors would show little. */
  weaknesses: string[];
}

type Flags = Record<string, unknown>;
type MakeProgram = (grader: Grader, port: Port, packages: string[]) => Promise<CheckedC>;

/** Refuses wrong usage at once, and gives the step that needs a sandbox. */
export function findC(operands: string[], flags: Flags, notify: Notify): MakeProgram {
  const options = addOptions({ ...flags, to: "." });
  // Apart from what is cached, so that another workload does not record the C again.
  const makeProgram = findWithoutWorkloads(operands, { ...options, workload: [] }, notify);
  const homes = operands.map(homeOf);
  const typed = readTypedWorkloads(options, homes);
  if (typed.length === 0 || flags.vector !== undefined) return makeProgram;
  return async (grader, port, packages) => {
    const { program, weaknesses } = await makeProgram(grader, port, packages);
    if (!hasOriginalC(program)) throw new UsageError(`--workload needs the C, and ${program.name} has none.`);
    const { completeWorkloads } = await import("../add/samples/complete-workloads.ts");
    const request = { grader, options, samples: readSamples(options), operands, homes };
    const workloads = await completeWorkloads(typed, program, request).catch((error: unknown) => {
      throw error instanceof BrokenProgram ? new UsageError(error.message) : error;
    });
    return { program: { ...program, workloads }, weaknesses };
  };
}

function findWithoutWorkloads(operands: string[], options: AddOptions, notify: Notify): MakeProgram {
  const [first = ""] = operands;
  if (operands.length === 1 && existsSync(join(first, "test_vectors"))) {
    if (JSON.stringify(options) !== JSON.stringify(addOptions({ to: "." }))) {
      throw new UsageError(`${first} is a program already, so the flags of \`bench add\` do not apply to it.`);
    }
    return async () => ({ program: await readProgramFolder(first, notify), weaknesses: [] });
  }
  const found = findSources(operands, options, notify);
  const samples = readSamples(options, notify);
  return async (grader, port, packages) => {
    const sources = await findPrograms(grader, found, options.name);
    const [source] = sources;
    if (!source || sources.length > 1) {
      throw new UsageError(
        `A port is of one program, and the C is several: ${sources.map(({ name }) => name).join(", ")}.`,
      );
    }
    return addOnce(source, { grader, options, samples, packages }, port, (path) => readProgramFolder(path, notify));
  };
}

async function readProgramFolder(path: string, notify: Notify): Promise<VectorProgram> {
  const [folder] = await discover([path], { notify });
  const read = folder && readProgram(folder, { fromC: existsSync(join(path, "test_case")) }, notify);
  const program = await read?.catch((error: unknown) => {
    throw error instanceof BrokenProgram ? new UsageError(`${path} cannot be read. ${error.message}`) : error;
  });
  if (!program || !hasVectors(program)) throw new UsageError(`${path} is not a program with vectors.`);
  return program;
}

/** With `--accepted-differences` and `--vector`. */
export function narrowProgram(given: VectorProgram, { acceptedDifferences, vector }: CheckOptions): VectorProgram {
  const program = { ...given };
  if (acceptedDifferences !== undefined) {
    const path = findRealPath(acceptedDifferences);
    if (path === undefined) throw new UsageError(`--accepted-differences ${acceptedDifferences} does not exist.`);
    const added = readBelow(dirname(path), (reader) => readAcceptedDifferences(reader, given.vectors, basename(path)));
    if (added) program.acceptedDifferences = [...(given.acceptedDifferences ?? []), ...added];
  }
  return vector === undefined ? program : { ...program, vectors: [readVector(given, vector)] };
}

/** A vector that is a folder can only be named. */
function readVector({ vectors, type }: VectorProgram, typed: string): Vector {
  const own = vectors.find(({ name }) => name === typed);
  if (own && !existsSync(typed)) return own;
  try {
    return parseVector(basename(typed), readFileSync(typed, "utf8"), type);
  } catch (error) {
    throw new UsageError(`--vector ${typed}: ${messageOf(error)}`);
  }
}
