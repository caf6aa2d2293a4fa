/** Runs a crate's counted tests against a translation. */
import { passedEveryVector } from "../../domain/outcome.ts";
import type { CrateProgram } from "../../domain/program.ts";
import type { TestRecord } from "../../domain/records.ts";
import { testName } from "../../domain/tested-crate.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { VectorVerdict } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { AttemptToGrade } from "../attempt.ts";
import { shortLimitSecs } from "../vectors/judge.ts";
import { unpackLibrary } from "./library.ts";
import { outlineCrate, testsIn } from "./outline.ts";
import { compileTests, describeFailure, runTest, type Test, type TestRun, type TestSetup } from "./test-program.ts";

/** For one test. CRUST-bench allows as much for all of a project's together. */
const DEFAULT_TIMEOUT_SECS = 60;

/** `heldOut` are among the counted tests, which are in cargo's order. */
export async function judgeTests(attempt: AttemptToGrade<CrateProgram>, binary: Buffer, heldOut: string[]) {
  const { grader, program, check, audit } = attempt;
  const crate = await outlineCrate(grader, program.crate);
  const timeoutSecs = grader.testTimeoutSecs ?? DEFAULT_TIMEOUT_SECS;
  const judge = (box: Box) =>
    judgeEach({ box, timeoutSecs, crate, library: unpackLibrary(box, binary), audit }, check?.counted ?? [], heldOut);
  // After a pass, the box is kept for the scores.
  return attempt.withBox(judge, passedEveryVector);
}

async function judgeEach(setup: TestSetup, counted: string[], heldOut: string[]): Promise<TestRecord> {
  const { box, crate, timeoutSecs } = setup;
  const verdicts: VectorVerdict[] = [];
  const leftFiles: (Test & { isHeldOut: boolean })[] = [];
  const timedOut = { visible: false, heldOut: false };
  for (const root of crate.testRoots) {
    const prefix = testName(crate, root, "");
    const names = counted.filter((name) => name.startsWith(prefix));
    if (names.length === 0) continue;
    const program = await compileTests(setup, root);
    if ("errors" in program) {
      const errors = excerpt(errorsOutside(heldOut, setup, program.errors).join("\n"), 1500);
      verdicts.push(
        ...names.map((name) => failed(name, `does not fit its interface, so ${root} does not compile: ${errors}`)),
      );
      continue;
    }
    for (const name of names) {
      const test = { program, path: name.slice(prefix.length), isHeldOut: heldOut.includes(name) };
      // The visible tests decide on a retry and its feedback, so a held-out test's time-out shortens none of them.
      const hasFailed = timedOut.visible || (test.isHeldOut && timedOut.heldOut);
      const limit = hasFailed ? shortLimitSecs(timeoutSecs) : timeoutSecs;
      const { run, shown } = await runAloneOrInOrder({ ...setup, timeoutSecs: limit }, test, leftFiles);
      // One that timed out only among earlier tests' files may owe that to a held-out test.
      if (shown.stopped === "timeout") timedOut[test.isHeldOut ? "heldOut" : "visible"] = true;
      if (run.passed && changedFiles(run)) leftFiles.push(test);
      if (run.passed) verdicts.push({ vector: name, outcome: "passed" });
      else if (run.stopped === "timeout" && limit < timeoutSecs) verdicts.push({ vector: name, outcome: "not_run" });
      else verdicts.push(failed(name, describeFailure(shown, box, limit)));
    }
  }
  return {
    verdicts: verdicts.filter(({ vector }) => !heldOut.includes(vector)),
    ...(heldOut.length > 0 && { heldOut: verdicts.filter(({ vector }) => heldOut.includes(vector)) }),
  };
}

/** Under cargo, a test finds the files that earlier ones wrote. One that fails without them is given them. */
async function runAloneOrInOrder(setup: TestSetup, test: Test, earlier: (Test & { isHeldOut: boolean })[]) {
  const alone = await runTest(setup, test);
  if (alone.passed || alone.stopped || earlier.length === 0) return { run: alone, shown: alone };
  const run = await runTest(setup, test, earlier);
  // What it prints could come from a held-out test's files.
  return { run, shown: run.setupFailed || earlier.some(({ isHeldOut }) => isHeldOut) ? alone : run };
}

function changedFiles({ before, after }: TestRun): boolean {
  const [was, is] = [before, after].map((files) => files?.map(({ path, sha256 }) => `${path} ${sha256}`).sort());
  return was?.join() !== is?.join();
}

/** The errors that are not in a held-out test's own lines. */
function errorsOutside(heldOut: string[], { crate }: TestSetup, errors: string[]): string[] {
  const names = heldOut.map((name) => name.split("::").at(-1));
  return errors.filter((error) => {
    const [, path = "", line] = /^(.+?):(\d+):\d+: /.exec(error) ?? [];
    const hidden = testsIn(crate, path).filter(({ name }) => names.includes(name));
    return !hidden.some(({ firstLine, lastLine }) => firstLine <= Number(line) && Number(line) <= lastLine);
  });
}

function failed(name: string, actual: string): VectorVerdict {
  return { vector: name, outcome: "failed", mismatches: [{ what: "run", expected: "a pass", actual }] };
}
