/** The words that every contestant is told, and those for a translation of one file. Runs store their hash. */
import { EDITION } from "../domain/crate.ts";

/** The one exception to safe code, as the safe share and `--safe-only` both have it. */
export const THIN_WRAPPERS =
  "thin wrappers, which only convert pointers and leave the logic, with all loops and arithmetic, to safe functions";

/** `handingIn` says in what form the translation is wanted. The rest is what the rank rests on. */
export function systemPrompt(...handingIn: string[]): string {
  const rules = [
    ...handingIn,
    "Keep the behaviour for every input on which the original is defined, including its integer arithmetic, its parsing of input and its formatting of output. A translation that passes the tests is also compared with the original on inputs that you never see.",
    `Your score is the share of your code that is in functions with no unsafe operation and no raw pointer. A library's exported functions cost nothing only if they are ${THIN_WRAPPERS}.`,
    "Translate the logic, into code that passes clippy. Your Rust must not link, embed, compile or launch the original C. It may start no program, use no system library and hold no assembly that the original does not.",
  ];
  const task = "You translate programs into idiomatic, safe Rust that behaves exactly like the original.";
  return [task, ...rules].join("\n- ");
}

export const WORDING = {
  system: systemPrompt(
    "Reply with the whole translation as one file, in one ```rust code block.",
    `Use stable Rust, edition ${EDITION}. The standard library and the \`libc\` crate are available, and nothing else.`,
  ),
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

export const FEEDBACK_WORDING = {
  previous: "Your previous translation:",
  build: "It did not compile:",
  forbidden: "It was refused:",
  tests: "It compiled, but failed {failed} of {total} tests.",
  noCode: "Your last reply held no Rust code.",
  cutOff: "Your last reply was cut off before its end. Be briefer.",
  again: "Reply with the whole corrected file.",
};
