import type { File } from "./files.ts";
import type { OriginalC } from "./program.ts";

/** `cc` is for C with no build file: every `.c` file is compiled and linked. */
export type BuildSystem = "cmake" | "make" | "cc";

/** In the order in which make looks for them. */
const MAKEFILES = ["GNUmakefile", "makefile", "Makefile"];

export const hasCMakeLists = (files: File[]): boolean => files.some(({ path }) => path === "CMakeLists.txt");

const makefileOf = ({ files }: Pick<OriginalC, "files">): string | undefined =>
  MAKEFILES.find((name) => files.some(({ path }) => path === name));

export function buildSystemOf(c: Pick<OriginalC, "files" | "outerFiles">): BuildSystem {
  if (hasCMakeLists(c.outerFiles) || hasCMakeLists(c.files)) return "cmake";
  return makefileOf(c) ? "make" : "cc";
}

/** A Makefile in any folder, or a file for one to include. Not the templates of autotools, nor C such as `makefile.c`. */
export const isReadByMake = (path: string): boolean =>
  /(^|\/)(GNU)?makefile(?!\.(in|am)$|[^/]*\.[ch]$)[^/]*$|\.(mk|mak|make)$/i.test(path);
