/** What is asked for, and looked for in a reply, for each kind of task. */
import { DRIVER, libraryCrateName, projectRootOf } from "../domain/crate.ts";
import type { Program, ProgramsByType, ProgramType, Runner, TestedCrate } from "../domain/program.ts";
import { fenced } from "../domain/text/markdown.ts";
import { blank } from "../domain/text/rust-text.ts";
import { CRATE_WORDING } from "./crate-wording.ts";
import { PROJECT_WORDING } from "./project-wording.ts";
import { FEEDBACK_WORDING, WORDING } from "./wording.ts";

interface TaskKind<P extends Program = Program> {
  /** Every phrase that its prompts and feedback can hold. It is hashed apart from other kinds' wording. */
  wording: Record<string, string>[];
  /** Tells the model how its translation is built and tested. */
  contract(program: P): string;
  /** In a run of projects, what the request begins with: the task, what to build, and with which crates. */
  layout(program: P, crates: string[]): string[];
  /** What a whole translation defines. `symbols` are those that a runner looks up. */
  entryPoints(symbols: string[]): string[];
  /** An entry point that only holds the place of the real one. */
  placeholder?: RegExp;
}

/** Executables and libraries share most of their words, and so one hash. */
const ONE_FILE = [WORDING, FEEDBACK_WORDING];

export const TASK_KINDS: { [T in ProgramType]: TaskKind<ProgramsByType[T]> } = {
  executable: {
    wording: ONE_FILE,
    contract: () => WORDING.executable,
    layout: (program, crates) => ownLayout(program, DRIVER, crates),
    entryPoints: () => ["main"],
    placeholder: /\bfn\s+main\s*\(\s*\)[^{};\n]*\s*\{\s*(?:(?:Ok\(\(\)\)|(?:todo|unimplemented)!\(\s*\);?)\s*)?\}/,
  },
  library: {
    wording: ONE_FILE,
    contract: (program) => libraryContract(program.runner),
    layout: (program, crates) => ownLayout(program, `lib${libraryCrateName(program)}.so`, crates),
    entryPoints: (symbols) => symbols,
  },
  crate: {
    wording: [CRATE_WORDING, FEEDBACK_WORDING],
    contract: (program) => crateContract(program.crate),
    layout: (program) => givenLayout(program.crate),
    entryPoints: (symbols) => symbols,
  },
};

export const taskKindOf = (type: ProgramType): TaskKind => TASK_KINDS[type];

/** The model lays the project out as it likes. */
function ownLayout({ type, sourceType }: Program, binary: string, crates: string[]): string[] {
  const task = sourceType === "c" ? PROJECT_WORDING.c : PROJECT_WORDING.mechanical;
  const build = PROJECT_WORDING.build.replace("{root}", projectRootOf(type));
  const names = crates.map((spec) => `\`${spec.replace("@", " ")}\``).join(", ");
  return [
    task.replace("{type}", type),
    build.replace("{binary}", binary),
    ...(type === "executable" ? [PROJECT_WORDING.ownLibrary] : []),
    crates.length > 0 ? PROJECT_WORDING.crates.replace("{crates}", names) : PROJECT_WORDING.noCrates,
  ];
}

function givenLayout({ library, edition, dependencies }: TestedCrate): string[] {
  const crates = Object.entries(dependencies).map(([name, version]) => `\`${name} ${version}\``);
  return [
    CRATE_WORDING.task.replace("{library}", library).replace("{edition}", edition),
    CRATE_WORDING.layout,
    crates.length > 0 ? CRATE_WORDING.crates.replace("{crates}", crates.join(", ")) : CRATE_WORDING.noCrates,
  ];
}

function crateContract({ interfaces }: TestedCrate): string {
  const listings = interfaces.map(({ path, content }) => `${path}:\n${fenced(content, "rust")}`);
  return [CRATE_WORDING.tests, CRATE_WORDING.interfaces, ...listings, CRATE_WORDING.source].join("\n\n");
}

function libraryContract({ symbols, files }: Runner): string {
  const sources = files.filter(({ path }) => path.endsWith(".rs")).map(({ content }) => blank(content, "comment"));
  const runner = sources
    .join("\n")
    .replace(/[ \t]+$/gm, "")
    .replace(/\n{3,}/g, "\n\n")
    .trim();
  const names = symbols.map((symbol) => `\`${symbol}\``).join(", ");
  return [WORDING.library.replace("{symbols}", () => names), WORDING.runner, fenced(runner, "rust")].join("\n\n");
}
