/** Reads Rust as `rustc -Zunpretty=expanded` prints it: macros are expanded, aliases resolved and `cfg` applied. */
import { blank, commentsAndStrings } from "../../domain/text/rust-text.ts";

/** A library that the linker is asked for. One that is named by its file is `:file`, as the linker has it. */
export interface NamedLibrary {
  name: string;
  isStatic: boolean;
}

export function getLibraryFileName({ name, isStatic }: NamedLibrary): string {
  return name.startsWith(":") ? name.slice(1) : `lib${name}.${isStatic ? "a" : "so"}`;
}

export interface ExpandedCode {
  /** The template of each piece of assembly, once. */
  assembly: string[];
  libraries: NamedLibrary[];
}

const MACRO_DEFINITION = /\bmacro_rules\s*!\s*[^\s([{]+\s*[([{]/g;
const ASSEMBLY = /\b(?:global_|naked_)?asm\s*!\s*\(/g;
const LINK = /#\s*!?\s*\[\s*(?:r#)?link\s*[([{]/g;

export function readExpandedCode(code: string): ExpandedCode {
  const bare = blank(code, "comment", "string");
  const uncommented = blank(code, "comment");
  // What a macro makes is printed where it is used, and one that is never used makes nothing.
  const definitions = groupsOpenedBy(MACRO_DEFINITION, bare);
  const textsAfter = (opener: RegExp) =>
    groupsOpenedBy(opener, bare)
      .filter(({ start }) => !definitions.some((definition) => definition.start < start && start < definition.end))
      .map(({ start, end }) => uncommented.slice(start, end));
  const templates = textsAfter(ASSEMBLY).map((args) => stringsIn(args).join("\n"));
  return { assembly: [...new Set(templates)], libraries: textsAfter(LINK).flatMap(namedLibrary) };
}

/** From just inside the bracket with which each match ends, to the one that closes it. */
export function groupsOpenedBy(opener: RegExp, bare: string): { start: number; end: number }[] {
  return [...bare.matchAll(opener)].map(({ 0: text, index }) => {
    const start = index + text.length;
    let end = start;
    for (let depth = 1; end < bare.length; end++) {
      if ("([{".includes(bare.charAt(end))) depth++;
      else if (")]}".includes(bare.charAt(end)) && --depth === 0) break;
    }
    return { start, end };
  });
}

/** Without their quotes. Escapes stay as they are written. */
function stringsIn(code: string): string[] {
  const literals = [...commentsAndStrings(code)].filter(({ kind }) => kind === "string");
  return literals.map(({ start, end }) => code.slice(start, end).replace(/^\w*#*"|"#*$/g, ""));
}

function namedLibrary(args: string): NamedLibrary[] {
  const valueOf = (key: string) => stringsIn(new RegExp(`\\b${key}\\s*=(.*)`, "s").exec(args)?.[1] ?? "")[0];
  const [name, kind = "dylib", modifiers = ""] = ["name", "kind", "modifiers"].map(valueOf);
  if (name === undefined) return [];
  const isVerbatim = /\+verbatim|\\/.test(modifiers);
  return [{ name: isVerbatim ? `:${name}` : name, isStatic: kind !== "dylib" }];
}
