/** CRUST-bench keeps each project in two places: its C in `CBench/<name>/`, and its crate in `RBench/<rust name>/`. */
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";

export const C_HALF = "CBench";
export const RUST_HALF = "RBench";

export const isCrustBench = (folder: string): boolean =>
  [C_HALF, RUST_HALF].every((half) => existsSync(join(folder, half)));

export const isCHalf = (folder: string): boolean => basename(folder) === C_HALF && isCrustBench(dirname(folder));

/** `project` is a folder of `CBench/`. */
export const corpusOf = (project: string): string => dirname(dirname(project));

export const rustNameOf = (name: string): string => name.replaceAll("-", "_").replace(/^(?=\d)/, "proj_");
