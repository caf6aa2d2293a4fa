/** Lists a crate's tests by building them against its stubs, and finds out which of them can judge a translation. */
import { BrokenProgram } from "../../domain/fault.ts";
import type { CrateProgram } from "../../domain/program.ts";
import type { CheckRecord } from "../../domain/records.ts";
import { testName } from "../../domain/tested-crate.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Grader } from "../grader.ts";
import type { RunLimits } from "../vectors/harness.ts";
import { describeFailure } from "./failure.ts";
import { buildLibrary, prepareDependencies, unpackLibrary } from "./library.ts";
import { markingStubs, outlineCrate, type OutlinedCrate, testsIn } from "./outline.ts";
import { compileTests, listTests, runTest, type TestSetup } from "./test-program.ts";
import { mayDependOnTranslation, readTestText, type TestText } from "./unpassable.ts";

/** Stubs compute nothing, so a test that lasts longer is waiting for something that they will never do. */
const LONGEST_WAIT_SECS = 10;

type Survey = Required<Pick<CheckRecord, "counted" | "leftOut" | "ignored" | "passedByStubs">>;

export async function checkTests(grader: Grader, program: CrateProgram, settings: RunLimits): Promise<CheckRecord> {
  try {
    const found = await surveyStubs(grader, await outlineCrate(grader, program.crate, settings.caps), settings);
    const survey = unlessTooFew(found);
    const { counted, passedByStubs } = survey;
    return {
      ...survey,
      broken: counted.length === 0 ? whyNoTest(found) : undefined,
      undefinedBehaviour: [],
      trivial: counted.length > 0 && passedByStubs.length === counted.length,
    };
  } catch (error) {
    if (!(error instanceof BrokenProgram)) throw error;
    return { broken: error.message, counted: [], undefinedBehaviour: [], leftOut: [], trivial: false };
  }
}

async function surveyStubs(grader: Grader, crate: OutlinedCrate, settings: RunLimits): Promise<Survey> {
  const { caps, testTimeoutSecs = LONGEST_WAIT_SECS } = settings;
  const crates = await prepareDependencies(grader, crate, caps);
  return grader.withOwnBox(caps, async (box) => {
    const mark = `${box.paths.work}/.entered`;
    const files = [...crate.support, ...markingStubs(crate, mark)];
    const stubs = await buildLibrary(box, caps, crates, crate, files);
    if (!stubs.ok) throw new BrokenProgram(`The interfaces do not build: ${excerpt(stubs.errors, 1000)}`);
    const shortLimit = Math.min(testTimeoutSecs, LONGEST_WAIT_SECS);
    return surveyTests({ box, caps, timeoutSecs: shortLimit, crate, library: unpackLibrary(box, stubs.binary) }, mark);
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
