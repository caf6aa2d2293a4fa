/** The words that `--project` and `--safe-only` add. Each set is hashed apart, and only for a run that uses it. */
import { EDITION } from "../domain/crate.ts";
import { PROJECT_LIMITS } from "../domain/project.ts";

export const PROJECT_WORDING = {
  system: `You translate programs into idiomatic, safe Rust that behaves exactly like the original.
- Reply with the files of a Cargo project, in stable Rust.
- Keep the behaviour for every input on which the original is defined, including its integer arithmetic, its parsing of input and its formatting of output.
- Use \`unsafe\` and raw pointers only where a C interface demands them, and write code that passes clippy.
- Translate the logic. Do not link, embed, compile or launch the original C.`,
  c: "Translate this C {type} into Rust, as a Cargo project of as many files as suit it.",
  mechanical:
    "This Rust {type} was translated mechanically from C. Rewrite it as idiomatic Rust, in a Cargo project of as many files as suit it.",
  build: `It is built offline by \`cargo build --release\`, which must yield \`{binary}\`. Cargo.toml is optional: without one, the root file is {root}, the edition is ${EDITION}, and every allowed crate is a dependency. Write no build script and no procedural macro.`,
  noCrates: "The standard library and the `libc` crate are available, and nothing else.",
  crates: "The standard library, `libc` and these crates are available, and nothing else: {crates}.",
  files: `Give each file whole, in a code block of its own, with its path in the project alone on the line before the block. A project may hold ${PROJECT_LIMITS.files} files and ${PROJECT_LIMITS.bytes >> 20} MiB. No path may leave it, and no C of yours is ever compiled or linked.`,
  previous: "Your project so far:",
  cutOff: "Your last reply was cut off before its end. The files that it finished are kept, and the rest is missing.",
  rest: "Reply with the files that are still missing or wrong, each one whole. The others stay as they are.",
  again:
    "Reply with the files that must change, each one whole. The others stay as they are. An empty code block removes its file.",
};

export const SAFE_ONLY_WORDING = {
  rule: "Write safe Rust only. Any `unsafe` block, function, trait or impl gets the translation refused, unless it is a function that a library exports to C, or is inside one.",
};
