/** Sets of characters. Every class is spelt out as one, so that no engine's own idea of `\w` or of case comes in. */

/** Sorted ranges of code points that do not touch, with both ends included. */
export type CharSet = readonly (readonly [number, number])[];

const LAST = 0x10ffff;
export const ANY: CharSet = [[0, LAST]];
export const ASCII: CharSet = [[0, 0x7f]];

export function union(...sets: CharSet[]): CharSet {
  const merged: [number, number][] = [];
  for (const [low, high] of sets.flat().sort((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && low <= last[1] + 1) last[1] = Math.max(last[1], high);
    else merged.push([low, high]);
  }
  return merged;
}

export function complement(set: CharSet): CharSet {
  const starts = [0, ...set.map(([, high]) => high + 1)];
  return starts.map((low, at) => [low, (set[at]?.[0] ?? LAST + 1) - 1] as const).filter(([low, high]) => low <= high);
}

export function without(set: CharSet, removed: CharSet): CharSet {
  return complement(union(complement(set), removed));
}

export function pointOf(char: string): number {
  return char.codePointAt(0) ?? 0;
}

export function single(point: number): CharSet {
  return [[point, point]];
}

/** From the ends of its ranges: `ranges("az__")` is `[a-z_]`. */
export function ranges(ends: string): CharSet {
  return union(Array.from(ends.matchAll(/(.)(.)/gs), ([, low = "", high = ""]) => [pointOf(low), pointOf(high)]));
}

export const ASCII_CLASSES = { d: ranges("09"), s: ranges("\t\r  "), w: ranges("09AZaz__") };

const unicodeClasses = new Map<string, CharSet>();

/** The characters in a JavaScript class such as `\p{L}_`, by Node's own Unicode tables. */
export function unicodeClass(members: string): CharSet {
  const known = unicodeClasses.get(members);
  if (known) return known;
  const runs = new RegExp(`[${members}]+`, "gu");
  const found: [number, number][] = [];
  // Blocks of this size leave the surrogates in one of their own, which is skipped: they would pair up.
  for (let first = 0; first <= LAST; first += 0x800) {
    if (first === 0xd800) continue;
    const points = new Array<number>(0x800);
    for (let at = 0; at < points.length; at++) points[at] = first + at;
    for (const [run] of String.fromCodePoint(...points).matchAll(runs)) {
      found.push([pointOf(run), pointOf(run) + run.length / (first > 0xffff ? 2 : 1) - 1]);
    }
  }
  const set = union(found);
  unicodeClasses.set(members, set);
  return set;
}

/** `python` is Unicode's simple folding, with the Turkish İ and ı also taken for i. */
export type Folding = "ascii" | "unicode" | "python";

const ASCII_PAIRS = Array.from({ length: 26 }, (_, at) => [0x41 + at, 0x61 + at]);
const TURKISH_I = Array.from("iIİı", pointOf);
let caseGroups: number[][] | undefined;

export function withOtherCases(set: CharSet, folding: Folding): CharSet {
  const groups = folding === "ascii" ? ASCII_PAIRS : (caseGroups ??= findCaseGroups());
  const has = (point: number) => set.some(([low, high]) => low <= point && point <= high);
  const touched = (folding === "python" ? [...groups, TURKISH_I] : groups).filter((group) => group.some(has));
  return union(set, ...touched.flat().map(single));
}

function findCaseGroups(): number[][] {
  const groups = new Map<string, number[]>();
  for (const [low, high] of without(unicodeClass("\\p{Changes_When_Casemapped}"), single(pointOf("ı")))) {
    for (let point = low; point <= high; point++) {
      const key = String.fromCodePoint(point).toLowerCase().toUpperCase();
      groups.set(key, [...(groups.get(key) ?? []), point]);
    }
  }
  return [...groups.values()];
}
