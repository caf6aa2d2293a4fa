/** With no manifest, only the binary's code says what the library beside it is called. */
import { DRIVER, PACKAGE } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import { blank } from "../../domain/text/rust-text.ts";

const NEVER_OURS = ["std", "core", "alloc", "crate", "self", "super", "libc"];

/** The start of a path, and the name, list or `*` that follows it. */
const PATH = /(?<![\w:])(?:::)?([a-z_]\w*)\s*::\s*(\w+|\*|\{[^;]*)/g;

/** The crate that `users` take the library's items from, if they name one. `crates` are those that the run allows. */
export function guessLibraryName(users: File[], library: File, crates: string[]): string | undefined {
  const [code, exported] = [users.map(visible).join("\n"), publicWords(visible(library))];
  const others = new Set([...NEVER_OURS, ...crates.map((name) => name.replaceAll("-", "_")), ...localNames(code)]);
  const paths = [...code.matchAll(PATH)].map(([, root = "", rest = ""]) => ({ root, rest }));
  const whole = [...code.matchAll(/\b(?:extern\s+crate|use)\s+(\w+)\s*(?:;|as\b)/g)].map(([, root = ""]) => ({
    root,
    rest: "*",
  }));
  const candidates = [...paths, ...whole].filter(({ root }) => !others.has(root) && !PRIMITIVE.test(root));

  const natural = candidates.find(({ root }) => root === DRIVER || root === PACKAGE.name);
  const fitting = candidates.find(({ rest }) => rest.match(/\w+/g)?.some((name) => exported.has(name)));
  return (natural ?? fitting ?? candidates.find(({ rest }) => rest === "*"))?.root;
}

const PRIMITIVE = /^([iuf](\d+|size)|char|str|bool|clippy|rustfmt)$/;

const visible = ({ content }: File): string => blank(content, "comment", "string");

const publicWords = (code: string): Set<string> =>
  new Set(
    code
      .match(/\bpub\b[^;(=]{0,200}/g)
      ?.join(" ")
      .match(/\w+/g),
  );

/** Modules that the file declares or imports, such as `io` after `use std::io`. */
function localNames(code: string): string[] {
  const modules = [...code.matchAll(/\bmod\s+(\w+)/g)].map(([, name = ""]) => name);
  const imports = [...code.matchAll(/\buse\s+(?:::)?(\w+)([^;]*)/g)];
  return [
    ...modules,
    ...imports.flatMap(([, root, rest = ""]) => rest.match(/\w+/g)?.filter((name) => name !== root) ?? []),
  ];
}
