/** Reads a regex as Python 3.11's `re` does with MULTILINE. */
import * as sets from "./character-sets.ts";
import type { CharSet } from "./character-sets.ts";
import {
  ahead,
  behind,
  type Capture,
  changeFlags,
  chars,
  choice,
  CONTROL_ESCAPES,
  Reader,
  sequence,
  type Tree,
  width,
} from "./tree.ts";

const NEWLINE = sets.single(10);
const UNICODE_CLASSES = { d: "\\p{Nd}", s: "\\p{White_Space}\\x1c-\\x1f", w: "\\p{L}\\p{N}_" };
const TEXT_END: Tree = { kind: "edge", of: "text-end" };
const TEXT_NOT_EMPTY = choice(ahead(chars(sets.ANY)), behind(chars(sets.ANY)));

/**
 * JavaScript lets a reference to a group that took no part match nothing, and forgets groups on each turn of a loop.
 * Python does neither, so a reference needs to know whether its group is sure to be set.
 */
interface Group {
  name?: string;
  capture?: Capture;
  state: "set" | "optional" | "optional in a loop";
}

export function parsePython(pattern: string): Tree {
  return new PythonReader(pattern).whole();
}

class PythonReader extends Reader {
  private flags = "m";
  private readonly groups: Group[] = [];

  whole(): Tree {
    for (let match; this.skipComments(), (match = this.take(/\(\?([aimsux]+)\)/y));) {
      this.flags = changeFlags(this.flags, match[1] ?? "", "");
    }
    if (this.flags.includes("a") && this.flags.includes("u")) this.fail("the flags a and u exclude each other");
    const tree = this.alternatives();
    return this.done ? tree : this.fail("a ) closes nothing");
  }

  private skipComments(): void {
    while (this.take(/\(\?#(?:\\.|[^\\)])*\)/sy) || (this.flags.includes("x") && this.take(/[ \t-\r]+|#[^\n]*/y)));
  }

  private alternatives(): Tree {
    const firstGroup = this.groups.length;
    const branches: Tree[] = [];
    do {
      this.makeOptional(firstGroup);
      const parts: Tree[] = [];
      while ((this.skipComments(), !this.done && !this.sees("|") && !this.sees(")"))) parts.push(this.repeated());
      branches.push(sequence(...parts));
    } while (this.eat("|"));
    if (branches.length > 1) this.makeOptional(firstGroup);
    return choice(...branches);
  }

  private makeOptional(firstGroup: number): void {
    for (const group of this.groups.slice(firstGroup)) if (group.state === "set") group.state = "optional";
  }

  private repeated(): Tree {
    if (this.bounds()) this.fail("nothing to repeat");
    const firstGroup = this.groups.length;
    const anchor = this.anchor();
    if (anchor) return anchor;
    const body = this.atom();
    this.skipComments();
    const bounds = this.bounds();
    if (!bounds) return body;
    if (bounds.min > bounds.max) this.fail("a repeat's minimum is above its maximum");
    for (const group of this.groups.slice(firstGroup)) {
      if (bounds.max > 1 && group.state === "optional") group.state = "optional in a loop";
    }
    if (bounds.min === 0) this.makeOptional(firstGroup);
    const manner = this.take(/[?+]/y)?.[0];
    const repeat: Tree = { kind: "repeat", body, ...bounds, lazy: manner === "?" };
    return manner === "+" ? { kind: "atomic", body: repeat } : repeat;
  }

  private bounds(): { min: number; max: number } | undefined {
    const [mark, low, comma, high] = this.take(/[*+?]|\{(?!\})(\d*)(?:(,)(\d*))?\}/y) ?? [];
    if (!mark) return undefined;
    if (low === undefined) return { min: mark === "+" ? 1 : 0, max: mark === "?" ? 1 : Infinity };
    return { min: Number(low), max: Number(comma ? high || Infinity : low) };
  }

  private anchor(): Tree | undefined {
    const mark = this.take(/[$^]|\\[AZbB]/y)?.[0];
    const byLine = this.flags.includes("m");
    switch (mark) {
      case "^":
      case "\\A":
        return { kind: "edge", of: mark === "^" && byLine ? "line-start" : "text-start" };
      case "$":
        return byLine ? { kind: "edge", of: "line-end" } : choice(TEXT_END, ahead(sequence(chars(NEWLINE), TEXT_END)));
      case "\\Z":
        return TEXT_END;
      case "\\b":
        return { kind: "boundary", word: this.shorthand("w"), negated: false };
      case "\\B":
        return sequence({ kind: "boundary", word: this.shorthand("w"), negated: true }, TEXT_NOT_EMPTY);
    }
    return undefined;
  }

  private atom(): Tree {
    if (this.eat("(")) return this.nested(() => this.group());
    if (this.eat("[")) return chars(this.bracket());
    if (this.eat(".")) return chars(this.flags.includes("s") ? sets.ANY : sets.complement(NEWLINE));
    const reference = this.take(/\\(?![0-7]{3})([1-9]\d?)/y);
    if (reference) return this.referenceTo(this.groups[Number(reference[1]) - 1]);
    const member = this.member();
    return chars(typeof member === "number" ? this.folded(sets.single(member)) : member);
  }

  private group(): Tree {
    if (!this.eat("?")) return this.capture();
    const [, sign, name] = this.take(/P(<(?=[^>)]*>)|=(?=[^>)]*\)))([\p{XIDS}_]\p{XIDC}*)[>)]/uy) ?? [];
    const named = name === undefined ? undefined : this.groups.find((group) => group.name === name);
    if (sign === "=") return this.referenceTo(named);
    if (sign) return named ? this.fail(`two groups are named ${name}`) : this.capture(name);
    if (this.eat(">")) return { kind: "atomic", body: this.inside() };
    const look = this.take(/<?[=!]/y)?.[0];
    if (look) return this.look(look.startsWith("<"), look.endsWith("!"));
    if (this.sees("(")) this.fail("conditional groups are not supported");
    if (this.take(/[aimsux]+\)/y)) this.fail("flags for the whole pattern must come first");
    const [, on = "", off = ""] = this.take(/([aimsux]*)(?:-([imsx]+))?:/y) ?? this.fail("unknown kind of group");
    if ([...off].some((flag) => on.includes(flag))) this.fail("a flag is turned both on and off");
    return this.inside(changeFlags(this.flags, on, on.includes("u") ? `${off}a` : off));
  }

  private inside(flags = this.flags): Tree {
    const outer = this.flags;
    this.flags = flags;
    const body = this.alternatives();
    this.flags = outer;
    return this.eat(")") ? body : this.fail("a ( is never closed");
  }

  private capture(name?: string): Tree {
    const group: Group = { name, state: "set" };
    const number = this.groups.push(group);
    return (group.capture = { kind: "capture", number, body: this.inside() });
  }

  private look(backwards: boolean, negated: boolean): Tree {
    const firstGroup = this.groups.length;
    const body = this.inside();
    if (negated) this.makeOptional(firstGroup);
    if (backwards && width(body, "min") !== width(body, "max")) this.fail("a look-behind must have a fixed width");
    return { kind: "look", body, behind: backwards, negated };
  }

  private referenceTo(group: Group | undefined): Tree {
    if (!group?.capture) return this.fail("a reference to a group that is unknown or still open");
    const mayBeUnset = group.state !== "set";
    if (group.state === "optional in a loop" || (mayBeUnset && width(group.capture, "min") === 0)) {
      this.fail("a reference to an optional group that repeats or can be empty is not supported");
    }
    return { kind: "backreference", to: group.capture, ignoreCase: this.flags.includes("i"), mayBeUnset };
  }

  private bracket(): CharSet {
    const negated = this.eat("^");
    const members: CharSet[] = [];
    do {
      const low = this.member();
      const high = !this.sees("-]") && this.eat("-") ? this.member() : undefined;
      if (high === undefined) members.push(typeof low === "number" ? this.folded(sets.single(low)) : low);
      else if (typeof low === "number" && typeof high === "number" && low <= high) {
        members.push(this.folded([[low, high]]));
      } else this.fail("a bad range of characters");
    } while (!this.eat("]"));
    return negated ? sets.complement(sets.union(...members)) : sets.union(...members);
  }

  /** One character, or a shorthand such as `\d`. */
  private member(): number | CharSet {
    if (!this.eat("\\")) return sets.pointOf(this.next());
    const hex = this.take(/x\p{AHex}{2}|u\p{AHex}{4}|U00(?:0\p{AHex}|10)\p{AHex}{4}/uy)?.[0];
    if (hex) return parseInt(hex.slice(1), 16);
    const octal = this.take(/[0-7]{1,3}/y)?.[0];
    if (octal) return parseInt(octal, 8) <= 0xff ? parseInt(octal, 8) : this.fail("an octal escape above \\377");
    const char = this.next();
    const lower = char.toLowerCase();
    if (lower === "d" || lower === "s" || lower === "w") {
      return char === lower ? this.shorthand(lower) : sets.complement(this.shorthand(lower));
    }
    if (char === "N") this.fail("\\N{name} is not supported");
    const control = char === "b" ? 8 : CONTROL_ESCAPES[char];
    return control ?? (/[a-z\d]/i.test(char) ? this.fail(`a bad escape \\${char}`) : sets.pointOf(char));
  }

  private shorthand(letter: "d" | "s" | "w"): CharSet {
    return this.flags.includes("a") ? sets.ASCII_CLASSES[letter] : sets.unicodeClass(UNICODE_CLASSES[letter]);
  }

  private folded(set: CharSet): CharSet {
    return this.flags.includes("i") ? sets.withOtherCases(set, this.flags.includes("a") ? "ascii" : "python") : set;
  }
}
