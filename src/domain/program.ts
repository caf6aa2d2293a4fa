import { z } from "zod";
import { AcceptedDifference, describeAccepted } from "./accepted-differences.ts";
import { Client, ClientsC, Library } from "./drop-in.ts";
import { File } from "./files.ts";
import { StoredVectors } from "./packed-vectors.ts";
import { Recipe } from "./recipe.ts";
import type { Vector } from "./vector.ts";
import { Workload } from "./workload.ts";

/** The kind of task. Each room where kinds differ has a `Record<ProgramType, …>`, so the compiler lists what a new one needs. */
export const ProgramType = z.enum(["library", "executable", "crate", "drop-in"]);
export type ProgramType = z.infer<typeof ProgramType>;

/** Where the prompt's source comes from: `translated_rust/`, `dst/` or `test_case/`. */
export const SourceType = z.enum(["crat", "c2rust", "c"]);
export type SourceType = z.infer<typeof SourceType>;

/** Whose rules judge the program: the generation of the corpus's cando2, or `bundled` when it has none. */
export const Rules = z.enum(["older", "newer", "bundled"]);
export type Rules = z.infer<typeof Rules>;

/** A Cargo package that only names dependencies. Programs with equal sets share one compilation of them. */
export const CrateSet = z.object({
  /**
   * `Cargo.toml` (package `dependencies`, an empty `lib.rs`, its own `[workspace]`), `lib.rs`, the corpus's
   * `Cargo.lock` if any, and each local crate under `crates/<name>/`, with paths rewritten and inheritance resolved.
   */
  files: z.array(File),
  /** The manifest points to `crates/cando2`, which is not among the files: ours goes there. */
  needsBundledCando2: z.boolean(),
});
export type CrateSet = z.infer<typeof CrateSet>;

export const Runner = z.object({
  /** Relative to `runner/`. */
  files: z.array(File),
  /** The path of the binary's root among `files`. */
  main: z.string(),
  /** The binary's name, from its manifest. */
  binary: z.string(),
  edition: z.string(),
  /** The file that it loads is `lib<library>.so`. */
  library: z.string(),
  /** The function under test, then any others that the runner looks up. */
  symbols: z.array(z.string()).min(1),
  /** Absent when the runner needs only our cando2. */
  crates: CrateSet.optional(),
});
export type Runner = z.infer<typeof Runner>;

export const OriginalC = z.object({
  /** Relative to `test_case/`: everything in it, or with a recipe only its `sources` and `inputs`. */
  files: z.array(File),
  /** The variables of the CMake preset `test`, inherited ones included. */
  variables: z.record(z.string(), z.string()),
  /** Text files beside `test_case/` that its build starts from: a `CMakeLists.txt` and `CMakePresets.json`. */
  outerFiles: z.array(File),
  /** From `build.json`: more flags for the compiler and the linker, and which of the build's outputs is tested. */
  cflags: z.array(z.string()).optional(),
  binary: z.string().optional(),
  /** From `build.json`: on grown vectors and new inputs too, standard error is matched to the letter. */
  exactStderr: z.boolean().optional(),
  /** The Debian packages that `bench add` was given. */
  packages: z.array(z.string()).optional(),
  /** Stored by `bench add`. Without it, one is noted from the build file when the C is first built. */
  recipe: Recipe.optional(),
});
export type OriginalC = z.infer<typeof OriginalC>;

/** The Rust side of a CRUST-bench project. Paths are relative to the crate's folder. */
export const TestedCrate = z.object({
  /** Of the package. */
  name: z.string(),
  version: z.string(),
  /** The name that the tests import. */
  library: z.string(),
  edition: z.string(),
  /** The crates that a translation may use, and their versions as the manifest asks for them. */
  dependencies: z.record(z.string(), z.string()),
  /** A Cargo.toml for the library alone, in which the tests' own crates are dependencies too. */
  manifest: z.string(),
  /** Cargo.lock, less the package itself. */
  lock: z.string().optional(),
  /** The stubs, each where its translation belongs. */
  interfaces: z.array(File),
  /** `src/lib.rs`, and any other Rust that is neither a stub nor a test. */
  support: z.array(File),
  tests: z.array(File),
  /** Those of `tests` that are compiled as programs. The others are their modules. */
  testRoots: z.array(z.string()),
  /** All that is not Rust, with Cargo.toml and Cargo.lock as they are shipped. */
  data: z.array(File),
});
export type TestedCrate = z.infer<typeof TestedCrate>;

/** What a program of any kind has. No part of one holds a path of the machine that read it. */
const Translatable = z.object({
  /** The folder's name. */
  name: z.string(),
  sourceType: SourceType,
  /** Every source file and header. `shownSource` picks those that a model is shown. */
  source: z.array(File),
});

const JudgedByVectors = Translatable.extend({
  rules: Rules,
  c: OriginalC.optional(),
  /** The whole crate in `translated_rust/`, else in `dst/`, whatever `sourceType` is. */
  mechanical: z.array(File).optional(),
  /** In natural order of their names. */
  vectors: StoredVectors,
  acceptedDifferences: z.array(AcceptedDifference).optional(),
  workloads: z.array(Workload).optional(),
});

const ExecutableProgram = JudgedByVectors.extend({ type: z.literal("executable") });
const LibraryProgram = JudgedByVectors.extend({ type: z.literal("library"), runner: Runner });
/** A library under its own C clients. `c` is the library's alone, and the last link of its recipe makes it. */
const DropInProgram = JudgedByVectors.extend({
  type: z.literal("drop-in"),
  library: Library,
  clients: z.array(Client),
  clientsC: ClientsC,
});
/** It is judged by its own tests, which its check lists. */
const CrateProgram = Translatable.extend({ type: z.literal("crate"), crate: TestedCrate });

/** Everything needed to prompt for a program and grade it. */
export const Program = z.discriminatedUnion("type", [ExecutableProgram, LibraryProgram, CrateProgram, DropInProgram]);
export type Program = z.infer<typeof Program>;
export type LibraryProgram = z.infer<typeof LibraryProgram>;
export type DropInProgram = z.infer<typeof DropInProgram>;
export type CrateProgram = z.infer<typeof CrateProgram>;
/** The kinds that are judged by running one binary on vectors. */
export type VectorProgram = Extract<Program, { vectors: Vector[] }>;
export type ProgramWithC = VectorProgram & { c: OriginalC };

/** Each kind's program by its name, for a table whose rows each take the program of their own kind. */
export type ProgramsByType = { [P in Program as P["type"]]: P };

export const hasVectors = (program: Program): program is VectorProgram => "vectors" in program;

/** The C that can be built and run, if there is any. */
export const getOriginalC = (program: Program): OriginalC | undefined => (hasVectors(program) ? program.c : undefined);

export const hasOriginalC = (program: Program): program is ProgramWithC => getOriginalC(program) !== undefined;

export const getVectors = (program: Program): Vector[] => (hasVectors(program) ? program.vectors : []);

export const describeAcceptedDifferences = (program: Program): string[] | undefined =>
  hasVectors(program) ? program.acceptedDifferences?.map(describeAccepted) : undefined;

export const getMechanicalRust = (program: Program): File[] | undefined =>
  hasVectors(program) ? program.mechanical : undefined;

/** Why nothing can be compared with the C, when `getOriginalC` gives none. */
export const whyNoC = (program: Program): string =>
  hasVectors(program) ? "the program has no C" : "a crate's tests cannot run its C";

export const isHarness = (path: string): boolean => /(^|\/)test_harness\//.test(path);

/** A program's line in a run's manifest. */
export const ProgramInfo = z.object({
  name: z.string(),
  /** The parent folder's name, with further parents in front where that is needed to tell two programs apart. */
  collection: z.string(),
  type: ProgramType,
  sourceType: SourceType.optional(),
  /** The hash of its snapshot. Absent when it could not be read. */
  hash: z.string().optional(),
  hasMechanical: z.boolean().optional(),
  /** Of the source that a contestant is shown. */
  lines: z.number().int().optional(),
  /** In words. */
  acceptedDifferences: z.array(z.string()).optional(),
  /** Why no model is asked to translate it. */
  skipReason: z.string().optional(),
});
export type ProgramInfo = z.infer<typeof ProgramInfo>;
