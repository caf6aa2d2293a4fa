import { parse } from "smol-toml";
import { z } from "zod";
import { AcceptedDifference } from "../domain/accepted-differences.ts";
import type { Vector } from "../domain/vector.ts";
import type { ProgramReader } from "./program-reader.ts";

/** Beside `test_case/`. */
const FILE = "accepted-differences.toml";

const Contents = z.strictObject({ difference: z.array(AcceptedDifference).default([]) });

/** Nothing if there are none, so that the program's hash is as without the file. */
export function readAcceptedDifferences(
  reader: ProgramReader,
  vectors: Vector[],
  file = FILE,
): AcceptedDifference[] | undefined {
  if (!reader.has(file)) return undefined;
  const { difference: all } = reader.parse(file, (text) => Contents.parse(parse(text)));
  const stray = all.find(({ vector }) => vector !== undefined && !vectors.some(({ name }) => name === vector));
  if (stray) throw reader.broken(file, `names ${stray.vector}, which is not in test_vectors/`);
  return all.length > 0 ? all : undefined;
}
