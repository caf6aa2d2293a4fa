/** Writes a program's vectors, keeps those that pass the check of `bench validate`, and measures what they cover. */
import { BrokenProgram } from "../../domain/fault.ts";
import { thoseThatFit } from "../../domain/packed-vectors.ts";
import { listFirst } from "../../domain/text/display.ts";
import type { Vector } from "../../domain/vector.ts";
import { checkVectors } from "../../grading/check.ts";
import { measureCoverage, type MeasuredCoverage } from "../../grading/coverage.ts";
import type { Buildable } from "../../grading/differential/builds.ts";
import type { Grader } from "../../grading/grader.ts";
import type { DraftProgram } from "../draft-program.ts";
import type { Dropped } from "./answered.ts";
import { originOf } from "./vector-names.ts";

interface Measured {
  coverage?: { before: MeasuredCoverage; after: MeasuredCoverage };
  whyNoCoverage?: string;
}

const isGrown = (vector: Pick<Vector, "name">) => originOf(vector) === "grown";
const NOTHING_COVERED = { lines: 0, branches: 0, unreached: [] };

export async function keepValidVectors(
  draft: DraftProgram,
  grader: Grader,
  source: Buildable,
  recorded: Vector[],
): Promise<Measured & { vectors: Vector[]; leftOut: Dropped[] }> {
  const fitting = thoseThatFit(recorded);
  draft.writeVectors(fitting);
  // The check seldom leaves a vector out, so the coverage need not wait for it.
  const [check, ofAll] = await Promise.all([
    checkVectors(grader, await draft.read(), false),
    measure(grader, source, fitting),
  ]);
  if (check.broken !== undefined) throw new BrokenProgram(check.broken);
  const { program } = source.harness;
  if (check.trivial && program.type === "drop-in") {
    const clients = listFirst(
      program.clients.map(({ name }) => name),
      8,
    );
    const setAside = program.library.setAside.filter(({ kind }) => kind === "client").slice(0, 8);
    throw new BrokenProgram(
      `A library of empty functions passes every run of its clients: ${clients}.\n` +
        setAside.map(({ name, reason }) => `${name} is set aside: it ${reason}.\n`).join("") +
        "Give --inputs or --args on which they show more, " +
        "or name a driver too: a plain .c file whose main calls the library and prints the results.",
    );
  }
  if (check.trivial) {
    throw new BrokenProgram(
      "It prints and writes nothing, and exits with 0, on every input, so a translation that does nothing would pass. " +
        "Give --inputs or --args on which it does more.",
    );
  }

  const counted = new Set(check.counted);
  const vectors = fitting.filter(({ name }) => counted.has(name));
  const allCount = vectors.length === fitting.length;
  if (!allCount) draft.writeVectors(vectors);
  const noRoom = recorded
    .filter((vector) => !fitting.includes(vector))
    .map(({ name }) => ({ vector: name, reason: "the corpus has no room for its files and output" }));
  const leftOut = [...(check.leftOut ?? []), ...noRoom].map(({ vector: name, reason }) => ({
    input: name,
    reason,
    grown: isGrown({ name }),
  }));
  return { vectors, leftOut, ...(allCount ? ofAll : await measure(grader, source, vectors)) };
}

async function measure(grader: Grader, { harness, c }: Buildable, vectors: Vector[]): Promise<Measured> {
  const given = vectors.filter((vector) => !isGrown(vector));
  const stages = [given, vectors.filter(isGrown)].filter((stage) => stage.length > 0);
  try {
    const measured = await grader.withOwnBox((box) => measureCoverage(box, harness, c, ...stages));
    const [first = NOTHING_COVERED, after = first] = measured;
    return { coverage: { before: given.length > 0 ? first : NOTHING_COVERED, after } };
  } catch (error) {
    if (!(error instanceof BrokenProgram)) throw error;
    return { whyNoCoverage: error.message };
  }
}
