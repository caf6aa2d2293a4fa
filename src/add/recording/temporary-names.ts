/** Gives steady names to what a test names at random or after its process, so that each recording is the same. */
import { isWithin } from "../../corpus/places.ts";
import { escapeRegex } from "../../domain/text/regex.ts";
import type { RecordedRun } from "./run-log.ts";

export interface KnownNames {
  /** From `mktemp` and its like. */
  temporary: Set<string>;
  /** The numbers in the names of the project's own files. None of them is a process's id. */
  shippedNumbers: Set<string>;
  tmp: string;
}

const SHORTEST_RANDOM_NAME = 6;
const EXTENSIONS = /(\.[a-z][a-z\d]{0,3})+$/;
const NUMBERS = /\d{4,}/g;

export const numbersIn = (names: string[]): Set<string> => new Set(names.flatMap((name) => name.match(NUMBERS) ?? []));

/** Gives a function that puts `temp1`, `temp2` and so on in their place, in the order in which it meets them. */
export function temporaryRenamer(run: RecordedRun, words: string[], known: KnownNames): (text: string) => string {
  const paths = [run.cwd, ...run.touches.map(({ path }) => path)];
  const files = new Set(
    run.touches.flatMap(({ path, state }) => (state.kind === "file" ? path.split("/").slice(-1) : [])),
  );
  const found = new Set<string>();
  for (const name of new Set([...words, ...paths].flatMap((text) => text.split(/[/\s:,="']/)))) {
    const random = randomStart(name, known.temporary) ?? randomStart(name.replace(/^-\w/, ""), known.temporary);
    if (random === undefined) continue;
    // A program may go by a file's extension.
    const stem = files.has(random) ? random.replace(EXTENSIONS, "") : random;
    found.add(stem.length >= SHORTEST_RANDOM_NAME ? stem : random);
  }
  for (const path of paths) for (const start of numberedStarts(path, run, known)) found.add(start);
  if (found.size === 0) return (text) => text;

  const longestFirst = [...found].sort((a, b) => b.length - a.length);
  const pattern = new RegExp(`(?<!\\d)(?:${longestFirst.map(escapeRegex).join("|")})(?!\\d)`, "g");
  const given = new Map<string, string>();
  const giveName = (name: string) => {
    const steady = given.get(name) ?? `temp${given.size + 1}`;
    given.set(name, steady);
    return steady;
  };
  return (text) => text.replace(pattern, giveName);
}

/** A test may add to a random name, as in `$file.gz`. */
function randomStart(name: string, temporary: Set<string>): string | undefined {
  for (let length = Math.min(name.length, 255); length >= SHORTEST_RANDOM_NAME; length--) {
    if (temporary.has(name.slice(0, length))) return name.slice(0, length);
  }
  return undefined;
}

/** Names up to a number that is `$$`. At the top of the temporary folder, any long number is `$RANDOM` or the time. */
function numberedStarts(path: string, { ancestors }: RecordedRun, known: KnownNames): string[] {
  const topOfTmp = isWithin(known.tmp, path) ? known.tmp.split("/").length : -1;
  return path.split("/").flatMap((name, depth) => {
    if (randomStart(name, known.temporary) !== undefined) return [];
    const varies = (number: string) =>
      !known.shippedNumbers.has(number) && (depth === topOfTmp || ancestors.includes(number));
    const last = [...name.matchAll(NUMBERS)].findLast(([number]) => varies(number));
    return last ? name.slice(0, last.index + last[0].length) : [];
  });
}
