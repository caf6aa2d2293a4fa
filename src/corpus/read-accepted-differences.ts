import { parse } from "smol-toml";
import { z } from "zod";
import { AcceptedDifference } from "../domain/accepted-differences.ts";
import type { Vector } from "../domain/vector.ts";
import type { ProgramReader } from "./program-reader.ts";

/** Beside `test_case/`. */
const FILE = "accepted-differences.toml";

const Contents = z.strictObject({ difference: z.array(AcceptedDifference).default([]) });

/** Nothing if there are none, so that the program's hash is as without the file. */
export function readAcceptedDifferences(reader: ProgramReader, vectors: Vector[]): AcceptedDifference[] | undefined {
  if (!reader.has(FILE)) return undefined;
  const { difference: all } = reader.parse(FILE, (text) => Contents.parse(parse(text)));
  const stray = all.find(({ vector }) => vector !== undefined && !vectors.some(({ name }) => name === vector));
  if (stray) throw reader.broken(FILE, `names ${stray.vector}, which is not in test_vectors/`);
  return all.length > 0 ? all : undefined;
}
