/** The one-file crate that a translation is: the same in the sandbox and in the run folder. */
import type { LibraryProgram, Program, ProgramsByType, ProgramType } from "./program.ts";

export const EDITION = "2021";
export const PACKAGE = { name: "translation", version: "0.0.0" };
/** The corpus's name for every executable. */
export const DRIVER = "driver";

interface CrateShape<P extends Program = Program> {
  rootFile: string;
  /** It cannot be translated as one file, so a run that has one is a `--project` run. */
  isAlwaysProject?: true;
  binaryName(program: P): string;
  /** The lines of Cargo.toml that name what is built. */
  target(program: P): string[];
}

const SHAPES: { [T in ProgramType]: CrateShape<ProgramsByType[T]> } = {
  executable: {
    rootFile: "main.rs",
    binaryName: () => DRIVER,
    target: () => ["[[bin]]", `name = "${DRIVER}"`, 'path = "main.rs"'],
  },
  library: {
    rootFile: "lib.rs",
    binaryName: ({ runner }) => `lib${runner.library}.so`,
    target: (program) => [
      "[lib]",
      `name = "${libraryCrateName(program)}"`,
      'path = "lib.rs"',
      'crate-type = ["cdylib"]',
    ],
  },
  crate: {
    rootFile: "lib.rs",
    isAlwaysProject: true,
    binaryName: ({ crate }) => `lib${crate.library}.rlib`,
    target: () => ["[lib]"],
  },
};

const shapeOf = (type: ProgramType): CrateShape => SHAPES[type];

/** A crate's name holds no hyphen and starts with no digit, though a library's may. */
export function libraryCrateName({ runner }: LibraryProgram): string {
  return runner.library.replace(/\W/g, "_").replace(/^(?=\d|libc$)/, "_");
}

export function rootFileOf(type: ProgramType): string {
  return SHAPES[type].rootFile;
}

/** Where cargo looks for the root file of a project. */
export const projectRootOf = (type: ProgramType): string => `src/${rootFileOf(type)}`;

export const isAlwaysProject = (type: ProgramType): boolean => SHAPES[type].isAlwaysProject ?? false;

/** The file that the vectors run, whether it was built from C or from Rust. */
export function binaryNameOf(program: Program): string {
  return shapeOf(program.type).binaryName(program);
}

export function cargoManifest(program: Program): string {
  return [
    ["[package]", `name = "${PACKAGE.name}"`, `version = "${PACKAGE.version}"`, `edition = "${EDITION}"`],
    shapeOf(program.type).target(program),
    ["[dependencies]", 'libc = "0.2"'],
    ["# Keeps this crate out of any workspace above it.", "[workspace]"],
  ]
    .map((table) => `${table.join("\n")}\n`)
    .join("\n");
}
