/** The ways in which a drop-in library could pass a test by taking the client over, that show in its built file. */
import { z } from "zod";
import type { DropInProgram } from "../../domain/program.ts";
import { fingerprint } from "../../store/hash.ts";
import { buildOriginalOnce } from "../build/original.ts";
import { buildClients } from "../drop-in/build-clients.ts";
import type { Grader } from "../grader.ts";
import { type BuiltFile, readBuiltFile } from "./built-file.ts";

/** Call it before taking a box. */
export async function whyTakesOverClients(grader: Grader, program: DropInProgram, file: BuiltFile) {
  // It would find the secrets that src/grading/drop-in/own-end.ts has yet to take.
  if (file.startsFirst) return "It is linked with `-z initfirst`, so it would run before its client starts.";

  const isPublic = new Set(program.library.symbols.map(({ name }) => name));
  const further = file.exports.filter((name) => !isPublic.has(name));
  if (further.length === 0) return undefined;
  const find = () => findTakenElsewhere(grader, program);
  const elsewhere = await grader.cachedJson("conduct", ["clients", fingerprint(program)], z.array(z.string()), find);
  const replaced = further.filter((name) => elsewhere.includes(name));
  if (replaced.length === 0) return undefined;
  return `It exports ${replaced.join(", ")}, which the C does not, in place of what its clients take from other libraries.`;
}

/** Such as `strcmp`, by which a test decides. The loader looks in the library under test before it looks in libc. */
async function findTakenElsewhere(grader: Grader, program: DropInProgram): Promise<string[]> {
  const clients = Object.values(await buildClients(grader, program));
  const original = program.c && (await buildOriginalOnce(grader, program, program.c));
  return grader.withOwnBox(async (box) => {
    const ofC = original ? (await readBuiltFile(box, original.binary)).exports : [];
    const files = await Promise.all(clients.map((client) => readBuiltFile(box, client)));
    return [...new Set(files.flatMap(({ imports }) => imports))].filter((name) => !ofC.includes(name));
  });
}
