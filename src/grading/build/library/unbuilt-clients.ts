/** The programs of a project that its build leaves out, such as examples with a Makefile of their own. */
import { basename, dirname } from "node:path/posix";
import { type File, naturalOrder } from "../../../domain/files.ts";
import { blankC } from "../../../domain/text/c-text.ts";
import { isHelper } from "./choose-library.ts";

export interface Unbuilt {
  path: string;
  /** The files beside it that have no `main`. The linker takes those that it needs. */
  helpers: string[];
  libraries: string[];
}

const MOST_PROGRAMS = 40;
const MOST_HELPERS = 20;
const DEFINES_MAIN = /\bmain\s*\([^;{]*\)\s*[{\w]/;
const DEFINES_FUZZ_TARGET = /\bLLVMFuzzerTestOneInput\s*\([^;{]*\)\s*\{/;
/** Debian's names. A file that includes one compiles only if --packages has it. */
const FRAMEWORKS: [RegExp, string[]][] = [
  [/<cmocka\.h>/, ["-lcmocka"]],
  [/<CUnit\//, ["-lcunit"]],
  [/<check\.h>/, ["-lcheck_pic", "-lsubunit"]],
];

/** Whether it is part of Debian's packaging, which none of the project's build systems knows of. */
export const isPackaging = (path: string): boolean => /^(test_case\/)?debian\//.test(path);

export const isFuzzTarget = ({ path, content }: File): boolean =>
  path.endsWith(".c") &&
  content.includes("LLVMFuzzerTestOneInput") &&
  DEFINES_FUZZ_TARGET.test(blankC(content, "comment"));

/** `uncompiled` are the project's `.c` files that no step read. `libraryFolders` hold the library's own sources. */
export function findUnbuilt(uncompiled: File[], libraryFolders: Set<string>): Unbuilt[] {
  const files = uncompiled.filter((file) => !isFuzzTarget(file)).sort((a, b) => naturalOrder(a.path, b.path));
  const programs = files.filter(({ content }) => DEFINES_MAIN.test(blankC(content, "comment", "string")));
  // Beside the library, such a file is more likely its own code for another system.
  const mayHelp = ({ path }: File) => !libraryFolders.has(dirname(path)) || isHelper(basename(path));
  const helpers = files.filter((file) => !programs.includes(file) && mayHelp(file));
  const likelyFirst = programs.toSorted((a, b) => Number(isHelper(b.path)) - Number(isHelper(a.path)));
  return likelyFirst.slice(0, MOST_PROGRAMS).map(({ path, content }) => {
    const beside = helpers.filter((file) => dirname(file.path) === dirname(path)).slice(0, MOST_HELPERS);
    const text = [content, ...beside.map((file) => file.content)].join("\n");
    const frameworks = FRAMEWORKS.flatMap(([header, libraries]) => (header.test(text) ? libraries : []));
    return { path, helpers: beside.map((file) => file.path), libraries: [...frameworks, "-lm"] };
  });
}
