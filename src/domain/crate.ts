/** The one-file crate that a translation is: the same in the sandbox and in the run folder. */
import type { Program, ProgramType } from "./program.ts";

export const EDITION = "2021";
export const PACKAGE = { name: "translation", version: "0.0.0" };
/** The corpus's name for every executable. */
export const DRIVER = "driver";

export function rootFileOf(type: ProgramType): string {
  return type === "library" ? "lib.rs" : "main.rs";
}

/** The file that the vectors run, whether it was built from C or from Rust. */
export function binaryNameOf({ runner }: Pick<Program, "runner">): string {
  return runner ? `lib${runner.library}.so` : DRIVER;
}

export function cargoManifest(library: string | undefined): string {
  // A crate's name holds no hyphen and starts with no digit, though a library's may.
  const name = library?.replace(/\W/g, "_").replace(/^(?=\d|libc$)/, "_");
  const target =
    name === undefined
      ? ["[[bin]]", `name = "${DRIVER}"`, 'path = "main.rs"']
      : ["[lib]", `name = "${name}"`, 'path = "lib.rs"', 'crate-type = ["cdylib"]'];
  return [
    ["[package]", `name = "${PACKAGE.name}"`, `version = "${PACKAGE.version}"`, `edition = "${EDITION}"`],
    target,
    ["[dependencies]", 'libc = "0.2"'],
    ["# Keeps this crate out of any workspace above it.", "[workspace]"],
  ]
    .map((table) => `${table.join("\n")}\n`)
    .join("\n");
}
