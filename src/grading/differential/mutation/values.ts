/** Changes numbers, lists and texts at random, with the help of the constants in the C. */
import type { File } from "../../../domain/files.ts";
import type { Random } from "../../../domain/random.ts";
import { blankC, literalsInC } from "../../../domain/text/c-text.ts";

/** The constants of a program's C. Its branches turn on them, so they make good parts for new inputs. */
interface Dictionary {
  integers: bigint[];
  words: string[];
}

const INTEGER = /(?<![\w.])(0x[\da-f]+|0[0-7]*|[1-9]\d*)[ul]*(?![\w.])/gi;
const ESCAPES: Record<string, string> = { n: "\n", t: "\t", r: "\r", v: "\v", f: "\f", a: "\x07", b: "\b" };
const LONGEST_WORD = 24;

export function extractDictionary(files: File[]): Dictionary {
  const sources = files
    .filter(({ path }) => /\.[ch]$/.test(path))
    .map(({ content }) => content.replace(/^[ \t]*#[ \t]*include.*/gm, ""));
  const integers = sources
    .flatMap((code) => [...blankC(code, "comment", "string").matchAll(INTEGER)])
    .map(([, digits = ""]) => BigInt(digits.replace(/^0(?=\d)/, "0o")));
  const words = sources
    .flatMap(readStringLiterals)
    .flatMap((literal) => [literal, ...literal.split(/\s+/)])
    .filter((word) => word.length > 0 && word.length <= LONGEST_WORD && !/\p{Surrogate}/u.test(word));
  return { integers: [...new Set(integers)], words: [...new Set(words)] };
}

function readStringLiterals(code: string): string[] {
  return literalsInC(code).map((text) => text.slice(1, -1).replace(/\\(x[\da-f]{1,2}|[0-7]{1,3}|.)/gi, unescaped));
}

function unescaped(_: string, escape: string): string {
  if (/^[0-7]/.test(escape)) return String.fromCharCode(parseInt(escape, 8));
  return escape.length > 1 ? String.fromCharCode(parseInt(escape.slice(1), 16)) : (ESCAPES[escape] ?? escape);
}

/** What every mutation draws on. */
export interface MutationContext {
  random: Random;
  dictionary: Dictionary;
}

export interface IntegerType {
  bits: number;
  signed: boolean;
}

const EDGE_BITS = [7, 8, 15, 16, 31, 32, 63, 64];

/** With no type, as in text, the result may be too large for any. */
export function mutateInteger(value: bigint, { random, dictionary }: MutationContext, type?: IntegerType): bigint {
  const nudge = () => BigInt(random.below(3) - 1);
  const edge = () => 1n << BigInt(random.pick(EDGE_BITS.filter((bits) => bits <= (type?.bits ?? 64))));
  const randomBits = (bits: number) =>
    BigInt.asUintN(bits, (BigInt(random.below(2 ** 32)) << 32n) | BigInt(random.below(2 ** 32)));
  const result = random.pick([
    () => value + BigInt(random.pick([-2, -1, 1, 2])),
    () => -value,
    () => BigInt(random.below(19) - 2),
    () => edge() + nudge(),
    () => -edge() + nudge(),
    // The same value to a translation that narrows it.
    () => value + edge(),
    () => random.pick([0n, ...dictionary.integers]) + nudge(),
    () => randomBits(value.toString(2).length + 1),
    () => randomBits(type?.bits ?? 1 + random.below(64)),
  ])();
  return type ? wrapped(result, type) : result;
}

export const wrapped = (value: bigint, { bits, signed }: IntegerType): bigint =>
  signed ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value);

const FLOAT_EDGES = [0, 0.1, 0.5, 1, 1.5, 2.5, 1e-7, 1e-38, 1e-45, 2 ** 24 + 1, 2 ** 31, 2 ** 53, 1e19, 3.4e38];

/** Always finite, and always written as a float. */
export function mutateFloat(value: number, context: MutationContext): string {
  const { random } = context;
  const sign = random.pick([1, 1, -1]);
  const result = random.pick([
    () => -value,
    () => value + sign * random.pick([1, 0.5, 0.001]),
    () => value * random.pick([0.1, 0.5, 2, 10, 1 + 2 ** -23]),
    () => sign * random.pick(FLOAT_EDGES),
    () => (sign * random.below(100_000)) / 1000,
    () => sign * random.below(1000) * 10 ** (random.below(41) - 20),
    () => Number(mutateInteger(0n, context)),
  ])();
  if (Object.is(result, -0)) return "-0.0";
  return String(Number.isFinite(result) ? result : 0).replace(/^-?\d+$/, "$&.0");
}

/** Just past the sizes of the usual counters and buffers. */
const LONG = [17, 33, 65, 129, 257, 1025];

/** Changes the length or order of anything made of items: characters, words, lines, arguments, an array. */
export function reshape<T>(items: T[], fresh: () => T, { random, dictionary }: MutationContext): T[] {
  const from = random.below(items.length + 1);
  const to = from + 1 + random.below(Math.max(1, items.length - from));
  const limits = dictionary.integers.filter((n) => n > 1n && n <= 1024n).map(Number);
  const length = () =>
    limits.length > 0 && random.oneIn(2) ? random.pick(limits) + random.below(3) - 1 : random.pick(LONG);
  const cycled = (unit: T[]) => Array.from({ length: length() }, (_, i) => unit[i % unit.length] ?? fresh());
  const several = (count: number) => Array.from({ length: count }, fresh);
  return random.pick([
    () => items.toSpliced(from, 0, fresh()),
    () => [...items, fresh()],
    () => items.toSpliced(random.below(items.length), 1),
    () => items.toSpliced(from, to - from),
    () => items.slice(0, from),
    () => [...items.slice(0, to), ...items.slice(from)],
    () => [...items.slice(from), ...items.slice(0, from)],
    () => items.toSpliced(from, 0, ...cycled(items.slice(from, from + 1))),
    () => cycled(items),
    () => several(1 + random.below(3)),
    () => several(random.below(24)),
  ])();
}

/** C's white space, and a line's end as Windows writes it. */
const SPACES = [" ", "\t", "\n", "\v", "\f", "\r", "\r\n"];
/** Where bytes and characters, or C's classes and Unicode's, part ways. */
const ODD = ["\0", "\x01", "\x1b", "\x7f", "\u0085", "\u00a0", "é", "É", "ß", "٣", "€", "\u2003", "😀"];
/** The ends of the ASCII ranges, and their neighbours. */
const RANGE_ENDS = [..."/09:@AZ[`az{"];
/** Read differently by `strtol`, `scanf` and Rust's `parse`. */
const NUMBER_FORMS = ["+#", "-#", "0#", "0x#", " #", "# ", "#\n", "#x", "#.", "#.5", "#e1", "+-#", "-", "-0"];
const NUMBER = /-?\d+(\.\d+)?/g;
export const LINE = /[^\n]*\n|[^\n]+/g;
const LONGEST = 8192;

/** `others` are texts that stand in the same place in other vectors. */
export function mutateText(whole: string, others: string[], context: MutationContext): string {
  const { random } = context;
  const text = cut(whole);
  const numbers = [...text.matchAll(NUMBER)];
  if (numbers.length > 0 && random.below(3) < (/\p{L}/u.test(text) ? 1 : 2)) {
    const { 0: number, index } = random.pick(numbers);
    return text.slice(0, index) + mutateNumeral(number, context) + text.slice(index + number.length);
  }

  const characters = [...text];
  const other = () => cut(random.pick([text, ...others]));
  const piece = () => randomPiece(other(), context);
  const at = () => random.below(characters.length + 1);
  const splitBy = (part: RegExp) => {
    const parts = (some: string): string[] => some.match(part) ?? [piece()];
    const spare = parts(other());
    return reshape(parts(text), () => random.pick(spare), context).join("");
  };
  const result = random.pick([
    () => characters.toSpliced(at(), 0, piece()).join(""),
    () => characters.toSpliced(at(), 1, piece()).join(""),
    () => characters.map((character) => (random.oneIn(4) ? piece() + character : character)).join(""),
    () => (random.oneIn(2) ? piece() + text : text + piece()),
    () => text.replace(/\s/g, (space) => (random.oneIn(2) ? random.pick(SPACES) : space)),
    () => characters.slice(0, at()).join("") + other(),
    () => reshape(characters, piece, context).join(""),
    () => splitBy(/\S+\s*/g),
    () => splitBy(LINE),
    () => mutateNumbers(text, context),
    () => (random.oneIn(2) ? text.toUpperCase() : text.toLowerCase()),
  ])();
  return cut(result);
}

/** Changes most numbers at once, since a sum or a product overflows only when its terms are large together. */
export function mutateNumbers(text: string, context: MutationContext): string {
  const change = (numeral: string) => (context.random.oneIn(4) ? numeral : mutateValue(numeral, context));
  return cut(text.replace(NUMBER, change));
}

/** Never in the middle of a character. */
const cut = (text: string): string =>
  text.length > LONGEST ? text.slice(0, LONGEST).replace(/\p{Surrogate}$/u, "") : text;

function mutateNumeral(numeral: string, context: MutationContext): string {
  if (context.random.oneIn(4)) return context.random.pick(NUMBER_FORMS).replace("#", numeral);
  return mutateValue(numeral, context);
}

function mutateValue(numeral: string, context: MutationContext): string {
  return numeral.includes(".")
    ? mutateFloat(Number(numeral), context)
    : String(mutateInteger(BigInt(numeral), context));
}

function randomPiece(like: string, { random, dictionary }: MutationContext): string {
  return random.pick([
    () => random.pick(SPACES),
    () => random.pick(ODD),
    () => random.pick(RANGE_ENDS),
    () => String.fromCharCode(32 + random.below(95)),
    () => random.pick([" ", ...dictionary.words]),
    () => random.pick([" ", ...like]),
  ])();
}

/** An argument or a C string ends at a NUL. */
export const withoutNul = (text: string): string => text.replaceAll("\0", "");

/** A class of characters that is wrong by one member shows on this, where a random character would seldom meet it. */
export const PRINTABLE = String.fromCharCode(...Array.from({ length: 95 }, (_, index) => 32 + index));
