import { reshape } from "./lists.ts";
import { mutateFloat, mutateInteger, type Supply } from "./numbers.ts";

/** C's white space, and a line's end as Windows writes it. */
const SPACES = [" ", "\t", "\n", "\v", "\f", "\r", "\r\n"];
/** Where bytes and characters, or C's classes and Unicode's, part ways. */
const ODD = ["\0", "\x01", "\x1b", "\x7f", "\u0085", "\u00a0", "é", "É", "ß", "٣", "€", "\u2003", "😀"];
/** The ends of the ASCII ranges, and their neighbours. */
const RANGE_ENDS = [..."/09:@AZ[`az{"];
/** Read differently by `strtol`, `scanf` and Rust's `parse`. */
const NUMBER_FORMS = ["+#", "-#", "0#", "0x#", " #", "# ", "#\n", "#x", "#.", "#.5", "#e1", "+-#", "-", "-0"];
const NUMBER = /-?\d+(\.\d+)?/g;
const LONGEST = 8192;

/** `others` are texts that stand in the same place in other vectors. */
export function mutateText(whole: string, others: string[], supply: Supply): string {
  const { random } = supply;
  const text = cut(whole);
  const numbers = [...text.matchAll(NUMBER)];
  if (numbers.length > 0 && random.below(3) < (/\p{L}/u.test(text) ? 1 : 2)) {
    const { 0: number, index } = random.pick(numbers);
    return text.slice(0, index) + mutateNumeral(number, supply) + text.slice(index + number.length);
  }

  const characters = [...text];
  const other = () => cut(random.pick([text, ...others]));
  const piece = () => pieceOf(other(), supply);
  const at = () => random.below(characters.length + 1);
  const splitBy = (part: RegExp) => {
    const parts = (some: string): string[] => some.match(part) ?? [piece()];
    const spare = parts(other());
    return reshape(parts(text), () => random.pick(spare), supply).join("");
  };
  const result = random.pick([
    () => characters.toSpliced(at(), 0, piece()).join(""),
    () => characters.toSpliced(at(), 1, piece()).join(""),
    () => characters.map((character) => (random.oneIn(4) ? piece() + character : character)).join(""),
    () => (random.oneIn(2) ? piece() + text : text + piece()),
    () => text.replace(/\s/g, (space) => (random.oneIn(2) ? random.pick(SPACES) : space)),
    () => characters.slice(0, at()).join("") + other(),
    () => reshape(characters, piece, supply).join(""),
    () => splitBy(/\S+\s*/g),
    () => splitBy(/[^\n]*\n|[^\n]+/g),
    () => mutateNumbers(text, supply),
    () => (random.oneIn(2) ? text.toUpperCase() : text.toLowerCase()),
  ])();
  return cut(result);
}

/** Changes most numbers at once, since a sum or a product overflows only when its terms are large together. */
export function mutateNumbers(text: string, supply: Supply): string {
  const change = (numeral: string) => (supply.random.oneIn(4) ? numeral : mutateValue(numeral, supply));
  return cut(text.replace(NUMBER, change));
}

/** Never in the middle of a character. */
const cut = (text: string): string =>
  text.length > LONGEST ? text.slice(0, LONGEST).replace(/\p{Surrogate}$/u, "") : text;

function mutateNumeral(numeral: string, supply: Supply): string {
  if (supply.random.oneIn(4)) return supply.random.pick(NUMBER_FORMS).replace("#", numeral);
  return mutateValue(numeral, supply);
}

function mutateValue(numeral: string, supply: Supply): string {
  return numeral.includes(".") ? mutateFloat(Number(numeral), supply) : String(mutateInteger(BigInt(numeral), supply));
}

function pieceOf(like: string, { random, dictionary }: Supply): string {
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
