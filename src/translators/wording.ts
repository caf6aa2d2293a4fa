/** Every word that a contestant is told. A run stores this value, and goes on in its own copy. */
import { DRIVER, EDITION } from "../domain/crate.ts";
import type { File } from "../domain/files.ts";
import type { Manifest } from "../domain/manifest.ts";
import { PROJECT_LIMITS } from "../domain/project.ts";
import { fenced } from "../domain/text/display.ts";
import { hasStrayBytes, NOT_UTF8, spellStrayBytes, withUnixLineEnds } from "../domain/text/encoding.ts";

const PROJECT_SIZE = `${PROJECT_LIMITS.files} files and ${PROJECT_LIMITS.bytes >> 20} MiB`;

/** `fill` puts in each `{name}`. Stored runs keep their sentences, so one that takes other values needs a new key. */
export const WORDING = {
  // The system prompt. `{handingIn}` is one of the three sentences after `thinWrappers`.
  system: `You translate programs into idiomatic, safe Rust that behaves exactly like the original.
- {handingIn}
- Keep the behaviour for every input on which the original is defined, including its integer arithmetic, its parsing of input and its formatting of output. A translation that passes the tests is also compared with the original on inputs that you never see.
- Your score is the share of your code that is in functions with no unsafe operation and no raw pointer. A library's exported functions cost nothing only if they are {thinWrappers}.
- Translate the logic, into code that passes clippy. Your Rust must not link, embed, compile or launch the original C. It may start no program, use no system library and hold no assembly that the original does not.`,
  thinWrappers:
    "thin wrappers, which only convert pointers and leave the logic, with all loops and arithmetic, to safe functions",
  handInFile: `Reply with the whole translation as one file, in one \`\`\`rust code block.
- Use stable Rust, edition ${EDITION}. {allowedCrates}`,
  handInProject: "Reply with the files of a Cargo project, in stable Rust.",
  handInFolder:
    "Work in {project}, where you start. The Cargo project that you leave there, in stable Rust, is your answer. Nothing that you say is graded.",

  // The task.
  fileFromC: "Translate this C {type} into Rust, as the single file {file}.",
  fileFromRust:
    "This Rust {type} was translated mechanically from C. Rewrite it as idiomatic Rust, in the single file {file}.",
  projectFromC: "Translate this C {type} into Rust, as a Cargo project of as many files as suit it.",
  projectFromRust:
    "This Rust {type} was translated mechanically from C. Rewrite it as idiomatic Rust, in a Cargo project of as many files as suit it.",
  projectBuild: `It is built offline by \`cargo build --release\`, which must yield \`{binary}\`. Cargo.toml is optional: without one, the root file is {root}, the edition is ${EDITION}, and every allowed crate is a dependency. A build script is allowed, and a procedural macro is not.`,
  projectLibrary: `Without a Cargo.toml, a src/lib.rs beside src/main.rs is the crate \`${DRIVER}\`.`,
  projectFiles: `Give each file whole, in a code block of its own, with its path in the project alone on the line before the block. A project may hold ${PROJECT_SIZE}. No path may leave it, and no C of yours is ever compiled or linked.`,
  onlyLibc: "The standard library and the `libc` crate are available, and nothing else.",
  libcAndCrates: "The standard library, `libc` and these crates are available, and nothing else: {crates}.",
  safeOnly:
    "Write safe Rust only. A function with an unsafe operation or a raw pointer gets the translation refused. The one exception is for a library's exported functions, if they are {thinWrappers}.",
  buildFiles: "The C is built with these files and settings. Translate it as so configured.",
  cmakeVariables: "CMake variables: {variables}",
  binaryUnderTest: "The program to translate is the one that the C's build names `{binary}`.",
  compilerFlags: "gcc builds it with these flags. Translate it as so configured: {flags}",
  furtherFlags: "These files are compiled with further flags:",
  buildDate: "In the C that the tests were recorded from, {values}.",
  unquotedFiles: "The build also reads these files, which are too long to show or are not text:",
  strayBytes: `In a text that is marked ${NOT_UTF8}, each <0xNN> stands for the one byte with that hexadecimal value, as \\xNN does in a Rust byte string. All else stands for itself, in UTF-8.`,
  more: "and {count} more",

  // Each kind of program.
  executable: `It is built as a binary named \`${DRIVER}\`. It is tested by its standard output, standard error and exit code, byte for byte, for given arguments and standard input.`,
  executableFiles:
    "Tests also give it files, and compare those that it leaves: their names, contents and permissions, but not their times. It must write, change and delete just what the original does.",
  executableNames: "Some tests run it under another name, as `argv[0]` then shows.",
  executableClock:
    "Some tests fix the system's clock, for the original and for yours. Read the time where the original does, as `SystemTime::now` does.",
  library: `It is built as a cdylib and loaded with dlopen. Export each of these symbols with \`#[no_mangle] pub unsafe extern "C" fn\`, keeping its C signature and giving its structs \`#[repr(C)]\`: {symbols}.
Memory that the caller frees must come from malloc. Flush whatever you print before returning, and do not end the process. It is tested by its results and its output, byte for byte.`,
  libraryRunner: "The tests call it through this runner, whose `signature` is the C ABI to match:",
  dropIn: `It is built as one cdylib, which takes the place of \`{soname}\` under C programs that you are not shown. They were compiled against the C's headers and stay as they are, so keep the C's ABI: every signature, and the layout of every struct that a header defines. Export each function with \`#[no_mangle] pub unsafe extern "C" fn\`.
Memory that the caller may free with C's \`free\` must come from malloc. Use C's stdio for each \`FILE *\` and for printing, set \`errno\` where the C does, and end the process only where the C does. It is tested by those programs' output, files and exit code, byte for byte.`,
  dropInHeaders: "Its public headers: {headers}.",
  dropInFunctions: "It must export every one of these functions: {symbols}.",
  dropInData: "It must export this data, each as a `#[no_mangle] pub static` of the C's size and layout: {symbols}.",
  dropInSetAside: "These symbols are set aside, and need not be exported: {symbols}.",
  crate:
    "Translate this C project into Rust, by filling in the interfaces of the crate `{library}` (edition {edition}).",
  crateLayout:
    "Give every interface file, under the path shown. Keep its public items, with their names, types and signatures, and replace each `unimplemented!()` or `todo!()`. You may add items, and modules that those files declare. The crate's Cargo.toml, src/lib.rs and tests are fixed: any that you give are ignored.",
  crateOnlyStd: "The standard library is available, and nothing else.",
  crateDependencies: "The standard library and these crates are available, and nothing else: {crates}.",
  crateTests:
    "It is tested by Rust tests that you are not shown, built as by `cargo test`, so integer overflow panics unless you ask it to wrap. A test must return: do not end the process.",
  crateInterfaces: "The interfaces:",
  crateSource: "The C:",

  // Feedback.
  previousFile: "Your previous translation:",
  previousProject: "Your project so far:",
  notBuilt: "It did not compile:",
  missingSymbols: "It compiled, but does not export these symbols:",
  forbidden: "It was refused: {reason}",
  failedTests: "It compiled, but failed {failed} of {total} tests.",
  test: "Test {name}",
  testClient: "C program that calls the library: {value}",
  testArguments: "arguments: {value}",
  testEnvironment: "environment: {value}",
  testStdin: "stdin: {value}",
  testName: "called as: {value}",
  testFolder: "working folder: {value}",
  testFiles: "files at the start: {value}",
  testState: "state before: {value}",
  abnormalEnd: "The program {how}",
  expected: "{what} expected: {value}",
  actual: "{what} actual:   {value}",
  passedOver:
    'These code blocks of your last reply were not taken as files. Give a file whole, with its path alone on the line before its block, such as "src/parser.rs":',
  block: "the block that begins {line}",
  unusedFiles:
    "These files are never compiled, since no `mod` line leads to them. To replace a file, give its full path in the project. To add one, declare it with `mod` in its parent module:",
  noCode: "Your last reply held no Rust code.",
  cutOff: "Your last reply was cut off before its end. Be briefer.",
  cutOffWithFiles:
    "Your last reply was cut off before its end. The files that it finished are kept, and the rest is missing.",
  fileAgain: "Reply with the whole corrected file.",
  projectAgain:
    "Reply with the files that must change, each one whole. The others stay as they are. An empty code block removes its file.",
  restOfProject: "Reply with the files that are still missing or wrong, each one whole. The others stay as they are.",

  // For agents alone.
  agentWorkspace: `There is no network, and the tests are not here. cargo and clippy work offline, and the folder has a Cargo.toml to begin with. Your project is built and tested on another machine, from its text files alone: at most ${PROJECT_SIZE}. No C of yours is ever compiled or linked there.`,
  agentLimits:
    "You are stopped after {calls} calls to your model, or {secs} seconds of running commands. What is in the folder by then is graded.",
  agentInterfaces: "The interface files are in place in the project. Edit them there:",
  agentSource: "The source is in {source}, which is also $OXBENCH_SOURCE:",
  agentCompare: "You have gcc, make and cmake, so you can build the C, outside your project, and compare the two.",
  agentBuild: "`sh {script}` builds the C as it is tested, and prints the binary's path, so you can compare the two.",
  agentVariables: "Translate it as it is configured by its CMake files and these variables: {variables}",
  agentPrevious: "The folder holds the project of your previous attempt.",
  agentNoCode: "Your previous attempt left no code in the folder.",
  agentAgain: "Correct it there.",
};
export type Wording = typeof WORDING;

/** A run's own words, and today's for any sentence that it did not store. */
export const getWording = ({ wording }: Pick<Manifest, "wording">): Wording => ({ ...WORDING, ...wording });

/** In one pass, so that a value may hold braces of its own. */
export function fill(sentence: string, values: Record<string, string | number>): string {
  return sentence.replace(/\{(\w+)\}/g, (placeholder, name: string) => String(values[name] ?? placeholder));
}

/** Code and lists are laid out here, in a task and in feedback alike. */
export function quoteCode(code: string, language: string, words: Wording): string {
  const block = fenced(spellStrayBytes(withUnixLineEnds(code)), language);
  return hasStrayBytes(code) ? `${NOT_UTF8}\n${block}\n${words.strayBytes}` : block;
}

export function quoteFile({ path, content }: File, language: string, words: Wording): string {
  return `${path}:\n${quoteCode(content, language, words)}`;
}

/** One paragraph, or none if there are no items. */
export function bulletList(heading: string, items: string[], most: number, words: Wording): string[] {
  if (items.length === 0) return [];
  const lines = items.slice(0, most).map((item) => `- ${item}`);
  const more = items.length > most ? [fill(words.more, { count: items.length - most })] : [];
  return [[heading, ...lines, ...more].join("\n")];
}

const MOST_PATHS_LISTED = 200;

export function listPaths(heading: string, files: File[], words: Wording): string[] {
  const paths = files.map(({ path }) => path);
  return bulletList(heading, paths, MOST_PATHS_LISTED, words);
}
