/** The one-file crate that a translation is: the same in the sandbox and in the run folder. */
import { type Program, type ProgramType, runnerOf } from "./program.ts";
import { testedCrateOf } from "./tested-crate.ts";

export const EDITION = "2021";
export const PACKAGE = { name: "translation", version: "0.0.0" };
/** The corpus's name for every executable. */
export const DRIVER = "driver";

type Task = Pick<Program, "type" | "runner" | "crate">;

interface CrateShape {
  rootFile: string;
  /** It cannot be translated as one file, so a run that has one is a `--project` run. */
  isAlwaysProject?: true;
  binaryName(task: Task): string;
  /** The lines of Cargo.toml that name what is built. */
  target(task: Task): string[];
}

const SHAPES: Record<ProgramType, CrateShape> = {
  executable: {
    rootFile: "main.rs",
    binaryName: () => DRIVER,
    target: () => ["[[bin]]", `name = "${DRIVER}"`, 'path = "main.rs"'],
  },
  library: {
    rootFile: "lib.rs",
    binaryName: (task) => `lib${runnerOf(task).library}.so`,
    target: (task) => ["[lib]", `name = "${libraryCrateName(task)}"`, 'path = "lib.rs"', 'crate-type = ["cdylib"]'],
  },
  crate: {
    rootFile: "lib.rs",
    isAlwaysProject: true,
    binaryName: (task) => `lib${testedCrateOf(task).library}.rlib`,
    target: () => ["[lib]"],
  },
};

/** A crate's name holds no hyphen and starts with no digit, though a library's may. */
export function libraryCrateName(task: Task): string {
  const { library } = runnerOf(task);
  return library.replace(/\W/g, "_").replace(/^(?=\d|libc$)/, "_");
}

export function rootFileOf(type: ProgramType): string {
  return SHAPES[type].rootFile;
}

/** Where cargo looks for the root file of a project. */
export const projectRootOf = (type: ProgramType): string => `src/${rootFileOf(type)}`;

export const isAlwaysProject = (type: ProgramType): boolean => SHAPES[type].isAlwaysProject ?? false;

/** The file that the vectors run, whether it was built from C or from Rust. */
export function binaryNameOf(task: Task): string {
  return SHAPES[task.type].binaryName(task);
}

export function cargoManifest(task: Task): string {
  return [
    ["[package]", `name = "${PACKAGE.name}"`, `version = "${PACKAGE.version}"`, `edition = "${EDITION}"`],
    SHAPES[task.type].target(task),
    ["[dependencies]", 'libc = "0.2"'],
    ["# Keeps this crate out of any workspace above it.", "[workspace]"],
  ]
    .map((table) => `${table.join("\n")}\n`)
    .join("\n");
}
