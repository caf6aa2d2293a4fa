/** Code that has a `main` and is still no translation: a build script, or an example of how to use the program. */
import type { ProgramType } from "../../domain/program.ts";
import { blank } from "../../domain/text/rust-text.ts";
import { bareCode, captures, type Piece } from "./rust-syntax.ts";

const NAMED_AS_ASIDE = /(^|\/)(build|(examples|tests|benches)\/(?!main\.|lib\.)[^/]+)\.rs$/;
const WRITTEN_AS_SCRIPT = /"cargo::?(rustc-|rerun-if-|warning=)|\bvar(_os)?\("OUT_DIR"\)|\bcc::Build::/;
const STARTS_THE_PROGRAM = /\bCommand::new\(\s*(?:env!\()?"(cargo"|CARGO_BIN_EXE_|[\w./]*target\/(debug|release)\/)/;

/** `defined` are the names that the reply's pieces define. */
export function isAside({ code, path = "" }: Piece, type: ProgramType, defined: Set<string>, bare = bareCode(code)) {
  // No script or example defines a library's symbols, so only an executable can be mistaken for one.
  if (type !== "executable") return false;
  const uncommented = blank(code, "comment");
  if (NAMED_AS_ASIDE.test(path) || WRITTEN_AS_SCRIPT.test(uncommented)) return true;
  const hasOnlyMain = captures(bare, /\b(?:fn|struct|enum|mod)\s+(\w+)/g).join() === "main";
  return (
    hasOnlyMain && (STARTS_THE_PROGRAM.test(uncommented) || namesFromCrates(bare).some((name) => defined.has(name)))
  );
}

/** What a path may begin with in any program. A type begins with a capital. */
const ALWAYS_THERE = /^([A-Z]\w*|std|core|alloc|libc|str|char|bool|[iuf](\d+|size))$/;

/** What the code takes from a crate other than Rust's own and `libc`, as an example takes it from the program. */
function namesFromCrates(bare: string): string[] {
  const imports = captures(bare, /\buse\s+(\w+::[\w\s:{},*]+)/g).map((path) => captures(path, /(\w+|\*)/g));
  const imported = new Set(imports.flatMap((words) => words.slice(1)));
  const isCrate = (root = "") => !ALWAYS_THERE.test(root) && !imported.has(root);
  const ofCrates = imports.flatMap(([root, ...names]) => (isCrate(root) ? names : []));
  const byPath = [...bare.matchAll(/(?<![\w:])(\w+)::(\w+)/g)].flatMap(([, root, name = ""]) =>
    isCrate(root) ? name : [],
  );
  const byGlob = ofCrates.includes("*") ? captures(bare, /(?<![\w.:]|fn )(\w+)(?:\(|::)/g) : [];
  return [...ofCrates, ...byPath, ...byGlob];
}
