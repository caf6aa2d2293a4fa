/** What is asked for, and looked for in a reply, for each kind of program. */
import { DRIVER, libraryCrateName, projectRootOf } from "../domain/crate.ts";
import { symbolNames } from "../domain/drop-in.ts";
import type {
  CrateProgram,
  DropInProgram,
  LibraryProgram,
  Program,
  ProgramsByType,
  ProgramType,
} from "../domain/program.ts";
import { pathFromTestCase } from "../domain/shown-source.ts";
import { withUnixLineEnds } from "../domain/text/encoding.ts";
import { blank } from "../domain/text/rust-text.ts";
import { fill, listPaths, quoteCode, quoteFile, type Wording } from "./wording.ts";

interface TaskKind<P extends Program = Program> {
  /** Tells the model how its translation is built and tested. */
  contract(program: P, words: Wording): string[];
  /** In place of `contract`, if an agent finds in its folder what that would quote. */
  agentContract?(program: P, words: Wording): string[];
  /** In a run of projects, what the request begins with: the task, what to build, and with which crates. */
  layout(program: P, crates: string[], words: Wording): string[];
  /** What a whole translation defines. `symbols` are those that a library must export. */
  entryPoints(symbols: string[]): string[];
  /** An entry point that only holds the place of the real one. */
  placeholder?: RegExp;
}

const TASK_KINDS: { [T in ProgramType]: TaskKind<ProgramsByType[T]> } = {
  executable: {
    contract: ({ vectors }, words) => [
      words.executable,
      ...(vectors.some(({ files, changes }) => files?.length || changes?.length) ? [words.executableFiles] : []),
      ...(vectors.some(({ calledAs }) => calledAs) ? [words.executableNames] : []),
      ...(vectors.some(({ env, changes }) => env.FAKETIME && changes) ? [words.executableClock] : []),
    ],
    layout: (program, crates, words) => [
      ...projectTask(program, DRIVER, words),
      words.projectLibrary,
      allowedCrates(crates, words),
    ],
    entryPoints: () => ["main"],
    placeholder: /\bfn\s+main\s*\(\s*\)[^{};\n]*\s*\{\s*(?:(?:Ok\(\(\)\)|(?:todo|unimplemented)!\(\s*\);?)\s*)?\}/,
  },
  library: {
    contract: libraryContract,
    layout: (program, crates, words) => [
      ...projectTask(program, `lib${libraryCrateName(program)}.so`, words),
      allowedCrates(crates, words),
    ],
    entryPoints: (symbols) => symbols,
  },
  "drop-in": {
    contract: dropInContract,
    layout: (program, crates, words) => [
      ...projectTask(program, `lib${libraryCrateName(program)}.so`, words),
      allowedCrates(crates, words),
    ],
    entryPoints: (symbols) => symbols,
  },
  crate: {
    contract: crateContract,
    agentContract: ({ crate }, words) => [
      words.crateTests,
      ...listPaths(words.agentInterfaces, crate.interfaces, words),
    ],
    layout: (program, _, words) => crateLayout(program, words),
    entryPoints: (symbols) => symbols,
  },
};

export const getTaskKind = (type: ProgramType): TaskKind => TASK_KINDS[type];

/** As in "Translate this C library". */
export const nameOfType = (type: ProgramType): string => (type === "drop-in" ? "library" : type);

/** The model lays the project out as it likes. */
function projectTask({ type, sourceType }: Program, binary: string, words: Wording): string[] {
  const task = sourceType === "c" ? words.projectFromC : words.projectFromRust;
  return [fill(task, { type: nameOfType(type) }), fill(words.projectBuild, { binary, root: projectRootOf(type) })];
}

function allowedCrates(specs: string[], words: Wording): string {
  const crates = specs.map((spec) => `\`${spec.replace("@", " ")}\``).join(", ");
  return crates ? fill(words.libcAndCrates, { crates }) : words.onlyLibc;
}

function crateLayout({ crate: { library, edition, dependencies } }: CrateProgram, words: Wording): string[] {
  const crates = Object.entries(dependencies).map(([name, version]) => `\`${name} ${version}\``);
  return [
    fill(words.crate, { library, edition }),
    words.crateLayout,
    crates.length > 0 ? fill(words.crateDependencies, { crates: crates.join(", ") }) : words.crateOnlyStd,
  ];
}

function crateContract({ crate }: CrateProgram, words: Wording): string[] {
  const interfaces = crate.interfaces.map((file) => quoteFile(file, "rust", words));
  return [words.crateTests, words.crateInterfaces, ...interfaces, words.crateSource];
}

function libraryContract({ runner }: LibraryProgram, words: Wording): string[] {
  const rust = runner.files.filter(({ path }) => path.endsWith(".rs"));
  const code = rust
    .map(({ content }) => blank(withUnixLineEnds(content), "comment"))
    .join("\n")
    .replace(/[ \t]+$/gm, "")
    .replace(/\n{3,}/g, "\n\n")
    .trim();
  const symbols = listNames(runner.symbols);
  return [fill(words.library, { symbols }), words.libraryRunner, quoteCode(code, "rust", words)];
}

/** It says nothing of the clients, which are the tests. */
function dropInContract({ library }: DropInProgram, words: Wording): string[] {
  const headers = library.headers.map(pathFromTestCase);
  const setAside = library.setAside.filter(({ kind }) => kind === "symbol").map(({ name }) => name);
  const listSymbols = (sentence: string, names: string[]) =>
    names.length > 0 ? [fill(sentence, { symbols: listNames(names) })] : [];
  return [
    fill(words.dropIn, { soname: library.soname }),
    ...(headers.length > 0 ? [fill(words.dropInHeaders, { headers: listNames(headers) })] : []),
    ...listSymbols(words.dropInFunctions, symbolNames(library, "function")),
    ...listSymbols(words.dropInData, symbolNames(library, "data")),
    ...listSymbols(words.dropInSetAside, setAside),
  ];
}

const listNames = (names: string[]): string => names.map((name) => `\`${name}\``).join(", ");
