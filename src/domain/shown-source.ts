/** What a contestant is shown of a program: what it is made from, and nothing else. */
import { isReadByMake } from "./build-system.ts";
import { estimateTokens } from "./calls/llm.ts";
import { type File, lineCount } from "./files.ts";
import { groupBy, sum } from "./lists.ts";
import { getOriginalC, isHarness, type OriginalC, type Program } from "./program.ts";
import { PROGRAM_FOLDER, type Recipe } from "./recipe.ts";
import { withoutCComments } from "./text/c-text.ts";
import { withUnixLineEnds } from "./text/encoding.ts";

/** The C, if that is what the contestant translates. */
export const getShownC = (program: Program): OriginalC | undefined =>
  program.sourceType === "c" ? getOriginalC(program) : undefined;

/** `compiled` is the check's list of what the C is made from, for a program that stores no recipe. */
export function shownSource(program: Program, compiled?: string[]): File[] {
  const c = getShownC(program);
  if (c?.recipe) return withoutCopies(sortRecipeFiles(program, c.files, c.recipe).shown);
  if (!c || !compiled) return withoutCopies(program.source);
  const used = new Set(compiled);
  const files = c.files.filter(({ path, encoding }) => used.has(path) && !encoding && !isHarness(path));
  return withoutCopies(files.length > 0 ? files : program.source);
}

/** What the program is made from, and is too large to quote or is not text. */
export function unquotedSource(program: Program): File[] {
  const c = getShownC(program);
  return c?.recipe ? sortRecipeFiles(program, c.files, c.recipe).unquoted : [];
}

/** The files of `test_case/` that a contestant may have. With a recipe, none is a test or another program. */
export function getGivenFiles({ files, recipe }: OriginalC): File[] {
  if (!recipe) return files.filter(({ path }) => !isHarness(path));
  return files.map((file) => (recipe.inputs.includes(file.path) ? withoutTests(file) : file));
}

/** A path in the program's folder, as a contestant is shown it. */
export const pathFromTestCase = (path: string): string => `../${path}`.replace("../test_case/", "");

export const isReadByCMake = (path: string): boolean => /(^|\/)CMakeLists\.txt$|\.cmake$/.test(path);

/** The box's path of a program's folder, where a flag or a generated file holds it. */
export const withProgramFolder = (text: string, { name }: Pick<Program, "name">): string =>
  text.replaceAll(PROGRAM_FOLDER, () => `/work/${name}`);

/** Past this, a generator's data says less than the C that was made from it, which is shown. */
const MOST_LINES_OF_DATA = 2000;
const GRAMMAR = /\.(y|yy|l|ll|lex)$/;
const MADE_FROM_GRAMMAR = /^#define (YYBISON|YYBYACC|FLEX_SCANNER)\b/m;

function sortRecipeFiles(program: Program, files: File[], recipe: Recipe): { shown: File[]; unquoted: File[] } {
  const generated = recipe.generated.map((file) => ({
    ...file,
    path: pathFromTestCase(file.path),
    // A mere copy was written by hand, and its comments are worth reading.
    content: files.some(({ content }) => content === file.content)
      ? file.content
      : withProgramFolder(withoutCommentsIfHeader(file), program),
  }));
  const isTemplate = ({ path }: File) =>
    generated.some((file) => nameOf(file.path) === nameOf(path).replace(/\.(in|cmake|cmakein)\b/, ""));
  const sources = files.filter(({ path }) => recipe.sources.includes(path));
  const inputs = files.filter((file) => recipe.inputs.includes(file.path) && !isTemplate(file)).map(withoutTests);

  const grammars = inputs.map(({ path }) => nameOf(path)).filter((name) => GRAMMAR.test(name));
  // A parser's tables can be neither read nor ported. Its grammar says all that they do.
  const isParser = ({ path, content }: File) =>
    MADE_FROM_GRAMMAR.test(content) &&
    grammars.some((name) => content.includes(`${name}"`) || stemOf(name) === stemOf(nameOf(path)));
  const isData = (file: File) =>
    inputs.includes(file) && !GRAMMAR.test(file.path) && lineCount([file]) > MOST_LINES_OF_DATA;
  const all = [...sources, ...generated, ...inputs].filter((file) => inputs.includes(file) || !isParser(file));
  const unquoted = all.filter((file) => file.encoding !== undefined || isData(file));
  return { shown: all.filter((file) => !unquoted.includes(file)), unquoted };
}

const nameOf = (path: string) => path.slice(path.lastIndexOf("/") + 1);
const stemOf = (name: string) => name.replace(/\..*/, "");

/** Most of a config.h is comments, among them each macro that is not defined. */
function withoutCommentsIfHeader({ path, content, encoding }: File): string {
  if (encoding || !path.endsWith(".h")) return content;
  return withoutCComments(withUnixLineEnds(content))
    .replace(/[ \t]+$/gm, "")
    .replace(/^\n/gm, "");
}

const TESTS_IN_MAKE = /^(tests?|check)\b[^:=\n]*:(?!=).*\n(\t.*\n|(?<=\\\n).*\n)*/gm;
const TESTS_IN_CMAKE_OR_MESON = /^[ \t]*(add_test|set_tests_properties|test)[ \t]*\([^]*?\)[ \t]*$\n?/gim;

/** A build file less its tests, which may hold the inputs and answers that are now vectors. */
function withoutTests(file: File): File {
  if (file.encoding) return file;
  if (isReadByMake(file.path) || nameOf(file.path) === "Makefile.am") {
    return { ...file, content: file.content.replace(/[^\n]$/, "$&\n").replace(TESTS_IN_MAKE, "") };
  }
  if (!isReadByCMake(file.path) && nameOf(file.path) !== "meson.build") return file;
  return { ...file, content: file.content.replace(TESTS_IN_CMAKE_OR_MESON, "") };
}

/** Identical files become one, whose `path` names them all. How their lines end plays no part. */
function withoutCopies(saved: File[]): File[] {
  const files = saved.map((file) => ({ ...file, content: withUnixLineEnds(file.content) }));
  const alike = groupBy(files, (file) => (file.content.trim() === "" ? file : file.content));
  return [...alike.values()].flatMap((copies) =>
    copies.slice(0, 1).map((first) => ({ ...first, path: copies.map(({ path }) => path).join(", ") })),
  );
}

/** A translation is taken to be about as long. */
export function estimateSourceTokens(program: Program): number {
  return sum(shownSource(program).map(({ content }) => estimateTokens(content)));
}
