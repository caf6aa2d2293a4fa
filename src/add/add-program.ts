/** From one program's C and samples to its folder in a corpus. */
import type { Library } from "../domain/drop-in.ts";
import { BrokenProgram } from "../domain/fault.ts";
import type { Vector } from "../domain/vector.ts";
import { describeWorkload, type Workload } from "../domain/workload.ts";
import type { MeasuredCoverage } from "../grading/coverage.ts";
import { grownAnswerer } from "../grading/differential/answers.ts";
import type { Buildable } from "../grading/differential/builds.ts";
import { calibrateOnce } from "../grading/differential/calibration.ts";
import { TOO_LONG } from "../grading/differential/explain-no-answer.ts";
import { Oracle } from "../grading/differential/oracle.ts";
import type { Grader } from "../grading/grader.ts";
import { listTargets, type SearchTarget } from "../grading/search/targets.ts";
import { buildHarness } from "../grading/vectors/observe.ts";
import { type Progress, withProgress } from "../host/progress.ts";
import { buildSource } from "./build/build-source.ts";
import { samplesForClients } from "./samples/client-samples.ts";
import { completeWorkloads } from "./samples/complete-workloads.ts";
import { DraftProgram } from "./draft-program.ts";
import { withoutEndless } from "./samples/endless-samples.ts";
import type { Dropped } from "./vectors/answered.ts";
import { type GivenVectors, makeGivenVectors } from "./vectors/given-vectors.ts";
import { grow, type Grown } from "./vectors/grow.ts";
import { blameStrayLink } from "./sources/includes.ts";
import type { AddOptions } from "./options.ts";
import { homeOf } from "./samples/read-workloads.ts";
import type { TestedLibrary } from "./recording/client-tests.ts";
import type { BuiltFiles } from "./recording/project-files.ts";
import type { RecordedTests } from "./recording/project-tests.ts";
import { givesSamples } from "./samples/samples.ts";
import { HOW_TO_ADD_MAIN, type ProgramToAdd } from "./sources/find-programs.ts";
import { keepValidVectors } from "./vectors/valid-vectors.ts";
import { originOf } from "./vectors/vector-names.ts";
import { listWeaknesses } from "./vectors/weaknesses.ts";

export interface Added {
  program: string;
  status: "added";
  path: string;
  /** Of a drop-in library. */
  library?: Omit<Library, "setAside"> & { clients: string[]; set_aside: Library["setAside"] };
  vectors: { tests: number; samples: number; grown: number };
  /** In words. Absent if none was given. */
  workloads?: string[];
  /** If the project's tests were run. `runs` are those of the program. */
  tests?: { command: string; runs: number; set_aside: RecordedTests["setAside"] };
  /** Samples, and then inputs that the search found. */
  dropped: Dropped[];
  /** By the tests and samples, and by all the vectors. */
  coverage?: { before: MeasuredCoverage; after: MeasuredCoverage };
  /** What the sanitizers found on vectors that were kept, since it changes no answer. */
  undefined_behaviour: { place: string; what: string }[];
  /** Why to pass these vectors would show little. */
  weaknesses: string[];
  /** What could not be done, though the program is sound. */
  warnings: string[];
  /** The tests or a sample ran out of time, so a calmer machine might record more. */
  timed_out?: boolean;
}

export interface NotAdded {
  program: string;
  status: "not_added";
  reason: string;
}

export interface AddRequest {
  grader: Grader;
  options: AddOptions;
  samples: Vector[];
  /** As `readTypedWorkloads` gives them, with the operands of the command. */
  workloads?: { typed: Workload[]; operands: string[] };
  /** Those of --packages. */
  packages: string[];
}

/** Says that a step begins. While it lasts, its progress is shown every ten seconds. */
interface StepReporter {
  begin(step: string): void;
  progress: Progress;
}

/** Writes the program into the corpus `options.to`. A source with `dropIn` always becomes a drop-in library. */
export function addProgram(source: ProgramToAdd, request: AddRequest): Promise<Added | NotAdded> {
  const { grader, options } = request;
  return withProgress(grader.notify, source.name, async (progress) => {
    const begin = (step: string) => {
      grader.notify(`${source.name}: ${step}`);
      progress(step);
    };
    const draft = new DraftProgram(options.to, source.name);
    try {
      const project = await buildSource(draft, source, { ...request, begin });
      const dropIn = project && "library" in project ? project : undefined;
      const offered = dropIn
        ? samplesForClients(request.samples, dropIn.clients, dropIn.tests?.inputs ?? [], { source, options })
        : request.samples;
      const { samples, warnings } =
        dropIn && !givesSamples(options)
          ? await withoutEndless(grader, draft, dropIn.clients, offered)
          : { samples: offered, warnings: [] };
      const { built, tests } = project ?? {};
      const made = await makeVectors(draft, source, { ...request, samples, built, tests }, { begin, progress });
      made.warnings.push(...warnings);
      const workloads = await addWorkloads(draft, source, request, begin);
      const library = dropIn && describeLibrary(dropIn);
      grader.stopping.throwIfAborted();
      return { program: source.name, status: "added", path: draft.publish(), library, ...made, workloads };
    } catch (error) {
      if (!(error instanceof BrokenProgram)) throw error;
      return { program: source.name, status: "not_added", reason: withAdvice(error.message, source) };
    } finally {
      draft.discard();
    }
  });
}

async function addWorkloads(
  draft: DraftProgram,
  source: ProgramToAdd,
  request: AddRequest,
  begin: StepReporter["begin"],
) {
  const { typed = [], operands = [] } = request.workloads ?? {};
  if (typed.length === 0) return undefined;
  begin("trying the workloads");
  const program = await draft.readWithC();
  const workloads = await completeWorkloads(typed, program, { ...request, operands, homes: [homeOf(source.typed)] });
  draft.writeWorkloads(workloads);
  return workloads.map(describeWorkload);
}

function describeLibrary({ library: { setAside, ...library }, clients }: TestedLibrary): Added["library"] {
  return { ...library, clients: clients.map(({ name }) => name), set_aside: setAside };
}

async function makeVectors(
  draft: DraftProgram,
  source: ProgramToAdd,
  { grader, options, samples, built, tests }: AddRequest & { built?: BuiltFiles; tests?: RecordedTests },
  steps: StepReporter,
) {
  const program = await draft.readWithC();
  const { c } = program;
  const harness = await buildHarness(grader, program);

  steps.begin("recording the C's answers");
  const given = await makeGivenVectors(samples, tests, { grader, harness, c, source, options, built }, steps.progress);
  // What a search would find is then the C's ways of giving up, which make no test of its work.
  if (given.vectors.length === 0 && givesSamples(options)) throw noneUsable(given.dropped);
  const warnings = [...given.warnings];
  if (given.unsanitized !== undefined) warnings.push(`The sanitizers did not check the C: ${given.unsanitized}.`);

  let grown: Grown | undefined;
  const answered = new Map(given.vectors.map((vector) => [vector.name, vector]));
  const targets = listTargets(
    program,
    given.inputs.map((input) => answered.get(input.name) ?? input),
  );
  if (options.grow > 0 && targets.length > 0) {
    steps.begin("searching for inputs that reach more of it");
    grown = await growVectors(grader, { harness, c, targets }, given, options.grow, steps.progress).catch(
      (error: unknown) => {
        if (!(error instanceof BrokenProgram)) throw error;
        warnings.push(`No search was made: ${error.message}`);
        return undefined;
      },
    );
  }
  if (grown?.cutShort) warnings.push("A time limit cut the search short, so another might give other vectors.");
  const recorded = [...given.vectors, ...(grown?.vectors ?? [])];
  const dropped = [...given.dropped, ...(grown?.dropped ?? [])];
  if (recorded.length === 0) throw noneUsable(dropped);

  steps.begin("checking the vectors, and measuring their coverage");
  const { vectors, leftOut, coverage, whyNoCoverage } = await keepValidVectors(draft, grader, { harness, c }, recorded);
  if (whyNoCoverage !== undefined) warnings.push(`Coverage is not measured: ${whyNoCoverage}`);
  const timedOut = tests?.timedOut === true || given.dropped.some(({ reason }) => reason.includes(TOO_LONG.why));
  const countFrom = (origin: string) => vectors.filter((vector) => originOf(vector) === origin).length;
  return {
    vectors: { tests: countFrom("tests"), samples: countFrom("samples"), grown: countFrom("grown") },
    tests: tests && { command: tests.command, runs: tests.runs, set_aside: tests.setAside },
    dropped: [...dropped, ...leftOut],
    coverage,
    undefined_behaviour: given.findings.map(({ place, what }) => ({ place, what })),
    weaknesses: listWeaknesses({ vectors, coverage: coverage?.after, growthLimit: grown?.limit, most: options.grow }),
    warnings,
    ...(timedOut && { timed_out: true }),
  };
}

async function growVectors(
  grader: Grader,
  { harness, c, targets }: Buildable & { targets: SearchTarget[] },
  given: GivenVectors,
  most: number,
  onProgress: Progress,
): Promise<Grown> {
  // The user's samples stand as the C answers them. What we add must not hang on a choice of the C library's.
  const calibrated = await calibrateOnce(grader, { harness, c, own: given.vectors });
  const variants = { ...calibrated, fixesDate: true };
  return grader.withOwnBox((box) => {
    const oracleWithin = (timeoutSecs: number) =>
      new Oracle(box, { ...harness, timeoutSecs }, variants, grownAnswerer(harness.program));
    return grow({ box, harness, c, targets, kept: given.vectors, most, oracleWithin, onProgress });
  });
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
