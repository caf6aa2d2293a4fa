/** Reads a regex as `Regex::new` of Rust's regex crate does. */
import * as sets from "./character-sets.ts";
import type { CharSet } from "./character-sets.ts";
import { ahead, behind, changeFlags, chars, choice, CONTROL_ESCAPES, Reader, sequence, type Tree } from "./tree.ts";

const [LF, CR] = [sets.single(10), sets.single(13)];
const UNICODE_CLASSES = {
  d: "\\p{Nd}",
  s: "\\p{White_Space}",
  w: "\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}",
};
const POSIX_CLASSES: Record<string, string> = {
  alnum: "09AZaz",
  alpha: "AZaz",
  ascii: "\0\x7f",
  blank: "\t\t  ",
  cntrl: "\0\x1f\x7f\x7f",
  digit: "09",
  graph: "!~",
  lower: "az",
  print: " ~",
  punct: "!/:@[`{~",
  space: "\t\r  ",
  upper: "AZ",
  word: "09AZaz__",
  xdigit: "09AFaf",
};
const POSIX_CLASS = new RegExp(`\\[:(\\^?)(${Object.keys(POSIX_CLASSES).join("|")}):\\]`, "y");
const SET_OPERATIONS: Record<string, (a: CharSet, b: CharSet) => CharSet> = {
  "&&": (a, b) => sets.without(a, sets.complement(b)),
  "--": sets.without,
  "~~": (a, b) => sets.union(sets.without(a, b), sets.without(b, a)),
};

export function parseRust(pattern: string): Tree {
  return new RustReader(pattern).whole();
}

class RustReader extends Reader {
  private flags = "u";
  private readonly names = new Set<string>();

  whole(): Tree {
    const tree = this.alternatives();
    return this.done ? tree : this.fail("a ) closes nothing");
  }

  private skipComments(): void {
    while (this.flags.includes("x") && this.take(/\p{White_Space}+|#[^\n]*/uy));
  }

  private alternatives(): Tree {
    const branches: Tree[] = [];
    do {
      const parts: Tree[] = [];
      while ((this.skipComments(), !this.done && !this.sees("|") && !this.sees(")"))) {
        if (!this.setFlags(/\(\?(?!\))([imsuxRU]*)(?:-([imsuxRU]+))?\)/y)) parts.push(this.repeats(this.atom()));
      }
      branches.push(sequence(...parts));
    } while (this.eat("|"));
    return choice(...branches);
  }

  private setFlags(syntax: RegExp): boolean {
    const [text, on = "", off = ""] = this.take(syntax) ?? [];
    if (/(.).*\1/.test(on + off)) this.fail("a flag is given twice");
    if (text) this.flags = changeFlags(this.flags, on, off);
    return text !== undefined;
  }

  private repeats(body: Tree): Tree {
    this.skipComments();
    const [mark, low, comma, high] = this.take(/[*+?]|\{\s*(\d+)\s*(?:(,)(?:\s*(\d+)\s*)?)?\}/y) ?? [];
    if (!mark) return body;
    const min = Number(low ?? (mark === "+" ? 1 : 0));
    const max = low ? Number(comma ? (high ?? Infinity) : low) : mark === "?" ? 1 : Infinity;
    if (min > max) this.fail("a repeat's minimum is above its maximum");
    const lazy = this.eat("?");
    return this.nested(() => this.repeats({ kind: "repeat", body, min, max, lazy }));
  }

  private atom(): Tree {
    if (this.take(/[*+?{]/y)) this.fail("a repeat is malformed or has nothing to repeat");
    if (this.eat("(")) return this.nested(() => this.group());
    if (this.eat("[")) return chars(this.bracket());
    if (this.eat("^")) return this.lineEdge("start");
    if (this.eat("$")) return this.lineEdge("end");
    if (this.eat("\\A")) return { kind: "edge", of: "text-start" };
    if (this.eat("\\z")) return { kind: "edge", of: "text-end" };
    const boundary = this.take(/\\b\{(?:start|end)(?:-half)?\}|\\[bB<>]/y)?.[0];
    if (boundary) return this.boundary(boundary);
    if (this.eat(".")) {
      const lineEnds = this.flags.includes("R") ? sets.union(LF, CR) : LF;
      return chars(this.finished(this.flags.includes("s") ? [] : lineEnds, true));
    }
    const member = this.member();
    return chars(typeof member === "number" ? this.folded(sets.single(member)) : member);
  }

  private group(): Tree {
    const outer = this.flags;
    if (this.take(/\?<?[=!]/y)) this.fail("Rust has no look-around");
    const name = this.take(/\?P?<([\p{Alpha}_][\p{Alpha}\p{N}_.[\]]*)>/uy)?.[1];
    if (name && this.names.has(name)) this.fail(`two groups are named ${name}`);
    if (name) this.names.add(name);
    else if (this.eat("?") && !this.setFlags(/([imsuxRU]*)(?:-([imsuxRU]+))?:/y)) this.fail("unknown kind of group");
    const body = this.alternatives();
    this.flags = outer;
    return this.eat(")") ? body : this.fail("a ( is never closed");
  }

  private lineEdge(side: "start" | "end"): Tree {
    if (!this.flags.includes("m")) return { kind: "edge", of: `text-${side}` };
    if (!this.flags.includes("R")) return { kind: "edge", of: `line-${side}` };
    const notWithinCrlf = choice(behind(chars(CR), true), ahead(chars(LF), true));
    return sequence(
      (side === "start" ? behind : ahead)(chars(sets.complement(sets.union(LF, CR))), true),
      notWithinCrlf,
    );
  }

  private boundary(mark: string): Tree {
    const word = this.shorthand("w");
    const whole: Tree = { kind: "boundary", word, negated: mark === "\\B" };
    if (mark === "\\b" || mark === "\\B") return whole;
    const half = (/<|start/.test(mark) ? behind : ahead)(chars(word), true);
    return mark.includes("half") ? half : sequence(whole, half);
  }

  private bracket(): CharSet {
    this.skipComments();
    const negated = this.eat("^");
    this.skipComments();
    const opening = this.take(/-+|\]/y)?.[0];
    let set = this.members(opening ? [sets.single(sets.pointOf(opening))] : []);
    for (let operation; (operation = SET_OPERATIONS[this.take(/&&|--|~~/y)?.[0] ?? ""]);) {
      set = operation(this.folded(set), this.folded(this.members([])));
    }
    this.eat("]");
    return this.finished(set, negated);
  }

  private members(members: CharSet[]): CharSet {
    while ((this.skipComments(), !this.take(/(?=\]|&&|--|~~)/y))) {
      const [, negated, name] = this.take(POSIX_CLASS) ?? [];
      if (name) members.push(this.finished(sets.ranges(POSIX_CLASSES[name] ?? ""), negated === "^"));
      else members.push(this.eat("[") ? this.nested(() => this.bracket()) : this.range());
    }
    return sets.union(...members);
  }

  private range(): CharSet {
    const low = this.member();
    this.skipComments();
    const isRange = this.take(this.flags.includes("x") ? /-(?!\s*[\]-])\s*/y : /-(?![\]-])/y);
    if (!isRange) return typeof low === "number" ? sets.single(low) : low;
    const high = this.member();
    const isValid = typeof low === "number" && typeof high === "number" && low <= high;
    return isValid ? [[low, high]] : this.fail("a bad range of characters");
  }

  /** One character, or a class such as `\d` or `\p{Greek}`. */
  private member(): number | CharSet {
    if (!this.eat("\\")) return sets.pointOf(this.next());
    const hex = this.take(/x\p{AHex}{2}|u\p{AHex}{4}|U\p{AHex}{8}|[xuU]\{\p{AHex}+\}/uy)?.[0];
    if (hex) {
      const point = parseInt(hex.replace(/^.\{?/, ""), 16);
      const isByte = hex.length === 3 && point > 0x7f && !this.flags.includes("u");
      return isByte || point > 0x10ffff || point >> 11 === 0x1b ? this.fail(`\\${hex} is no character`) : point;
    }
    const char = this.next();
    const lower = char.toLowerCase();
    if (lower === "p") return this.property(char === "P");
    if (lower === "d" || lower === "s" || lower === "w") return this.finished(this.shorthand(lower), char !== lower);
    if (/\d/.test(char)) this.fail("Rust has no backreferences or octal escapes");
    return (
      CONTROL_ESCAPES[char] ??
      (/[a-z<>]|[^\0-\x7f]/i.test(char) ? this.fail(`a bad escape \\${char}`) : sets.pointOf(char))
    );
  }

  private property(negated: boolean): CharSet {
    const [, sign, braced] = this.take(/\{(?:[\w -]+(!=|[=:]))?([\w -]+)\}/y) ?? [];
    const name = braced ?? this.take(/[a-z]/iy)?.[0];
    if (!name || !this.flags.includes("u")) return this.fail("a bad Unicode class");
    const set = unicodeProperty(name) ?? this.fail(`the Unicode class ${name} is unknown or not supported`);
    return this.finished(set, negated !== (sign === "!="));
  }

  private shorthand(letter: "d" | "s" | "w"): CharSet {
    return this.flags.includes("u") ? sets.unicodeClass(UNICODE_CLASSES[letter]) : sets.ASCII_CLASSES[letter];
  }

  /** Case is folded before a class is negated, so `(?i)[^a]` leaves out `A` too. */
  private finished(members: CharSet, negated: boolean): CharSet {
    const set = negated ? sets.complement(this.folded(members)) : this.folded(members);
    const matchesBytes = !this.flags.includes("u") && sets.without(set, sets.ASCII).length > 0;
    return matchesBytes ? this.fail("without the u flag a class must stay within ASCII") : set;
  }

  private folded(set: CharSet): CharSet {
    return this.flags.includes("i") ? sets.withOtherCases(set, this.flags.includes("u") ? "unicode" : "ascii") : set;
  }
}

/** Rust is loose about the case and spacing of these names, and JavaScript is not. */
function unicodeProperty(name: string): CharSet | undefined {
  const words = name.trim().split(/[ _-]+/);
  const titled = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1).toLowerCase()).join("_");
  const parted = name.replace(/(?<=[a-z])(?=[A-Z])/g, "_");
  for (const spelling of [name, titled, parted, name.toUpperCase()].flatMap((text) => [text, `Script=${text}`])) {
    try {
      return sets.unicodeClass(`\\p{${spelling}}`);
    } catch {
      continue;
    }
  }
  return undefined;
}
