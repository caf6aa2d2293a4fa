/** Lists a crate's tests by building them against its stubs, and finds out which of them can judge a translation. */
import { BrokenProgram } from "../../domain/fault.ts";
import type { CrateProgram } from "../../domain/program.ts";
import type { CheckRecord } from "../../domain/records.ts";
import { testName } from "../../domain/tested-crate.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { JobResult } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import { buildLibrary, prepareDependencies, unpackLibrary } from "./library.ts";
import { markingStubs, outlineCrate, type OutlinedCrate, testsIn } from "./outline.ts";
import { compileTests, describeFailure, listTests, runTest, type TestSetup } from "./test-program.ts";

/** Stubs compute nothing, so a test that lasts longer is waiting for something that they will never do. */
const LONGEST_WAIT_SECS = 10;

type Survey = Required<Pick<CheckRecord, "counted" | "leftOut" | "ignored" | "passedByStubs">>;

/** Throws `BrokenProgram` if the stubs do not build. */
export async function checkTests(grader: Grader, program: CrateProgram) {
  const found = await surveyStubs(grader, await outlineCrate(grader, program.crate));
  const survey = unlessTooFew(found);
  if (survey.counted.length === 0) return { ...survey, broken: whyNoTest(found) };
  return { ...survey, trivial: survey.passedByStubs.length === survey.counted.length };
}

async function surveyStubs(grader: Grader, crate: OutlinedCrate): Promise<Survey> {
  const crates = await prepareDependencies(grader, crate);
  return grader.withOwnBox(async (box) => {
    const mark = `${box.paths.work}/.entered`;
    const files = [...crate.support, ...markingStubs(crate, mark)];
    const stubs = await buildLibrary(box, crates, crate, files);
    if (!stubs.ok) throw new BrokenProgram(`The interfaces do not build: ${excerpt(stubs.errors, 1000)}`);
    const shortLimit = Math.min(grader.testTimeoutSecs ?? Infinity, LONGEST_WAIT_SECS);
    return surveyTests({ box, timeoutSecs: shortLimit, crate, library: unpackLibrary(box, stubs.binary) }, mark);
  });
}

function whyNoTest({ counted, leftOut: [first], ignored }: Survey): string {
  const how = counted.length > 0 ? "Most of its tests are unusable" : "No test is usable";
  if (first) return `${how}. ${first.vector}: ${first.reason}`;
  return ignored.length > 0 ? "No test is usable: each is marked #[ignore]." : "The crate has no test.";
}

/** A crate that has lost most of its tests loses the rest: they would pass a translation of which most is wrong. */
function unlessTooFew(survey: Survey): Survey {
  const { counted, leftOut } = survey;
  if (leftOut.length <= counted.length) return survey;
  const reason = `only ${counted.length} of the ${counted.length + leftOut.length} tests can be used, too few to judge by`;
  const rest = counted.map((vector) => ({ vector, cause: "fails" as const, reason }));
  return { ...survey, counted: [], passedByStubs: [], leftOut: [...leftOut, ...rest] };
}

/** The flag for the crates that the compiler misses. */
function suggestCratesFlag(errors: string[]): string {
  const missed = /(?:unlinked crate|undeclared crate or module|unresolved import|find crate for) `([a-z]\w*)`/g;
  const names = new Set([...errors.join("\n").matchAll(missed)].map(([, name]) => name));
  return names.size > 0 ? `. If the manifest lacks a crate, add it with --crates ${[...names].join(",")}` : "";
}

async function surveyTests(setup: TestSetup, mark: string): Promise<Survey> {
  const { box, crate, timeoutSecs } = setup;
  const survey: Survey = { counted: [], leftOut: [], ignored: [], passedByStubs: [] };
  const leaveOut = (vector: string, reason: string) => survey.leftOut.push({ vector, cause: "fails", reason });
  const earlier: TestText[] = [];
  for (const root of crate.testRoots) {
    const program = await compileTests(setup, root);
    if ("errors" in program) {
      const reason = `it does not build against the interfaces: ${excerpt(program.errors.join("; "), 300)}${suggestCratesFlag(program.errors)}`;
      const names = testsIn(crate, root).map(({ name }) => name);
      // A file that is not even made of Rust's tokens has no outline, and must not be passed over in silence.
      const isUnreadable = crate.outline(root).wordsOutsideTests.length === 0;
      for (const name of isUnreadable ? ["*"] : names) leaveOut(testName(crate, root, name), reason);
      continue;
    }
    const [all, ignored] = await Promise.all([listTests(setup, program), listTests(setup, program, "--ignored")]);
    survey.ignored.push(...ignored.map((path) => testName(crate, root, path)));
    for (const path of all.filter((each) => !ignored.includes(each))) {
      const [name, text] = [testName(crate, root, path), readTestText(crate, root, path)];
      const run = await runTest({ ...setup, instrument: { output: mark } }, { program, path });
      const couldPass = run.collected.has(mark) || mayDependOnTranslation(crate, text, earlier, run);
      if (!run.passed && text.endsWithExit) {
        leaveOut(name, "it ends the process itself, so it can never be seen to return");
      } else if (!run.passed && !couldPass) {
        leaveOut(name, `it cannot pass: before any call to an interface, it ${describeFailure(run, box, timeoutSecs)}`);
      } else {
        survey.counted.push(name);
        earlier.push(text);
        if (run.passed) survey.passedByStubs.push(name);
      }
    }
  }
  return survey;
}

/** What one test's text holds. */
interface TestText {
  /** It says that it has passed by ending the process, which is what a translation must not do. */
  endsWithExit: boolean;
  /** Its own, and those of all that its file holds besides tests and imports. */
  words: string[];
  /** Literals that look like paths, and constants that could hold one. */
  fileNames: string[];
}

function readTestText(crate: OutlinedCrate, root: string, path: string): TestText {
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
 * through a constant, a macro or a type's size, or through a file that an earlier test would have written. There is no
 * reference solution to try, and leaving out a good test could pass a wrong translation, so a test stays in unless the
 * evidence is plain.
 */
function mayDependOnTranslation(crate: OutlinedCrate, test: TestText, earlier: TestText[], run: JobResult): boolean {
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
