import { basename } from "node:path";
import { parse, stringify } from "smol-toml";
import { CompilerFlags } from "../domain/cargo-toml.ts";
import type { File } from "../domain/files.ts";
import { isLitter } from "./places.ts";
import type { ProgramReader } from "./program-reader.ts";
import { snapshotCrate } from "./snapshot.ts";

export interface MechanicalRust {
  sourceType: "crat" | "c2rust";
  files: File[];
}

/** The crate in `translated_rust/`, else in `dst/`. A folder with no Rust in it does not count. */
export function readMechanicalRust(reader: ProgramReader): MechanicalRust | undefined {
  const translated = firstCrate(reader, reader.has("translated_rust") ? ["translated_rust"] : []);
  if (translated) return { sourceType: "crat", files: translated };
  const raw = firstCrate(reader, reader.has("dst") ? c2rustFolders(reader) : []);
  return raw && { sourceType: "c2rust", files: raw };
}

export function rustSource(files: File[]): File[] {
  return files.filter(({ path }) => /\.rs$/i.test(path) && !/^build\.rs$|(^|\/)test_harness\//.test(path));
}

function firstCrate(reader: ProgramReader, folders: string[]): File[] | undefined {
  for (const folder of folders) {
    const files = snapshotCrate(reader, folder);
    if (rustSource(files).length > 0) return [...files, ...cargoConfigIn(reader, folder)];
  }
  return undefined;
}

/** The one hidden file that counts: CRAT asks there for lazy binding. */
function cargoConfigIn(reader: ProgramReader, folder: string): File[] {
  try {
    const path = [".cargo/config.toml", ".cargo/config"].find((name) => reader.has(`${folder}/${name}`));
    // The rest may hold a registry's token, or name a linker or a target that the sandbox lacks.
    const content = path ? stringify(CompilerFlags.parse(reader.parse(`${folder}/${path}`, parse))) : "";
    return content.includes("rustflags") ? [{ path: ".cargo/config.toml", content }] : [];
  } catch {
    // Only the baseline would use it, so it must not cost every model the program.
    return [];
  }
}

/** C2Rust writes one crate for each CMake target. The likeliest to be the program comes first. */
function c2rustFolders(reader: ProgramReader): string[] {
  if (reader.has("dst/Cargo.toml")) return ["dst"];
  const targets = reader
    .list("dst")
    .filter(({ kind, name }) => kind === "folder" && !isLitter(name) && name !== "target")
    .map(({ name }) => name);
  const likeliest = [basename(reader.root), "driver"].filter((name) => targets.includes(name));
  return [...[...new Set([...likeliest, ...targets])].map((name) => `dst/${name}`), "dst"];
}
