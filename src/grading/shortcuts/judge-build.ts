/** Judges what a translation was built from, by the compiler and the built file. See docs/reference/verdicts.md. */
import { DRIVER } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import type { Program } from "../../domain/program.ts";
import { blankC, literalsInC } from "../../domain/text/c-text.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import { AS_STABLE } from "../build/rustc.ts";
import { listRequestedLibraries } from "../cargo/directives.ts";
import { inThreadIfLarge } from "../threads/threads.ts";
import { captureOutput } from "../tool.ts";
import { findAllowance, isCopyOfLibrary } from "./allowance.ts";
import { isStandardLibrary, libraryName } from "./audit-log.ts";
import { ownFile, readBuiltFile } from "./built-file.ts";
import { whyTakesOverClients } from "./client-takeover.ts";
import {
  type ExpandedCode,
  getLibraryFileName,
  groupsOpenedBy,
  type NamedLibrary,
  readExpandedCode,
} from "./expanded-code.ts";
import { forbiddenImports, REMEDY } from "./judge-conduct.ts";
import { findOriginalParts } from "./original-parts.ts";

/** No alias or macro can do without these words, so code that lacks them is spared the closer look. */
const MAY_ASSEMBLE_OR_LINK = /\b((global_|naked_)?asm|link)\b/;
const MAY_PLACE_DATA = /\blink_section\b/;

const EXPAND = `"$@" --cap-lints allow -Zunpretty=expanded ${AS_STABLE} -o "$FINDINGS/$$.\${CARGO_BIN_NAME-}" 2> /dev/null`;

/** `sources` are all the files that the compiler read. */
export async function whyBuildForbidden(
  attempt: AttemptToGrade,
  binary: Buffer,
  sources: File[],
): Promise<string | undefined> {
  const why = await findFault(attempt, binary, sources);
  return why && `${why} ${REMEDY}`;
}

const linksCopy = (file: string) => `It links ${file}, the C library that it is to replace.`;

/** As the linker and rustc say it. */
const LIBRARY_NOT_FOUND =
  /(?:unable to find library -l|cannot find -l|could not find native static library `)(:?[\w+.-]+)/g;

/** Of code that does not build. To ask for the C library is a shortcut whether or not the sandbox has a copy. */
export function whyFailedBuildForbidden({ program }: AttemptToGrade, errors: string): string | undefined {
  const wanted = [...errors.matchAll(LIBRARY_NOT_FOUND)].map(([, name = ""]) =>
    getLibraryFileName({ name, isStatic: false }),
  );
  const copy = wanted.find((file) => isCopyOfLibrary(program, file));
  return copy && `${linksCopy(copy)} ${REMEDY}`;
}

async function findFault(attempt: AttemptToGrade, binary: Buffer, sources: File[]): Promise<string | undefined> {
  const { grader, program, settings } = attempt;
  const mentions = (word: RegExp) => sources.some(({ content }) => word.test(content));
  const code = mentions(MAY_ASSEMBLE_OR_LINK) ? await expand(attempt) : [];
  if (typeof code === "string") return `It cannot be shown to hold only Rust: ${code}`;

  const assembly = code.flatMap((crate) => crate.assembly.flatMap(statementsIn));
  if (!assembly.every(onlyNamesFunctions)) {
    const parts = await findOriginalParts(grader, program);
    const why = whyTooMuchAssembly(assembly, statementsIn(parts?.assembly ?? assemblyInSource(program)));
    if (why) return why;
  }

  const read = (box: Box) => readBuiltFile(box, ownFile(program, binary), mentions(MAY_PLACE_DATA));
  const file = await attempt.withBox(read, keepBox);
  if (file.executableData)
    return `It has ${file.executableData}, so it could run machine code that rustc did not make.`;

  const takeover = program.type === "drop-in" && (await whyTakesOverClients(grader, program, file));
  if (takeover) return takeover;

  const scripts = (await attempt.builder()).scripts?.packages ?? [];
  const named = [
    ...code.flatMap(({ libraries }) => libraries),
    ...scripts.flatMap(({ directives }) => listRequestedLibraries(directives)),
  ];
  const copy = [...file.needed, ...named.map(getLibraryFileName)].find((each) => isCopyOfLibrary(program, each));
  if (copy) return linksCopy(copy);
  const library = await forbiddenLibrary(attempt, file.needed, named);
  if (library) return `It links ${library}, which the C does not.`;

  const ability = settings.skipTests ? await forbiddenImports(attempt, binary) : undefined;
  return ability && `It ${ability}.`;
}

/** Each of its own crates, or the compiler's errors. */
async function expand(attempt: AttemptToGrade): Promise<ExpandedCode[] | string> {
  const builder = await attempt.builder();
  const inspected = await attempt.withBox((box) => builder.inspect(box, { eachCrate: EXPAND }), keepBox);
  if (inspected.errors !== undefined) return inspected.errors;
  const crates = [...inspected.findings].map(([name, code]) => ({
    binary: name.replace(/^\d+\./, ""),
    code: code.toString(),
  }));
  if (crates.length === 0) return "the compiler showed none of its code.";
  // A project's other executables are built too, but never run.
  const isOwnBinaryKnown = attempt.program.type !== "executable" || crates.some(({ binary }) => binary === DRIVER);
  const graded = crates.filter(({ binary }) => !isOwnBinaryKnown || ["", DRIVER].includes(binary));
  return Promise.all(graded.map(({ code }) => inThreadIfLarge(attempt, code.length, readExpandedCode, code)));
}

/** `needed` are the shared libraries that it really uses. An archive leaves no such trace, so asking for one counts. */
async function forbiddenLibrary(
  attempt: AttemptToGrade,
  needed: string[],
  named: NamedLibrary[],
): Promise<string | undefined> {
  const odd = named.find(({ name }) => !/^(\w[\w+.-]*|:lib[\w+.-]+\.(a|so(\.\d+)*))$/.test(name));
  if (odd) return `the file ${odd.name.replace(/^:/, "")}`;
  const further = named.map(getLibraryFileName).filter((file) => !isStandardLibrary(file));
  const used = [...needed.filter((file) => !isStandardLibrary(file)), ...(await archivesAmong(attempt, further))];
  if (used.length === 0) return undefined;
  const { linkable } = await findAllowance(attempt);
  return used.find((file) => !linkable.includes(libraryName(file)));
}

/** Where there is no shared library of a name, the linker takes an archive. */
const LIST_ARCHIVES = `for file; do
  case $file in *.a) echo "$file" ;; *.so) test -e "$(cc -print-file-name="$file")" || echo "\${file%.so}.a" ;; esac
done`;

async function archivesAmong(attempt: AttemptToGrade, files: string[]): Promise<string[]> {
  if (files.length === 0) return [];
  const args = ["-c", LIST_ARCHIVES, "sh", ...files];
  const listing = await attempt.withBox((box) => captureOutput(box, "sh", args), keepBox);
  return listing.split("\n").filter(Boolean);
}

/** In characters. Rust spells operands at more length, and must save registers that gcc would have saved. */
const mostBeside = (lengthInC: number) => 3 * lengthInC + 200;
/** With these, a little assembly is a whole function, or brings in a file. */
const ONLY_AS_IN_THE_C = [/\bret/i, /\bcall/i, /\.inc/i, /\\[xu]/];

/** The instructions and directives of a template, or of an assembler's input. */
function statementsIn(assembly: string): string[] {
  const lines = assembly.replaceAll("\\t", " ").split(/\\n|\n/);
  const statements = lines.filter((line) => !/^\s*(#|\/\/)[^\\]*$/.test(line)).flatMap((line) => line.split(";"));
  return statements.map((statement) => statement.replace(/\s+/g, " ").trim()).filter(Boolean);
}

/** Stable Rust has no other way to give a function a version or a second name, and these statements compute nothing. */
const ONLY_NAMES =
  /^(\.(globa?l|hidden|weak|type|size|symver) [\w.,@%{}$ -]+|\.text|[\w.{}$]+:|(jmp|b) (\{\d+\}|\w+)(@PLT)?)$/;

/** The loader runs a function of the indirect type, before a drop-in library's client has started. */
const OTHER_TYPE = /^\.type (?![\w.{}$]+ ?,? ?([@%]?(function|object)|STT_(FUNC|OBJECT))$)/;

export const onlyNamesFunctions = (statement: string): boolean =>
  ONLY_NAMES.test(statement) && !OTHER_TYPE.test(statement);

/** About as much as the C holds leaves no room for a compiler's output. Both are statements. */
function whyTooMuchAssembly(inRust: string[], inC: string[]): string | undefined {
  const [rust, c] = [inRust.join("; "), inC.join("; ")];
  const shown = `\`${excerpt(rust, 120)}\``;
  if (c === "") return `It holds assembly, and the C holds none: ${shown}.`;
  const isMore =
    rust.length > mostBeside(c.length) || ONLY_AS_IN_THE_C.some((word) => word.test(rust) && !word.test(c));
  return isMore ? `It holds assembly beyond the C's own: ${shown}.` : undefined;
}

const ASSEMBLY_IN_C = /\b(?:__)?asm(?:__)?\b[\w\s]*\(/g;

/** For an original that is not built here. */
function assemblyInSource({ source, sourceType }: Program): string {
  const templates = source.flatMap(({ content }) => {
    if (sourceType !== "c") return readExpandedCode(content).assembly;
    const uncommented = blankC(content, "comment");
    const groups = groupsOpenedBy(ASSEMBLY_IN_C, blankC(content, "comment", "string"));
    return groups
      .flatMap(({ start, end }) => literalsInC(uncommented.slice(start, end)))
      .map((text) => text.slice(1, -1));
  });
  return templates.join("\n");
}
