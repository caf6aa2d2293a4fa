/** Which of a program's files its C is made from, by the compiler's own lists of what each object depends on. */
import { basename, relative, resolve } from "node:path/posix";
import type { File } from "../../domain/files.ts";

/** What a build of the C leaves in the program's folder: Ninja's listing, and rules in make's syntax. */
export const DEPENDENCY_FILES = { ninja: "ninja-dependencies", make: "make-dependencies" };

/** Run after CMake's build. It must not fail, since a program can be graded without the list. */
export const LIST_DEPENDENCIES = `{ if [ -f build-ninja/build.ninja ]; then ninja -C build-ninja -t deps > ${DEPENDENCY_FILES.ninja}
else find build-ninja -name '*.o.d' -exec cat {} + > ${DEPENDENCY_FILES.make}; fi; true; }`;

/** `folder` is the program's in the box, and `files` are those of its `test_case/`. */
export function compiledFiles(collected: Map<string, Buffer>, folder: string, files: File[]): string[] | undefined {
  const textOf = (name: string) => collected.get(`${folder}/${name}`)?.toString() ?? "";
  const buildFolder = `${folder}/build-ninja`;
  const named = new Set([...ninjaPaths(textOf(DEPENDENCY_FILES.ninja)), ...listedPaths(textOf(DEPENDENCY_FILES.make))]);
  const paths = [...named].map((path) => resolve(path.startsWith("test_case/") ? folder : buildFolder, path));
  const inSource = new Set(paths.map((path) => relative(`${folder}/test_case`, path)));
  const own = files.map(({ path }) => path);
  if (!own.some((path) => inSource.has(path))) return undefined;

  const isGenerated = (path: string) =>
    path.startsWith(`${folder}/`) && !own.includes(relative(`${folder}/test_case`, path));
  const templates = new Set(paths.filter(isGenerated).flatMap((path) => guessTemplates(basename(path), own)));
  return own.filter((path) => inSource.has(path) || templates.has(path));
}

const ninjaPaths = (listing: string): string[] => listing.match(/(?<=^ {4}).+/gm) ?? [];

/** The compiler's wrapper puts a comment that names the working folder before each compilation's rules. */
function listedPaths(listing: string): string[] {
  return listing.split(/^(?=# \/)/m).flatMap((part) => {
    const [, folder, rules = ""] = /^(?:# (\/[^\n]*))?(.*)$/s.exec(part) ?? [];
    return makePaths(rules).map((path) => (folder ? resolve(folder, path) : path));
  });
}

function makePaths(rules: string): string[] {
  const words = rules.replaceAll("\\\n", " ").match(/(?:\\.|[^\s\\])+/g) ?? [];
  return words.filter((word) => !word.endsWith(":")).map((word) => word.replace(/\\(.)/g, "$1").replaceAll("$$", "$"));
}

/** What the build may have made a file from: its namesake, such as `config.h.in`, or else any header or template. */
function guessTemplates(generated: string, own: string[]): string[] {
  const namesakes = own.filter((path) => basename(path).replace(/\.(in|cmakein)$/, "") === generated);
  return namesakes.length > 0 ? namesakes : own.filter((path) => /\.(h|inc|inl|in)$/.test(path));
}
