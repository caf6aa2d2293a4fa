/**
 * The words for executables and libraries that are translated as one file. Runs store their hash, so changing or adding
 * a phrase here keeps every earlier run from being finished. A new kind of task gets its words in a file of its own.
 */
import { EDITION } from "../domain/crate.ts";

export const WORDING = {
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

export const FEEDBACK_WORDING = {
  previous: "Your previous translation:",
  build: "It did not compile:",
  forbidden: "It was refused:",
  tests: "It compiled, but failed {failed} of {total} tests.",
  noCode: "Your last reply held no Rust code.",
  cutOff: "Your last reply was cut off before its end. Be briefer.",
  again: "Reply with the whole corrected file.",
};
