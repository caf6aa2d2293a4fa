/**
 * Recognises a test that no translation can pass. There is no reference solution to try, and leaving out a good test
 * could pass a wrong translation, so a test stays in unless the evidence is plain.
 */
import type { JobResult } from "../../sandbox/sandbox.ts";
import { type OutlinedCrate, testsIn } from "./outline.ts";

/** What one test's text holds. */
export interface TestText {
  /** It says that it has passed by ending the process, which is what a translation must not do. */
  endsWithExit: boolean;
  /** Its own, and those of all that its file holds besides tests and imports. */
  words: string[];
  /** Literals that look like paths, and constants that could hold one. */
  fileNames: string[];
}

export function readTestText(crate: OutlinedCrate, root: string, path: string): TestText {
  const namesakes = testsIn(crate, root).filter(({ name }) => name === path.split("::").at(-1));
  const words = namesakes.flatMap((test) => test.words);
  const paths = namesakes.flatMap(({ strings }) => strings).filter((text) => /[./]/.test(text) && !/\s/.test(text));
  return {
    endsWithExit: namesakes.at(-1)?.endsWithExit ?? false,
    words: [...words, ...crate.outline(root).wordsOutsideTests],
    fileNames: [...paths, ...words.filter((word) => /^[A-Z][A-Z\d_]{2,}$/.test(word))],
  };
}

/**
 * Of a test that failed without entering a function of the stubs: whether a translation could still change that,
 * through a constant, a macro or a type's size, or through a file that an earlier test would have written.
 */
export function mayDependOnTranslation(
  crate: OutlinedCrate,
  test: TestText,
  earlier: TestText[],
  run: JobResult,
): boolean {
  const stderr = run.stderr.toString();
  const written = new Set(earlier.flatMap(({ fileNames }) => fileNames));
  if (test.fileNames.some((file) => written.has(file))) return true;
  if (crate.interfaces.some(({ path }) => stderr.includes(`panicked at ${path}:`))) return true;
  if (/\bOs \{ code: \d+|\(os error \d+\)/.test(stderr)) return false;
  // The supporting code has stubs of its own, which no contestant may fill in.
  if (/^not (yet )?implemented/m.test(stderr)) return false;
  // The machine may only be busy.
  if (run.stopped === "timeout" || run.startError) return true;

  const stubs = crate.interfaces.map(({ path }) => crate.outline(path));
  const declared = new Set(stubs.flatMap(({ constantsAndTypes, macros }) => [...constantsAndTypes, ...macros]));
  return test.words.some((word) => declared.has(word));
}
