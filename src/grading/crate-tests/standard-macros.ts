/** A translation can export a macro named `assert_eq`, or leak one into lib.rs. It cannot replace `::std::assert_eq`. */
import type { File } from "../../domain/files.ts";
import type { TestedCrate } from "../../domain/program.ts";
import { blank } from "../../domain/text/rust-text.ts";

const STANDARD =
  `assert assert_eq assert_ne debug_assert debug_assert_eq debug_assert_ne panic unreachable unimplemented
  todo matches vec format format_args print println eprint eprintln write writeln dbg cfg concat env option_env stringify
  file line column module_path include include_str include_bytes thread_local`.split(/\s+/);
const INVOCATION = /(?<![\w$]|::\s*)(\w+)(?=\s*!\s*[([{])/g;

/** The corpus's files, with each standard macro called by its full path. Every line stays where it was. */
export function withStandardMacros(files: File[], { interfaces, support, tests }: TestedCrate): File[] {
  const corpus = [...interfaces, ...support, ...tests].map(({ content }) => content).join("\n");
  const redefined = [...corpus.matchAll(/\bmacro_rules\s*!\s*(\w+)/g)].map(([, name]) => name);
  const pinned = STANDARD.filter((name) => !redefined.includes(name));
  return files.map((file) => {
    const calls = [...blank(file.content, "comment", "string").matchAll(INVOCATION)];
    const offsets = calls.filter(([name]) => pinned.includes(name)).map(({ index }) => index);
    // The space keeps it apart from a colon before it, as in `field:vec![]`.
    const textAt = (offset: number) => (file.content[offset - 1] === ":" ? " ::std::" : "::std::");
    return { ...file, content: insertAt(file.content, offsets, textAt) };
  });
}

/** `offsets` are in rising order. */
export function insertAt(text: string, offsets: number[], insertion: (offset: number) => string): string {
  const pieces = offsets.map((offset, index) => text.slice(offsets[index - 1] ?? 0, offset) + insertion(offset));
  return pieces.join("") + text.slice(offsets.at(-1) ?? 0);
}
