/** The one-file crate that a translation is: the same in the sandbox and in the run folder. */
import type { DropInProgram, LibraryProgram, Program, ProgramType } from "./program.ts";

export const EDITION = "2021";
export const PACKAGE = { name: "translation", version: "0.0.0" };
/** The corpus's name for every executable. */
export const DRIVER = "driver";

const ROOT_FILES: Record<ProgramType, string> = {
  executable: "main.rs",
  library: "lib.rs",
  crate: "lib.rs",
  "drop-in": "lib.rs",
};

export const rootFileOf = (type: ProgramType): string => ROOT_FILES[type];

/** A crate's name holds no hyphen and starts with no digit, though a library's may. */
export function libraryCrateName(program: LibraryProgram | DropInProgram): string {
  const name = program.type === "library" ? program.runner.library : program.library.name;
  return name.replace(/\W/g, "_").replace(/^(?=\d|libc$)/, "_");
}

/** Where cargo looks for the root file of a project. */
export const projectRootOf = (type: ProgramType): string => `src/${rootFileOf(type)}`;

/** It cannot be translated as one file, so a run that has one is a `--project` run. */
export const isAlwaysProject = (type: ProgramType): boolean => type === "crate";

/** The file that the vectors run, whether it was built from C or from Rust. */
export function binaryNameOf(program: Program): string {
  switch (program.type) {
    case "executable":
      return DRIVER;
    case "library":
      return `lib${program.runner.library}.so`;
    case "drop-in":
      return program.library.soname;
    case "crate":
      return `lib${program.crate.library}.rlib`;
  }
}

/** The lines of Cargo.toml that name what is built. */
function targetTable(program: Program): string[] {
  switch (program.type) {
    case "executable":
      return ["[[bin]]", `name = "${DRIVER}"`, 'path = "main.rs"'];
    case "library":
    case "drop-in":
      return ["[lib]", `name = "${libraryCrateName(program)}"`, 'path = "lib.rs"', 'crate-type = ["cdylib"]'];
    case "crate":
      return ["[lib]"];
  }
}

export function cargoManifest(program: Program): string {
  return [
    ["[package]", `name = "${PACKAGE.name}"`, `version = "${PACKAGE.version}"`, `edition = "${EDITION}"`],
    targetTable(program),
    ["[dependencies]", 'libc = "0.2"'],
    ["# Keeps this crate out of any workspace above it.", "[workspace]"],
  ]
    .map((table) => `${table.join("\n")}\n`)
    .join("\n");
}
