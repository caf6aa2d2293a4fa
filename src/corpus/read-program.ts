import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Notify } from "../domain/events.ts";
import type { OriginalC, Program, VectorProgram } from "../domain/program.ts";
import { BUILD_FILE } from "./build-file.ts";
import { getCrustRoot, readCrustProject } from "./crust-bench.ts";
import type { ProgramFolder } from "./discover.ts";
import { LIBRARY_FILE, readLibraryFile } from "./library-file.ts";
import { type MechanicalRust, readMechanicalRust, rustSource } from "./mechanical-rust.ts";
import { cSource, readOriginalC } from "./original-c.ts";
import { findRealPath, isWithin, warnOfStrayLinks } from "./places.ts";
import { ProgramReader } from "./program-reader.ts";
import { readAcceptedDifferences } from "./read-accepted-differences.ts";
import { detectRules, nearestCando2, readRunner } from "./runners/read-runner.ts";
import { readVectors } from "./vectors/read-vectors.ts";
import { readWorkloads } from "./workloads.ts";

export interface SourceChoice {
  fromC?: boolean;
  fromC2rust?: boolean;
}

/** A program's snapshot, the same on every machine. Throws `BrokenProgram`, naming the file and the cause. */
export async function readProgram(folder: ProgramFolder, choice: SourceChoice, notify?: Notify): Promise<Program> {
  const { path, name, type, corpus = [] } = folder;
  const reader = new ProgramReader(type === "crate" ? getCrustRoot(path) : path, [
    ...corpus,
    ...findSharedTestCase(path),
  ]);
  try {
    return type === "crate" ? readCrustProject(reader, name) : await readVectorProgram(reader, name, type, choice);
  } finally {
    warnOfStrayLinks(reader.strayLinks, notify);
  }
}

/** The programs of a collection may share one `test_case/` within it, which is theirs even when only one is named. */
function findSharedTestCase(path: string): string[] {
  const program = findRealPath(path) ?? path;
  const collection = dirname(program);
  const shared = findRealPath(join(program, "test_case"));
  if (shared === undefined || isWithin(program, shared) || !isWithin(collection, shared)) return [];
  const others = readdirSync(collection).filter((name) => name !== basename(program));
  return others.some((name) => findRealPath(join(collection, name, "test_case")) === shared) ? [shared] : [];
}

export async function readVectorProgram(
  reader: ProgramReader,
  name: string,
  type: VectorProgram["type"],
  choice: SourceChoice,
): Promise<VectorProgram> {
  // Vectors come first, so that the reader can keep them out of everything else.
  const vectors = await readVectors(reader, type);
  const c = readOriginalC(reader);
  const mechanical = readMechanicalRust(reader);
  const acceptedDifferences = readAcceptedDifferences(reader, vectors);
  const common = {
    name,
    ...chooseSource(reader, c, mechanical, choice),
    ...(c && { c }),
    ...(acceptedDifferences && { acceptedDifferences }),
    ...(mechanical && { mechanical: mechanical.files }),
    vectors,
  };
  switch (type) {
    case "executable":
      if (name.endsWith("_lib") && !common.source.some(({ content }) => /\bmain\s*\(/.test(content))) {
        throw reader.broken("runner", "is missing, and a library cannot be tested without one");
      }
      return { ...common, type, rules: detectRules(reader, nearestCando2(reader)), ...readWorkloads(reader) };
    case "library":
      return { ...common, type, ...readRunner(reader, name) };
    case "drop-in": {
      if (!c?.recipe) throw reader.broken(BUILD_FILE, `has no recipe for the library that ${LIBRARY_FILE} describes`);
      const library = readLibraryFile(reader, vectors);
      const clients = library.clients.map((client) => client.name);
      return { ...common, type, rules: "bundled", ...library, ...readWorkloads(reader, clients) };
    }
  }
}

function chooseSource(
  reader: ProgramReader,
  c: OriginalC | undefined,
  mechanical: MechanicalRust | undefined,
  { fromC, fromC2rust }: SourceChoice,
): Pick<Program, "sourceType" | "source"> {
  if (mechanical && !fromC && (mechanical.sourceType === "crat" || fromC2rust)) {
    return { sourceType: mechanical.sourceType, source: rustSource(mechanical.files) };
  }
  // A program may be made from a grammar alone.
  const source = c?.recipe ? c.files.filter(({ encoding }) => !encoding) : cSource(c?.files ?? []);
  if (source.some(({ content }) => content.trim() !== "")) return { sourceType: "c", source };
  if (fromC) throw reader.broken("test_case", "no C source, which --from-c needs");
  const rest = mechanical ? "and dst/ is read only with --from-c2rust" : "and no Rust in translated_rust/";
  throw reader.broken("test_case", `no C source, ${rest}`);
}
