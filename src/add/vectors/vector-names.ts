/** The file names of a new program's vectors, which also tell where each came from. */
import { FROM_TEST, GROWN, type Vector } from "../../domain/vector.ts";

export function originOf({ name }: Pick<Vector, "name">): "tests" | "samples" | "grown" {
  if (name.startsWith(GROWN)) return "grown";
  return name.startsWith(FROM_TEST) ? "tests" : "samples";
}

export const plainName = (wanted: string) => [...wanted.replace(/[^\p{L}\p{N}._-]+/gu, "-")].slice(0, 60).join("");

/** Gives file names that any system can hold, and that differ from each other by more than their case. */
export function nameGiver(): (wanted: string) => string {
  const taken = new Set<string>();
  return (wanted) => {
    const stem = plainName(wanted);
    let name = `${stem}.json`;
    for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${stem}-${copy}.json`;
    taken.add(name.toLowerCase());
    return name;
  };
}

/** So that no sample is taken for a test's run or a grown vector. */
export const asSampleName = (wanted: string): string =>
  originOf({ name: wanted.toLowerCase() }) === "samples" ? wanted : `sample-${wanted}`;
