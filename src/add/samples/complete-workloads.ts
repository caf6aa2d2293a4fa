/** Gives each workload its client and the other files that the C opens, and refuses one that the C cannot answer. */
import { parse } from "node:path";
import { BrokenProgram } from "../../domain/fault.ts";
import type { DropInProgram, ProgramWithC } from "../../domain/program.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Vector } from "../../domain/vector.ts";
import { describeWorkload, type Workload } from "../../domain/workload.ts";
import type { Grader } from "../../grading/grader.ts";
import { answerMetered, buildOptimised, runOfWorkload, vectorOfRun } from "../../grading/metrics/metered.ts";
import { buildHarness } from "../../grading/vectors/observe.ts";
import { allSettledOrThrow } from "../../host/promises.ts";
import { isTest } from "./client-samples.ts";
import type { AddOptions } from "../options.ts";
import { folderFinder } from "../recording/project-files.ts";
import { findSampleFiles } from "../recording/sample-files.ts";
import { givesSamples } from "./samples.ts";

export interface WorkloadRequest {
  grader: Grader;
  options: AddOptions;
  samples: Vector[];
  /** The C's files and folders, as they were typed. */
  operands: string[];
  /** Where a file that the C opens is sought. */
  homes: string[];
}

/** Call it before taking a box. Throws `BrokenProgram`. */
export async function completeWorkloads(typed: Workload[], program: ProgramWithC, request: WorkloadRequest) {
  const { grader, options, homes } = request;
  if (program.type === "library") throw new BrokenProgram("--workload needs an executable or a drop-in library.");
  const given = typed.map((each) => (program.type === "drop-in" ? withClient(each, program, request) : each));
  const [harness, original] = await allSettledOrThrow([buildHarness(grader, program), buildOptimised(grader, program)]);
  if (typeof original === "string") throw new BrokenProgram(`No workload can be timed: ${original}`);

  return grader.withOwnBox(async (box) => {
    const workloads: Workload[] = [];
    for (const each of given) {
      const finders = options.files === undefined ? homes.map(folderFinder) : [];
      const [found] = await findSampleFiles(box, harness, original, [vectorOfRun(runOfWorkload(each))], finders);
      const workload = { ...each, files: found?.sample.files ?? each.files };
      const answered = await answerMetered(box, harness, original, runOfWorkload(workload));
      const refuse = (what: string) => new BrokenProgram(`On ${describeWorkload(workload)}, the C ${what}`);
      if (typeof answered === "string") throw refuse(`${answered}.`);
      // A status alone may be an answer, as that of `grep` is.
      const { code, stderr } = answered.seen;
      if (code !== 0 && stderr.length > 0) {
        throw refuse(`fails with status ${code}: ${excerpt(stderr.subarray(0, 4096).toString().trim(), 300)}`);
      }
      workloads.push(workload);
    }
    return workloads;
  });
}

function withClient(workload: Workload, program: DropInProgram, request: WorkloadRequest): Workload {
  const [first = "", ...argv] = workload.argv;
  const names = program.clients.map(({ name }) => name);
  // The project's folder may hold a build of the client, which is no input.
  if (names.includes(first))
    return { ...workload, client: first, argv, files: workload.files.filter(({ path }) => path !== first) };
  const client = findUsualClient(program, request);
  if (client !== undefined) return { ...workload, client };
  throw new BrokenProgram(`The workload could be for several clients. Begin it with one of ${names.join(", ")}.`);
}

/** That of the samples, or else the only driver, tool or client. */
function findUsualClient({ clients, vectors }: DropInProgram, { options, samples, operands }: WorkloadRequest) {
  const names = clients.map(({ name }) => name);
  const hasSamples = givesSamples(options) || options.binary !== undefined;
  const ofSamples = hasSamples ? vectors.find(({ name }) => samples.some((sample) => sample.name === name)) : undefined;
  const named = names.filter((name) => name === options.binary);
  const drivers = names.filter((name) => operands.some((path) => path.endsWith(".c") && parse(path).name === name));
  const tools = clients.filter(({ name, isFuzzTarget }) => !isFuzzTarget && !isTest(name)).map(({ name }) => name);
  return ofSamples?.client ?? [named, drivers, tools, names].find(({ length }) => length === 1)?.[0];
}
