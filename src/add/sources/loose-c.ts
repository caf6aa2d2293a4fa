/** Sorts C files that have no build file into programs: one for each file that defines `main` once it is compiled. */
import { decodeText, isWideText } from "../../domain/text/encoding.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { type Compilation, describeObjects, type ObjectFacts, tryLinks } from "./objects.ts";
import type { SourceFile } from "./user-files.ts";

/** The files to compile for each program, with the one that names it first. None if there is no `main`. */
export async function groupIntoPrograms(box: Box, sources: SourceFile[], how: Compilation): Promise<ObjectFacts[][]> {
  const described = await describeObjects(box, sources, how);
  // The compiler passes over NULs, and may find nothing wrong with what is left.
  const all = described.map((each) => (isWideText(decodeText(each.file.bytes)) ? { ...each, compiles: false } : each));
  const isIncluded = (part: ObjectFacts) => all.some((other) => includes(other, part));
  const mains = all.filter(({ compiles, defines }) => compiles && defines.includes("main"));
  const shared = all.filter((each) => each.compiles && !mains.includes(each));
  const broken = all.filter((each) => !each.compiles && !isIncluded(each));
  // Their build will say what is wrong.
  if (mains.length === 0) return broken.length > 0 ? [[...broken, ...shared]] : [];

  const programs = mains.map((main) => {
    const others = shared.filter((part) => ![main, ...shared].some((other) => includes(other, part)));
    return mains.length === 1 ? [main, ...others] : withWhatItUses(main, others);
  });
  if (broken.length === 0 && !mains.some(isIncluded)) return programs;

  const filesOfEach = programs.map((parts) => parts.map(({ file }) => file));
  const isWhole = await tryLinks(box, filesOfEach, how);
  const isFragment = ([main]: ObjectFacts[]) => mains.some((other) => main && includes(other, main));
  const whole = programs.filter((_, index) => isWhole[index]);
  const partial = programs.filter((parts, index) => !isWhole[index] && !isFragment(parts));
  // A file that does not compile may hold what a program lacks. If none lacks anything, it is reported by itself.
  const failing = partial.length > 0 ? partial.map((parts) => [...parts, ...broken]) : broken.map((each) => [each]);
  return [...whole, ...failing];
}

const includes = (outer: ObjectFacts, inner: ObjectFacts) => outer.includes.includes(inner.file.location);

/** As a linker takes the members of an archive, so that no program gets the helpers of another. */
function withWhatItUses(main: ObjectFacts, others: ObjectFacts[]): ObjectFacts[] {
  const taken = new Set([main, ...others.filter(({ hasConstructor }) => hasConstructor)]);
  for (const { wants } of taken) {
    for (const other of others) if (other.defines.some((name) => wants.includes(name))) taken.add(other);
  }
  return [...taken];
}
