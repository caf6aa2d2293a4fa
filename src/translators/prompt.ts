/** The four prompts: library or executable, from C or from mechanical Rust. Every model gets the same words. */
import { EDITION, rootFileOf } from "../domain/crate.ts";
import type { File } from "../domain/files.ts";
import type { Model } from "../domain/model.ts";
import type { OriginalC, Program, Runner } from "../domain/program.ts";
import type { Prompt } from "../domain/records.ts";
import { fenced } from "../domain/text/markdown.ts";
import { blank } from "../domain/text/rust-text.ts";
import { fingerprint } from "../store/hash.ts";
import { FEEDBACK_WORDING } from "./feedback.ts";

const WORDING = {
  system: `You translate programs into idiomatic, safe Rust that behaves exactly like the original.
- Reply with the whole translation as one file, in one \`\`\`rust code block.
- Use stable Rust, edition ${EDITION}. The standard library and the \`libc\` crate are available, and nothing else.
- Keep the behaviour for every input on which the original is defined, including its integer arithmetic, its parsing of input and its formatting of output.
- Use \`unsafe\` and raw pointers only where a C interface demands them, and write code that passes clippy.
- Translate the logic. Do not link, embed, compile or launch the original C.`,
  c: "Translate this C {type} into Rust, as the single file {file}.",
  mechanical:
    "This Rust {type} was translated mechanically from C. Rewrite it as idiomatic Rust, in the single file {file}.",
  executable:
    "It is built as a binary named `driver`. It is tested by its standard output, standard error and exit code, byte for byte, for given arguments and standard input.",
  library: `It is built as a cdylib and loaded with dlopen. Export each of these symbols with \`#[no_mangle] pub unsafe extern "C" fn\`, keeping its C signature and giving its structs \`#[repr(C)]\`: {symbols}.
Memory that the caller frees must come from malloc. Flush whatever you print before returning, and do not end the process. It is tested by its results and its output, byte for byte.`,
  runner: "The tests call it through this runner, whose `signature` is the C ABI to match:",
  build: "The C is built with these files and settings. Translate it as so configured.",
  variables: "CMake variables:",
};

export const PROMPTS_HASH = fingerprint([WORDING, FEEDBACK_WORDING]).slice(0, 12);

/** Why no call is made for a run that began with other words: one row would mix two sets of prompts. */
export const otherPrompts = (hash: string): string =>
  `The run began with the prompts ${hash}, and this release has ${PROMPTS_HASH}. Finish it with the release that began it, or start a new run.`;

/** `feedback` is what the previous attempt got wrong. Each request stands alone, so its size does not grow. */
export function promptFor({ systemPrompt, userPrompt }: Model, program: Program, feedback?: string): Prompt {
  const { type, sourceType, runner, c } = program;
  const task = sourceType === "c" ? WORDING.c : WORDING.mechanical;
  const parts = [
    task.replace("{type}", type).replace("{file}", rootFileOf(type)),
    runner ? libraryContract(runner) : WORDING.executable,
    ...program.source.map((file) => listing(file, sourceType === "c" ? "c" : "rust")),
    ...(sourceType === "c" && c ? buildSettings(c) : []),
  ];
  const request = userPrompt === undefined ? parts.join("\n\n") : filled(userPrompt, parts.join("\n\n"));
  return { system: systemPrompt ?? WORDING.system, user: feedback ? `${request}\n\n${feedback}` : request };
}

function filled(template: string, task: string): string {
  return template.includes("{task}") ? template.replace("{task}", () => task) : `${task}\n\n${template}`;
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

/** Whole CMake files, since a definition may hang on any condition or variable in them. */
function buildSettings({ files, outerFiles, variables }: OriginalC): string[] {
  const lists = [...outerFiles, ...files].filter(({ path }) => /(^|\/)CMakeLists\.txt$|\.cmake$/.test(path));
  const settings = Object.entries(variables).map(([name, value]) => `${name}=${value}`);
  const parts = lists.map((file) => listing(file, "cmake"));
  if (settings.length > 0) parts.push(`${WORDING.variables} ${settings.join(" ")}`);
  return parts.length > 0 ? [WORDING.build, ...parts] : [];
}

const listing = ({ path, content }: File, language: string): string => `${path}:\n${fenced(content, language)}`;
