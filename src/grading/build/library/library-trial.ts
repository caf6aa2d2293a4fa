/** Tries a library's draft in the built tree, and reads what the compiler and the linker say of each part. */
import { basename, resolve } from "node:path/posix";
import { quote } from "shlex";
import { type Link, unitsOf } from "../../../domain/recipe.ts";
import type { Box } from "../../../sandbox/sandbox.ts";
import { collectedUnder } from "../../tool.ts";
import {
  listingFlags,
  listsFolder,
  readFilesOfUnit,
  readTakenUnits,
  runDraftScript,
  tryUnoptimisedFirst,
} from "../project/try-draft.ts";
import { JOBS, OBJECTS, OUTPUTS, recipeScript } from "../recipe-script.ts";
import type { BuiltLibrary } from "./built-library.ts";
import type { DraftLibrary } from "./draft-library.ts";

export interface TriedUnit {
  /** The files that the compiler read, by the paths that it gave them, made absolute. */
  read: string[];
  defines: string[];
  needs: string[];
  /** What the project's files declare: the compiler's own prototypes, and the statements that say `extern`. */
  prototypes: Declaration[];
  externs: Declaration[];
}

export interface Declaration {
  file: string;
  text: string;
}

export interface TriedLink {
  taken: number[];
  /** What the compiler or the linker said, if the link failed. */
  errors?: string;
}

export interface LibraryTrial {
  units: Map<number, TriedUnit>;
  /** By their outputs. */
  links: Map<string, TriedLink>;
  /** The shared library's symbols, with their ELF types. */
  exported: Map<string, string>;
  /** The files that the project installs. `isWhole` is false if more may have been to come. */
  installed: { files: { name: string; hash: string }[]; isWhole: boolean };
}

const EXTERNS = `/^# [0-9]+ "/ { split($0, part, "\\""); file = part[2]; next }
file !~ /^\\/usr\\// && (text != "" || /(^|[^A-Za-z0-9_])extern[ \\t]/ || /extern$/) {
  text = text " " $0
  if (/;/) { print file "\\t" text; text = "" }
}`;

/** It compiles unit `$1`, and leaves its lists. */
const TRY_UNIT = `sh "$REPLAY" "$1" 2> "$LISTS/$1.errors"
cd "$LISTS/.." || exit
nm -gP "$1.o" > "$LISTS/$1.nm"
grep -v '^/\\* /usr/' "$1.aux" > "$LISTS/$1.aux"
awk ${quote(EXTERNS)} "$1.i" > "$LISTS/$1.externs"
rm -f "$1.aux" "$1.i" "$1.s"`;

/** Into a folder of ours. With `-k`, make gets to the headers whatever else fails. */
const INSTALL = `export DESTDIR="$LISTS/../installed"
install_all() {
  for folder in . *; do
    if [ -f "$folder/cmake_install.cmake" ]; then timeout 60 cmake --install "$folder"; return; fi
    if [ -d "$folder/meson-info" ]; then timeout 60 meson install --no-rebuild -C "$folder"; return; fi
  done
  timeout 60 make -k install DESTDIR="$DESTDIR" MAKEINFO=true || [ $? != 124 ]
}
install_all < /dev/null > /dev/null 2>&1 && : > "$LISTS/installed-all"
find "$DESTDIR" -type f ! -perm -100 -size -4096k -exec sha1sum {} + > "$LISTS/installed" 2> /dev/null
exit 0`;

/** Throws `BuildFailed` if the library itself does not build. */
export async function tryLibrary(box: Box, built: BuiltLibrary, drafted: DraftLibrary): Promise<LibraryTrial> {
  const result = await tryUnoptimisedFirst(box, (level) => buildDraft(box, built, drafted, level));

  const { folder } = built;
  const lists = collectedUnder(result, listsFolder(folder));
  const textOf = (name: string) => lists.get(name)?.toString() ?? "";
  const matches = (name: string, pattern: RegExp) => [...textOf(name).matchAll(pattern)].map((each) => each.slice(1));
  const units = drafted.draft.units.map((unit, number): [number, TriedUnit] => {
    const symbols = matches(`${number}.nm`, /^([^\s@]+)\S* (\w)/gm);
    const named = (types: RegExp) => symbols.flatMap(([name = "", type = ""]) => (types.test(type) ? name : []));
    const declared = (ending: string, pattern: RegExp) =>
      matches(`${number}.${ending}`, pattern).map(([file = "", text = ""]) => ({
        file: resolve(folder, unit.folder, file),
        text,
      }));
    const tried = {
      read: readFilesOfUnit(result, unit, number, folder),
      defines: named(/[^Uwv]/),
      needs: named(/[Uwv]/),
      prototypes: declared("aux", /^\/\* (.+?):\d+:[NO][CF] \*\/ (extern [^;]*)/gm),
      externs: declared("externs", /^([^\t]+)\t(.*)$/gm),
    };
    return [number, tried];
  });
  const links = linksOf(drafted).map(({ output, args }, at): [string, TriedLink] => {
    const direct = args.filter((arg) => typeof arg === "number");
    const taken = [...new Set([...direct, ...readTakenUnits(textOf(`link-${at}.taken`))])].sort((a, b) => a - b);
    const errors = [...unitsOf(args), `link-${at}`].map((stem) => textOf(`${stem}.errors`)).join("");
    return [output, { taken, errors: lists.has(`link-${at}.done`) ? undefined : errors }];
  });
  // One `@` marks a version that no new client gets.
  const exported = matches("exported", /^ *\d+: \S+ +\S+ (\w+) +(?:GLOBAL|WEAK) .* \d+ ([\w$]+)(?:@@.*)?$/gm);
  const installed = matches("installed", /^(\w+) +(.*)$/gm).map(([hash = "", path = ""]) => ({
    name: basename(path),
    hash,
  }));
  return {
    units: new Map(units),
    links: new Map(links),
    exported: new Map(exported.map(([type = "", name = ""]) => [name, type])),
    installed: { files: installed, isWhole: lists.has("installed-all") },
  };
}

const linksOf = ({ link, candidates }: DraftLibrary): Link[] => [link, ...candidates.map((each) => each.link)];

function buildDraft(box: Box, built: BuiltLibrary, drafted: DraftLibrary, level: string[]) {
  const { folder } = built;
  const { draft, link: library, candidates } = drafted;
  const lists = listsFolder(folder);
  const flags = [...built.build.cflags, ...level, "-w", "-fPIC"];
  const compile = recipeScript({ units: draft.units, links: [], folders: [] }, folder, flags, (stem) => [
    ...listingFlags(stem, folder),
    ...["-save-temps=obj", "-aux-info", `${stem}.aux`],
  ]);
  const libraryFile = `${folder}/${OUTPUTS}/${library.output}`;
  const clients = candidates.map(({ link, origin }) => {
    // A fuzz target gets its `main` later.
    const start = origin === "build" ? [] : ["-nostartfiles"];
    return { ...link, args: [...link.args, ...start, libraryFile, "-Wl,--allow-shlib-undefined"] };
  });
  const links = [library, ...clients].map((link, at) => ({
    ...recipeScript({ units: [], links: [link], folders: [] }, folder, [...flags, "-Wl,-t,-t"]),
    path: `${folder}/.link-${at}`,
  }));

  const compileAll = (units: number[]) =>
    `echo ${units.join(" ")} | xargs -r -n 1 -P ${JOBS} sh -c ${quote(TRY_UNIT)} sh 2> /dev/null`;
  const ofLibrary = [...new Set(unitsOf(library.args))];
  const ofClients = [...new Set(clients.flatMap(({ args }) => unitsOf(args)))];
  const content = `export REPLAY=${quote(compile.path)} LISTS=${quote(lists)}
link() {
  rm -f ${quote(`${folder}/${OBJECTS}`)}/*.a
  sh ${quote(folder)}/.link-$1 > "$LISTS/link-$1.taken" 2> "$LISTS/link-$1.errors" && : > "$LISTS/link-$1.done"
}
${compileAll(ofLibrary)}
link 0 || { cat "$LISTS"/*.errors >&2; exit 1; }
readelf -W --dyn-syms ${quote(libraryFile)} > "$LISTS/exported"
${compileAll(ofClients.filter((unit) => !ofLibrary.includes(unit)))}
for unit in ${[...new Set(drafted.spareUnits)].join(" ")}; do
  [ -f "$LISTS/../$unit.o" ] || cc -c -x c /dev/null -o "$LISTS/../$unit.o"
done
for at in $(seq ${clients.length}); do link $at; done
${INSTALL}`;
  return runDraftScript(box, built, draft, { path: `${folder}/.trial`, content }, [compile, ...links]);
}
