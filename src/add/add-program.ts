/** From one program's C and samples to its folder in a corpus. */
import { BrokenProgram } from "../domain/fault.ts";
import { thoseThatFit } from "../domain/packed-vectors.ts";
import type { Vector } from "../domain/vector.ts";
import type { BuiltProject } from "../grading/build/built-project.ts";
import { checkProgram } from "../grading/check.ts";
import { measureCoverage, type MeasuredCoverage } from "../grading/coverage.ts";
import { grownAnswerer } from "../grading/differential/answers.ts";
import { calibrateOnce } from "../grading/differential/calibration.ts";
import { Oracle } from "../grading/differential/oracle.ts";
import type { Grader } from "../grading/grader.ts";
import { buildHarness } from "../grading/vectors/observe.ts";
import type { Box } from "../sandbox/sandbox.ts";
import { buildSource } from "./build-source.ts";
import { DraftProgram } from "./draft-program.ts";
import { makeGivenVectors } from "./given-vectors.ts";
import { grow } from "./grow.ts";
import { blameStrayLink } from "./includes.ts";
import type { AddOptions } from "./options.ts";
import { type RecordedTests, recordTests } from "./recording/project-tests.ts";
import { type Dropped, givesSamples, GROWN, originOf } from "./samples.ts";
import { HOW_TO_ADD_MAIN, type ProgramToAdd } from "./sources.ts";

export interface Added {
  program: string;
  status: "added";
  path: string;
  vectors: { tests: number; samples: number; grown: number };
  /** If the project's tests were run. `runs` are those of the program. */
  tests?: { command: string; runs: number; set_aside: RecordedTests["setAside"] };
  /** Samples, and then inputs that the search found. */
  dropped: Dropped[];
  /** By the samples, and by all the vectors. */
  coverage?: { before: MeasuredCoverage; after: MeasuredCoverage };
  /** What could not be done, though the program is sound. */
  warnings: string[];
}

export interface NotAdded {
  program: string;
  status: "not_added";
  reason: string;
}

interface AddRequest {
  grader: Grader;
  options: AddOptions;
  samples: Vector[];
  /** Those of --packages. */
  packages: string[];
}

export async function addProgram(source: ProgramToAdd, request: AddRequest): Promise<Added | NotAdded> {
  const draft = new DraftProgram(request.options.to, source.name);
  try {
    const ofProject = await buildSource(draft, source, request, async (box, built) => ({
      built,
      tests: await runTests(box, built, source, request),
    }));
    const made = await makeVectors(draft, source, request, ofProject);
    request.grader.stopping.throwIfAborted();
    return { program: source.name, status: "added", path: draft.publish(), ...made };
  } catch (error) {
    if (!(error instanceof BrokenProgram)) throw error;
    return { program: source.name, status: "not_added", reason: withAdvice(error.message, source) };
  } finally {
    draft.discard();
  }
}

async function runTests(box: Box, built: BuiltProject, source: ProgramToAdd, { grader, options }: AddRequest) {
  const command = options.test ?? built.testCommand;
  if (!command) return undefined;
  grader.notify(`${source.name}: running its tests with \`${command}\``);
  return recordTests(box, built, source, { command, timeoutSecs: grader.caps.buildTimeoutSecs });
}

async function makeVectors(
  draft: DraftProgram,
  source: ProgramToAdd,
  request: AddRequest,
  { built, tests }: { built?: BuiltProject; tests?: RecordedTests } = {},
) {
  const { grader, options } = request;
  const program = await draft.read();
  const { c } = program;
  if (!c) throw new BrokenProgram("It has no C.");
  const harness = await buildHarness(grader, program);
  const tell = (step: string) => grader.notify(`${program.name}: ${step}`);
  const warnings: string[] = [];
  const orWarn = (what: string) => (error: unknown) => {
    if (!(error instanceof BrokenProgram)) throw error;
    warnings.push(`${what}: ${error.message}`);
    return undefined;
  };

  tell("building the C, and recording its answers");
  const given = await makeGivenVectors(request.samples, tests, { grader, harness, c, source, options, built });
  const { inputs: samples, findings, unsanitized } = given;
  warnings.push(...given.warnings);
  for (const { place, what } of findings)
    warnings.push(`Undefined behaviour that changes no answer, at ${place}: ${what}`);
  if (unsanitized !== undefined) warnings.push(`The sanitizers did not check the C: ${unsanitized}`);
  // What a search would find is then the C's ways of giving up, which make no test of its work.
  if (given.vectors.length === 0 && givesSamples(options)) throw noneUsable(given.dropped);

  const search = async () => {
    tell("searching for inputs that reach more of it");
    // The user's samples stand as the C answers them. What we add must not hang on a choice of the C library's.
    const calibrated = await calibrateOnce(grader, { harness, c, own: given.vectors });
    return grader.withOwnBox((box) => {
      const oracleWithin = (timeoutSecs: number) =>
        new Oracle(box, { ...harness, timeoutSecs }, { ...calibrated, fixesDate: true }, grownAnswerer(program));
      return grow({ box, harness, c, samples, kept: given.vectors, most: options.grow, oracleWithin });
    });
  };
  const grown = options.grow === 0 ? undefined : await search().catch(orWarn("No search was made"));
  if (grown?.cutShort) warnings.push("A time limit cut the search short, so another might give other vectors.");
  const recorded = {
    vectors: [...given.vectors, ...(grown?.vectors ?? [])],
    dropped: [...given.dropped, ...(grown?.dropped ?? [])],
  };
  if (recorded.vectors.length === 0) throw noneUsable(recorded.dropped);

  tell("checking the vectors, and measuring their coverage");
  const { vectors, dropped } = await keepValidVectors(draft, grader, recorded.vectors);
  const ofSamples = vectors.filter(({ name }) => !name.startsWith(GROWN));
  const countFrom = (origin: string) => vectors.filter((vector) => originOf(vector) === origin).length;
  const measure = (some: Vector[]) => grader.withOwnBox((box) => measureCoverage(box, harness, c, some));
  const measuring = measure(vectors);
  const coverage = await Promise.all([ofSamples.length === vectors.length ? measuring : measure(ofSamples), measuring])
    .then(([before, after]) => ({ before, after }))
    .catch(orWarn("Coverage is not measured"));
  return {
    vectors: { tests: countFrom("tests"), samples: countFrom("samples"), grown: countFrom("grown") },
    tests: tests && { command: tests.command, runs: tests.runs, set_aside: tests.setAside },
    dropped: [...recorded.dropped, ...dropped],
    coverage,
    warnings,
  };
}

/** Writes the vectors, and leaves those that pass the check of `bench validate`, which uses the C's own build. */
async function keepValidVectors(draft: DraftProgram, grader: Grader, recorded: Vector[]) {
  const fitting = thoseThatFit(recorded);
  draft.writeVectors(fitting);
  const check = await checkProgram(grader, await draft.read(), true);
  if (check.broken !== undefined) throw new BrokenProgram(check.broken);
  if (check.trivial) {
    throw new BrokenProgram(
      "It prints nothing and exits with 0 on every input, so a translation that does nothing would pass. " +
        "Give --inputs or --args on which it does more.",
    );
  }
  const vectors = recorded.filter(({ name }) => check.counted.includes(name));
  if (vectors.length < recorded.length) draft.writeVectors(vectors);
  const tooLarge = recorded.filter((vector) => !fitting.includes(vector));
  const noRoom = tooLarge.map(({ name }) => ({
    vector: name,
    reason: "the corpus has no room for its files and output",
  }));
  const dropped = [...check.leftOut, ...noRoom].map(({ vector, reason }) => ({
    input: vector,
    reason,
    grown: vector.startsWith(GROWN),
  }));
  return { vectors, dropped };
}

function noneUsable(dropped: Dropped[]): BrokenProgram {
  const reasons = dropped.slice(0, 5).map(({ input, reason }) => `\n${input}: ${reason}`);
  return new BrokenProgram(`No input has an answer that a translation could be held to.${reasons.join("")}`);
}

function withAdvice(reason: string, { strayLinks }: ProgramToAdd): string {
  const blamed = blameStrayLink(reason, strayLinks);
  if (blamed) return blamed;
  if (/undefined reference to .main'|build makes no executable/.test(reason)) return `${reason}\n${HOW_TO_ADD_MAIN}`;
  if (!reason.includes("undefined reference")) return reason;
  return `${reason}\nName the program's other .c files too, or its libraries in --cflags.`;
}
