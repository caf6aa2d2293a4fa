/** Rewrites a regex of Python 3.11's `re`, with MULTILINE, in the syntax of an engine that we have. */

/**
 * `rust-ascii` is right only for text that is all ASCII. Rust's syntax lacks look-around and backreferences. They are
 * written in JavaScript's all the same, and its engine then refuses the regex.
 */
type Syntax = "rust" | "rust-ascii" | "javascript";

/** `ignoreCase`: it needs JavaScript's `i` flag. Throws `SyntaxError`. */
export function translatePythonRegex(pattern: string, syntax: Syntax): { source: string; ignoreCase: boolean } {
  return new Translator(pattern, syntax).translate();
}

/** A part of the new regex, with the fewest and the most characters that it can match. */
interface RegexPiece {
  source: string;
  min: number;
  max: number;
}

/** What stands between the brackets of a class. Both syntaxes read it alike. */
interface Members {
  members: string;
  negated?: boolean;
}

/**
 * JavaScript lets a reference to a group that took no part match nothing, and forgets groups on each turn of a loop.
 * Python does neither, so a reference needs to know whether its group is sure to be set.
 */
interface CaptureGroup {
  number: number;
  name?: string;
  /** Absent while the group is open. */
  body?: RegexPiece;
  state: "set" | "optional" | "optional in a loop";
}

const DEEPEST_NESTING = 250;
const CONTROL_ESCAPES: Record<string, number | undefined> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };
const ANY = "[\\s\\S]";

/** `\d`, `\s` and `\w` are spelt out, so that no engine's own idea of them comes in. */
const SHORTHANDS = {
  unicode: { d: "\\p{Nd}", s: "\\p{White_Space}\\x1c-\\x1f", w: "\\p{L}\\p{N}_" },
  unicodeOnAsciiText: { d: "0-9", s: "\\t-\\r \\x1c-\\x1f", w: "0-9A-Za-z_" },
  ascii: { d: "0-9", s: "\\t-\\r ", w: "0-9A-Za-z_" },
};

const assertion = (source: string): RegexPiece => ({ source, min: 0, max: 0 });
const escaped = (codePoint: number): string => `\\u{${codePoint.toString(16)}}`;
const bracketed = ({ members, negated }: Members): string => `[${negated ? "^" : ""}${members}]`;

class Translator {
  private at = 0;
  private depth = 0;
  private flags = "m";
  private isInLookBehind = false;
  private readonly groups: CaptureGroup[] = [];
  private atomicGroups = 0;
  private hasCaselessReference = false;
  private tellsCasesApart = false;

  constructor(
    private readonly pattern: string,
    private readonly syntax: Syntax,
  ) {}

  translate() {
    this.skipComments();
    for (let flags; (flags = this.take(/\(\?([aimsux]+)\)/y)?.[1]); this.skipComments()) this.flags += flags;
    if (this.flags.includes("a") && this.flags.includes("u")) this.fail("the flags a and u exclude each other");
    const { source } = this.alternatives();
    if (this.at < this.pattern.length) this.fail("a ) closes nothing");
    // Only the `i` flag makes a reference ignore case, and it holds for the whole regex.
    if (this.hasCaselessReference && this.tellsCasesApart) {
      this.fail("a backreference that ignores case is supported only when the whole pattern does");
    }
    return { source, ignoreCase: this.hasCaselessReference };
  }

  private alternatives(): RegexPiece {
    const firstGroup = this.groups.length;
    const branches = [this.sequence()];
    while (this.take(/\|/y)) {
      this.makeOptional(firstGroup);
      branches.push(this.sequence());
    }
    if (branches.length > 1) this.makeOptional(firstGroup);
    return {
      source: `(?:${branches.map(({ source }) => source).join("|")})`,
      min: Math.min(...branches.map(({ min }) => min)),
      max: Math.max(...branches.map(({ max }) => max)),
    };
  }

  private sequence(): RegexPiece {
    const whole = { source: "", min: 0, max: 0 };
    for (this.skipComments(); !this.take(/(?=[|)]|$)/y); this.skipComments()) {
      const part = this.anchor() ?? this.repeatedAtom();
      whole.source += part.source;
      whole.min += part.min;
      whole.max += part.max;
    }
    return whole;
  }

  private makeOptional(firstGroup: number): void {
    for (const group of this.groups.slice(firstGroup)) if (group.state === "set") group.state = "optional";
  }

  private repeatedAtom(): RegexPiece {
    if (this.repeatCounts()) this.fail("nothing to repeat");
    const firstGroup = this.groups.length;
    const atom = this.atom();
    this.skipComments();
    const counts = this.repeatCounts();
    if (!counts) return atom;
    const { min, max } = counts;
    if (min > max) this.fail("a repeat's minimum is above its maximum");
    for (const group of this.groups.slice(firstGroup)) {
      if (max > 1 && group.state === "optional") group.state = "optional in a loop";
    }
    if (min === 0) this.makeOptional(firstGroup);

    const suffix = this.take(/[?+]/y)?.[0];
    const source = `(?:${atom.source}){${min},${max === Infinity ? "" : max}}${suffix === "?" ? "?" : ""}`;
    // Nothing times infinity is NaN.
    const repeat = { source, min: atom.min * min, max: atom.max * max || 0 };
    return suffix === "+" ? this.atomic(repeat) : repeat;
  }

  private repeatCounts(): { min: number; max: number } | undefined {
    const [mark, low, comma, high] = this.take(/[*+?]|\{(?!\})(\d*)(?:(,)(\d*))?\}/y) ?? [];
    if (!mark) return undefined;
    if (low === undefined) return { min: mark === "+" ? 1 : 0, max: mark === "?" ? 1 : Infinity };
    return { min: Number(low), max: Number(comma ? high || Infinity : low) };
  }

  /** A look-ahead is never backtracked into. In a look-behind the width is fixed, so there is nothing to give back. */
  private atomic(body: RegexPiece): RegexPiece {
    if (this.isInLookBehind) return body;
    const name = `a${this.atomicGroups++}`;
    return { ...body, source: `(?=(?<${name}>${body.source}))\\k<${name}>` };
  }

  private anchor(): RegexPiece | undefined {
    const mark = this.take(/[$^]|\\[AZbB]/y)?.[0];
    if (!mark) return undefined;
    if (mark === "\\b" || mark === "\\B") return assertion(this.wordBoundary(mark));
    if (mark === "\\A") return assertion("^");
    if (mark === "\\Z") return assertion("$");
    if (!this.flags.includes("m")) return assertion(mark === "^" ? "^" : "(?=\\n?$)");
    if (this.syntax !== "javascript") return assertion(`(?m:${mark})`);
    // JavaScript's own multi-line mode would also break lines at \r, U+2028 and U+2029.
    return assertion(mark === "^" ? "(?<![^\\n])" : "(?![^\\n])");
  }

  private wordBoundary(mark: "\\b" | "\\B"): string {
    if (mark === "\\b" && this.syntax === "rust-ascii") return "(?-u:\\b)";
    const word = `[${this.shorthand("w")}]`;
    const boundary = `(?<=${word})(?!${word})|(?<!${word})(?=${word})`;
    // Python's `\B` does not match the empty text.
    return mark === "\\b" ? `(?=${boundary})` : `(?!${boundary}|^$)`;
  }

  private atom(): RegexPiece {
    if (this.take(/\(/y)) return this.group();
    if (this.take(/\[/y)) return this.characterClass();
    if (this.take(/\./y)) return { source: this.flags.includes("s") ? ANY : "[^\\n]", min: 1, max: 1 };
    const reference = this.take(/\\(?![0-7]{3})([1-9]\d?)/y);
    if (reference) return this.referenceTo(this.groups[Number(reference[1]) - 1]);
    const member = this.member();
    return this.oneOf([typeof member === "number" ? this.range(member, member) : member], false);
  }

  private group(): RegexPiece {
    if (!this.take(/\?/y)) return this.capture();
    const newName = this.take(/P<([\p{XIDS}_]\p{XIDC}*)>/uy)?.[1];
    if (newName) return this.capture(newName);
    const usedName = this.take(/P=([\p{XIDS}_]\p{XIDC}*)\)/uy)?.[1];
    if (usedName) return this.referenceTo(this.groups.find(({ name }) => name === usedName));
    if (this.take(/>/y)) return this.atomic(this.groupBody());
    const look = this.take(/<?[=!]/y)?.[0];
    if (look) return this.lookAround(look);
    if (this.take(/\(/y)) this.fail("conditional groups are not supported");
    if (this.take(/[aimsux]+\)/y)) this.fail("flags for the whole pattern must come first");

    const [, on = "", off = ""] = this.take(/([aimsux]*)(?:-([imsx]+))?:/y) ?? this.fail("unknown kind of group");
    if ([...off].some((flag) => on.includes(flag))) this.fail("a flag is turned both on and off");
    const removed = on.includes("u") ? `${off}a` : off;
    return this.groupBody([...this.flags, ...on].filter((flag) => !removed.includes(flag)).join(""));
  }

  private groupBody(flags = this.flags): RegexPiece {
    if (++this.depth > DEEPEST_NESTING) this.fail(`more than ${DEEPEST_NESTING} levels of nesting`);
    const outerFlags = this.flags;
    this.flags = flags;
    const body = this.alternatives();
    this.flags = outerFlags;
    this.depth--;
    return this.take(/\)/y) ? body : this.fail("a ( is never closed");
  }

  private capture(name?: string): RegexPiece {
    if (name && this.groups.some((group) => group.name === name)) this.fail(`two groups are named ${name}`);
    const group: CaptureGroup = { number: this.groups.length + 1, name, state: "set" };
    this.groups.push(group);
    group.body = this.groupBody();
    return { ...group.body, source: `(?<g${group.number}>${group.body.source})` };
  }

  /** `kind` is `=`, `!`, `<=` or `<!`. */
  private lookAround(kind: string): RegexPiece {
    const [firstGroup, wasInLookBehind] = [this.groups.length, this.isInLookBehind];
    this.isInLookBehind = kind.startsWith("<");
    const body = this.groupBody();
    if (this.isInLookBehind && body.min !== body.max) this.fail("a look-behind must have a fixed width");
    this.isInLookBehind = wasInLookBehind;
    if (kind.endsWith("!")) this.makeOptional(firstGroup);
    return assertion(`(?${kind}${body.source})`);
  }

  private referenceTo(group: CaptureGroup | undefined): RegexPiece {
    if (!group?.body) return this.fail("a reference to a group that is unknown or still open");
    const mayBeUnset = group.state !== "set";
    if (group.state === "optional in a loop" || (mayBeUnset && group.body.min === 0)) {
      this.fail("a reference to an optional group that repeats or can be empty is not supported");
    }
    if (this.flags.includes("i")) this.hasCaselessReference = true;
    const reference = `\\k<g${group.number}>`;
    // The group cannot be empty, so a reference that matches at the end of the text is to an unset one.
    return { ...group.body, source: mayBeUnset ? `(?=${ANY}*$(?!${reference}))${reference}` : reference };
  }

  private characterClass(): RegexPiece {
    const negated = this.take(/\^/y) !== null;
    const parts: Members[] = [];
    do {
      const low = this.member();
      const isRange = this.take(/-(?!\])/y) !== null;
      const high = isRange ? this.member() : low;
      if (typeof low === "number" && typeof high === "number" && low <= high) parts.push(this.range(low, high));
      else if (typeof low !== "number" && !isRange) parts.push(low);
      else this.fail("a bad range of characters");
    } while (!this.take(/\]/y));
    return this.oneOf(parts, negated);
  }

  private oneOf(parts: Members[], negated: boolean): RegexPiece {
    if (this.syntax !== "javascript") {
      return { source: bracketed({ members: parts.map(bracketed).join(""), negated }), min: 1, max: 1 };
    }
    // JavaScript cannot nest classes.
    const source = parts.some((part) => part.negated)
      ? `(?${negated ? "!" : "="}${parts.map(bracketed).join("|")})${ANY}`
      : bracketed({ members: parts.map(({ members }) => members).join(""), negated });
    const [exact, caseless] = ["gu", "giu"].map((flags) => ASCII_LETTERS.match(new RegExp(source, flags))?.length);
    if (exact !== caseless) this.tellsCasesApart = true;
    return { source, min: 1, max: 1 };
  }

  /** The code point of one character, or a shorthand such as `\d`. */
  private member(): number | Members {
    const hex = this.take(/\\(x\p{AHex}{2}|u\p{AHex}{4}|U00(?:0\p{AHex}|10)\p{AHex}{4})/uy)?.[1];
    if (hex) return parseInt(hex.slice(1), 16);
    const octal = this.take(/\\([0-7]{1,3})/y)?.[1];
    if (octal) return parseInt(octal, 8) <= 0xff ? parseInt(octal, 8) : this.fail("an octal escape above \\377");

    const [, backslash, char = ""] = this.take(/(\\|(?!\\))(.)/suy) ?? this.fail("it ends too soon");
    if (!backslash || !/[A-Za-z\d]/.test(char)) return char.codePointAt(0) ?? 0;
    const lower = char.toLowerCase();
    if (lower === "d" || lower === "s" || lower === "w") {
      return { members: this.shorthand(lower), negated: char !== lower };
    }
    return CONTROL_ESCAPES[char] ?? this.fail(char === "N" ? "\\N{name} is not supported" : `a bad escape \\${char}`);
  }

  private shorthand(letter: "d" | "s" | "w"): string {
    if (this.flags.includes("a")) return SHORTHANDS.ascii[letter];
    return SHORTHANDS[this.syntax === "rust-ascii" ? "unicodeOnAsciiText" : "unicode"][letter];
  }

  private range(low: number, high: number): Members {
    const members = `${escaped(low)}-${escaped(high)}`;
    if (!this.flags.includes("i")) return { members };
    return { members: members + lettersInAnyCase(members, this.flags.includes("a")) };
  }

  private skipComments(): void {
    while (this.take(/\(\?#(?:\\.|[^\\)])*\)/sy) || (this.flags.includes("x") && this.take(/[ \t-\r]+|#[^\n]*/y)));
  }

  /** Moves past a match of `sticky`, which must have the `y` flag. */
  private take(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.at;
    const match = sticky.exec(this.pattern);
    if (match) this.at = sticky.lastIndex;
    return match;
  }

  private fail(reason: string): never {
    throw new SyntaxError(`${reason}, at position ${this.at}`);
  }
}

const ASCII_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
/** Python takes all four for one letter. */
const TURKISH_I = "iIİı";
let unicodeLetters: string | undefined;

/** All the cases of each letter among `members`. */
function lettersInAnyCase(members: string, asciiOnly: boolean): string {
  if (asciiOnly) {
    const letters = ASCII_LETTERS.match(new RegExp(`[${members}]`, "gu"))?.join("") ?? "";
    return letters.toLowerCase() + letters.toUpperCase();
  }
  // No letter beyond the first two planes has a case.
  unicodeLetters ??= Array.from({ length: 0x20000 }, (_, codePoint) => String.fromCodePoint(codePoint))
    .filter((char) => /\p{Changes_When_Casemapped}/u.test(char))
    .join("");
  const letters = unicodeLetters.match(new RegExp(`[${members}]`, "giu"))?.join("") ?? "";
  return [...TURKISH_I].some((letter) => letters.includes(letter)) ? letters + TURKISH_I : letters;
}
