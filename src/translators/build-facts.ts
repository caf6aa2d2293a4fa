/** How the C is built, in the same facts for a model and for an agent. */
import { quote } from "shlex";
import { buildSystemOf, isReadByMake } from "../domain/build-system.ts";
import type { File } from "../domain/files.ts";
import { groupBy } from "../domain/lists.ts";
import type { OriginalC, Program } from "../domain/program.ts";
import { BUILD_EPOCH, type Recipe } from "../domain/recipe.ts";
import { isReadByCMake, withProgramFolder } from "../domain/shown-source.ts";
import { bulletList, fill, quoteFile, type Wording } from "./wording.ts";

export function formatVariables({ variables }: OriginalC): string {
  const settings = Object.entries(variables).map(([name, value]) => `${name}=${value}`);
  return settings.join(" ");
}

/** For a program with no recipe: whole build files, since a definition may hang on any condition or variable in them. */
export function quoteBuildFiles(c: OriginalC, words: Wording): string[] {
  const { files, outerFiles, cflags, binary } = c;
  const lists = [...outerFiles, ...files].filter(({ path }) => isReadByCMake(path));
  const parts = lists.map((file) => quoteFile(file, "cmake", words));
  const variables = formatVariables(c);
  if (variables) parts.push(fill(words.cmakeVariables, { variables }));
  if (buildSystemOf(c) === "make") {
    const makefiles = files.filter(({ path, encoding }) => isReadByMake(path) && !encoding);
    parts.push(...makefiles.map((file) => quoteFile(file, "make", words)));
  }
  const content = JSON.stringify({ cflags, binary });
  if (cflags ?? binary) parts.push(quoteFile({ path: "build.json", content }, "json", words));
  return parts.length > 0 ? [words.buildFiles, ...parts] : [];
}

const MOST_GROUPS = 200;

/** Which binary is tested, and its flags: those of the recipe, if it has one, and then those of `build.json`. */
export function describeCompilation(program: Program, c: OriginalC, words: Wording): string[] {
  const { recipe, cflags = [] } = c;
  const binary = recipe?.links.at(-1)?.output ?? c.binary;
  const units = (recipe?.units ?? []).map(({ source, flags }) => ({
    name: source.replace(/^(.*\/test_case|\.)\//, ""),
    flags: formatFlags(flags, program),
  }));
  const common = (units[0]?.flags ?? []).filter((flag) => units.every(({ flags }) => flags.includes(flag)));
  const further = groupBy(units, ({ flags }) => flags.filter((flag) => !common.includes(flag)).join(" "));
  further.delete("");
  const lines = [...further].map(([flags, group]) => `${group.map(({ name }) => name).join(", ")}: ${flags}`);
  const flags = [...common, ...formatFlags([...getLibraries(recipe), ...cflags], program)].join(" ");
  return [
    ...(binary === undefined ? [] : [fill(words.binaryUnderTest, { binary })]),
    ...(flags ? [fill(words.compilerFlags, { flags })] : []),
    ...bulletList(words.furtherFlags, lines, MOST_GROUPS, words),
  ];
}

function getLibraries(recipe: Recipe | undefined): string[] {
  const words = recipe?.links.flatMap(({ args }) => args.filter((arg) => typeof arg === "string")) ?? [];
  return [...new Set(words.filter((word) => /^-l[^:]|^\/.*\.(a|so[.\d]*)$/.test(word)))];
}

const TAKES_A_VALUE = /^(-[DUILx]|-i(nclude|macros|quote|system|dirafter)|--param)$/;
/** Warnings, debugging, and where files are found. */
const DECIDES_NOTHING =
  /^-(W(?![lp],)|w$|pedantic|g|pipe$|[IL]|i(quote|system|dirafter)|f(diagnostics|(debug|file)-prefix-map))/;

/** Each with its value, as a shell would be given it. */
function formatFlags(flags: string[], program: Program): string[] {
  const quoted = flags.map((flag) => quote(withProgramFolder(flag, program)));
  const all = flags.flatMap((flag, index) => {
    if (TAKES_A_VALUE.test(flags[index - 1] ?? "") || DECIDES_NOTHING.test(flag)) return [];
    return quoted.slice(index, index + (TAKES_A_VALUE.test(flag) ? 2 : 1)).join(" ");
  });
  return all.filter((flag, index) => !all.includes(flag, index + 1));
}

/** No source tells a port what the compiler put in for these. */
export function describeBuildDate(source: File[], c: OriginalC, words: Wording): string[] {
  const flags = [...(c.cflags ?? []), ...(c.recipe?.units.flatMap((unit) => unit.flags) ?? [])];
  const texts = [...source.map(({ content }) => content), ...flags];
  const [weekday, day = "", month, year, time = ""] = new Date(BUILD_EPOCH * 1000).toUTCString().split(/,? /);
  const monthAndDay = `${month} ${day.replace(/^0/, " ")}`;
  const macros = {
    __DATE__: `${monthAndDay} ${year}`,
    __TIME__: time,
    __TIMESTAMP__: `${weekday} ${monthAndDay} ${time} ${year}`,
  };
  const used = Object.entries(macros).filter(([name]) => texts.some((text) => text.includes(name)));
  const values = used.map(([name, value]) => `\`${name}\` is "${value}"`).join(", ");
  return values ? [fill(words.buildDate, { values })] : [];
}
