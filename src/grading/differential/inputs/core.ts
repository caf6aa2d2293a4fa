/**
 * The core of a program's new inputs: the few that reach the most. The oracle checks each, and they are stored as
 * vectors. The rest stay in batches, with only a hash of each answer.
 */
import { isDeepStrictEqual } from "node:util";
import { UsageError } from "../../../domain/fault.ts";
import { groupBy, interleave, take } from "../../../domain/lists.ts";
import type { NewInputs } from "../../../domain/measures/schemas.ts";
import { MOST_PACKED, packedSize } from "../../../domain/packed-vectors.ts";
import { sizeOfFiles, type Vector } from "../../../domain/vector.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import type { InputSource } from "../builds.ts";
import { describeInput } from "../describe-input.ts";
import type { Oracle } from "../oracle.ts";
import { type SearchedTarget, spreadOver, takeFromBatch } from "./search-the-c.ts";

const MOST_TIMEOUTS = 15;
const TRIES_PER_INPUT = 5;
const ASKED_AT_ONCE = 16;

/** When to give up on this many inputs and make do with those done. */
const getDeadline = (inputs: number): number => Date.now() + 120_000 + 1000 * inputs;

/** `timeLimited`: a limit on time shaped the result, and a less busy machine might do better. */
export type InputSearch = NewInputs & { timeLimited: boolean };

/**
 * A made-up argument or variable could have a tool overwrite or delete any file, and so could a path in an archive or a
 * list. `own` are the program's vectors.
 */
export function mayReachUsersFiles({ isUnconfined }: Box, own: Vector[], input: Vector): boolean {
  const pathHolders = ({ argv, env, files = [], cwd, calledAs }: Vector) => [argv, env, files, cwd, calledAs];
  return isUnconfined === true && !own.some((vector) => isDeepStrictEqual(pathHolders(vector), pathHolders(input)));
}

export const NEEDS_CONFINEMENT =
  "The new inputs vary arguments, variables or files, which could name your files. Install bubblewrap, or use Docker.";

/** Keeps those of the covering inputs that the C answers, and fills up with a spread of the batches. */
export async function collectCore(
  box: Box,
  oracle: Oracle,
  { harness, own }: InputSource,
  searched: SearchedTarget[],
  wanted: number,
): Promise<InputSearch> {
  const vectors: Vector[] = [];
  const dropped: string[] = [];
  let withheld = 0;
  const tried = () => vectors.length + dropped.length + withheld;
  const deadline = getDeadline(wanted);
  const mayGoOn = () => tried() < TRIES_PER_INPUT * wanted && oracle.timeouts < MOST_TIMEOUTS && Date.now() < deadline;
  const hasRoom = () => mayGoOn() && vectors.length < wanted && packedSize(vectors) < MOST_PACKED;
  const seen = new Set(harness.program.vectors.map(describeInput));
  const isNew = (input: Vector) => !seen.has(describeInput(input)) && seen.add(describeInput(input));
  const keepFrom = async (inputs: Vector[]) => {
    while (hasRoom() && inputs.length > 0) {
      const unseen = inputs.splice(0, Math.min(ASKED_AT_ONCE, wanted - vectors.length)).filter(isNew);
      const harmless = unseen.filter((input) => !mayReachUsersFiles(box, own, input));
      withheld += unseen.length - harmless.length;
      for (const answer of await oracle.askAll(harmless)) {
        if (answer.vector) vectors.push({ ...answer.vector, name: `new-${vectors.length + 1}.json` });
        else dropped.push(answer.cause);
      }
    }
  };
  // At most half: a fault of the translation's own lies on no edge of the C.
  await keepFrom(take(interleave(searched.map(({ covering }) => covering)), Math.ceil(wanted / 2)));
  const spreads = searched.map((from) => ({ from, left: spreadOver(from.digests) }));
  while (hasRoom() && spreads.some(({ left }) => left.length > 0)) {
    const share = Math.ceil((wanted - vectors.length + ASKED_AT_ONCE) / spreads.length);
    const picked = await Promise.all(spreads.map(({ from, left }) => takeFromBatch(box, from, left.splice(0, share))));
    await keepFrom([...interleave(picked)]);
  }

  const timeLimited = oracle.timeouts > 0 || Date.now() >= deadline;
  if (vectors.length > 0) {
    const size = (vector: Vector) => describeInput(vector).length + sizeOfFiles(vector.files);
    return { vectors: vectors.sort((a, b) => size(a) - size(b)), timeLimited };
  }
  if (withheld > 0 || (box.isUnconfined && tried() === 0)) throw new UsageError(NEEDS_CONFINEMENT);
  if (tried() === 0) return { vectors: [], lacking: "the C ends normally on no new input", timeLimited };
  const causes = [...groupBy(dropped, String)].map(([why, all]) => `; ${all.length} ${why}`);
  return { vectors: [], lacking: `none of ${tried()} new inputs is usable${causes.join("")}`, timeLimited };
}
