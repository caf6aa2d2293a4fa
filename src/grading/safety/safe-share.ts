/** The share of a translation that is safe Rust. docs/safety.md says why it is weighed as it is. */
import { sum } from "../../domain/lists.ts";
import type { Safety } from "../../domain/measures/schemas.ts";
import { inKeptBox } from "../grader.ts";
import type { Scoring } from "../metrics/measure.ts";
import { type JudgedFunction, judgeFunctions, shownPlace } from "./functions.ts";
import { findPlacesRun, type Places } from "./places-run.ts";

const FUNCTIONS_SHOWN = 10;

type SafeShare = Pick<Safety, "safe_share" | "unsafe_functions" | "unsafe_outside_boundary">;

/** The figures, or why there are none. */
export async function measureSafeShare(scoring: Scoring): Promise<SafeShare | string> {
  const { program, submission, tested } = scoring;
  const check = tested?.check ?? (await scoring.records.check(scoring.programHash));
  const code = { builder: await scoring.builder(), files: submission.files, program, check };
  const judged = await inKeptBox(scoring, (box) => judgeFunctions(box, code));
  if (typeof judged === "string") return `the compiler's view of it cannot be had: ${judged}`;
  const outside = { unsafe_outside_boundary: judged.outsideBoundary.length };
  if (judged.functions.every(isSafe)) return { ...outside, safe_share: 1 };

  const places = await findPlacesRun(scoring, judged.hasDebugAssertions);
  if (typeof places === "string") return `it does not build for measuring: ${places}`;
  return { ...outside, ...weigh(judged.functions, places) };
}

const isSafe = ({ whyUnsafe }: JudgedFunction) => whyUnsafe === null;

/** Safe code counts once it has run, so padding gains nothing. An unsafe function counts once it is in the binary. */
function weigh(functions: JudgedFunction[], places: Places): Omit<SafeShare, "unsafe_outside_boundary"> {
  // Where no test fits the interface, nothing is linked, and then all that was compiled counts.
  const inBinary = [...places.ran, ...places.neverRan];
  const linked = new Set(inBinary.length > 0 ? inBinary : functions.flatMap((each) => each.places));
  const ran = places.ran.length > 0 ? new Set(places.ran) : linked;
  // A table of the vectors' answers must not hide the unsafe code behind it.
  const ranAtAll = new Set([...ran, ...(places.ranOnNewInputs ?? [])]);

  // Functions that a macro writes share their places, and each place counts once.
  const counted = new Set<string>();
  const countNew = (some: string[]) => some.filter((place) => !counted.has(place) && counted.add(place)).length;
  const unsafe = functions
    .filter((each) => !isSafe(each))
    .map(({ name, file, line, whyUnsafe, places: own }) => {
      const run = own.filter((place) => ranAtAll.has(place));
      const size = countNew(run.length > 0 ? run : own.filter((place) => linked.has(place)));
      return { name, file: shownPlace(file), line, size, why: whyUnsafe ?? "" };
    })
    .filter(({ size }) => size > 0);
  const safeSize = sum(functions.filter(isSafe).map((each) => countNew(each.places.filter((it) => ran.has(it)))));
  const unsafeSize = sum(unsafe.map(({ size }) => size));
  if (unsafeSize === 0) return { safe_share: 1 };
  return {
    // Rounded down, so that 1 means all.
    safe_share: Math.floor((1000 * safeSize) / (safeSize + unsafeSize)) / 1000,
    unsafe_functions: unsafe.sort((a, b) => b.size - a.size).slice(0, FUNCTIONS_SHOWN),
  };
}
