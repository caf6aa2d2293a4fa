/** The words that `--project` and `--safe-only` add. Each set is hashed apart, and only for a run that uses it. */
import { DRIVER, EDITION } from "../domain/crate.ts";
import { PROJECT_LIMITS } from "../domain/project.ts";
import { systemPrompt, THIN_WRAPPERS } from "./wording.ts";

export const PROJECT_WORDING = {
  system: systemPrompt("Reply with the files of a Cargo project, in stable Rust."),
  c: "Translate this C {type} into Rust, as a Cargo project of as many files as suit it.",
  mechanical:
    "This Rust {type} was translated mechanically from C. Rewrite it as idiomatic Rust, in a Cargo project of as many files as suit it.",
  build: `It is built offline by \`cargo build --release\`, which must yield \`{binary}\`. Cargo.toml is optional: without one, the root file is {root}, the edition is ${EDITION}, and every allowed crate is a dependency. A build script is allowed, and a procedural macro is not.`,
  ownLibrary: `Without a Cargo.toml, a src/lib.rs beside src/main.rs is the crate \`${DRIVER}\`.`,
  noCrates: "The standard library and the `libc` crate are available, and nothing else.",
  crates: "The standard library, `libc` and these crates are available, and nothing else: {crates}.",
  files: `Give each file whole, in a code block of its own, with its path in the project alone on the line before the block. A project may hold ${PROJECT_LIMITS.files} files and ${PROJECT_LIMITS.bytes >> 20} MiB. No path may leave it, and no C of yours is ever compiled or linked.`,
  previous: "Your project so far:",
  passedOver:
    'These code blocks of your last reply were not taken as files. Give a file whole, with its path alone on the line before its block, such as "src/parser.rs":',
  block: "the block that begins {line}",
  unused:
    "These files are never compiled, since no `mod` line leads to them. To replace a file, give its full path in the project. To add one, declare it with `mod` in its parent module:",
  more: "and {count} more",
  cutOff: "Your last reply was cut off before its end. The files that it finished are kept, and the rest is missing.",
  rest: "Reply with the files that are still missing or wrong, each one whole. The others stay as they are.",
  again:
    "Reply with the files that must change, each one whole. The others stay as they are. An empty code block removes its file.",
};

export const SAFE_ONLY_WORDING = {
  rule: `Write safe Rust only. A function with an unsafe operation or a raw pointer gets the translation refused. The one exception is for a library's exported functions, if they are ${THIN_WRAPPERS}.`,
};
