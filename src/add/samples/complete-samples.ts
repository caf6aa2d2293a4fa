/** Completes the samples with the files that the C opens, and says which it did not find. */
import { basename, relative } from "node:path";
import type { OriginalC } from "../../domain/program.ts";
import { listFirst } from "../../domain/text/display.ts";
import type { Vector } from "../../domain/vector.ts";
import { buildOriginalOnce } from "../../grading/build/original.ts";
import type { Grader } from "../../grading/grader.ts";
import type { Harness } from "../../grading/vectors/harness.ts";
import type { AddOptions } from "../options.ts";
import { homeOf } from "./read-workloads.ts";
import { type BuiltFiles, builtFinder, folderFinder } from "../recording/project-files.ts";
import { findSampleFiles } from "../recording/sample-files.ts";
import { namesInput } from "./samples.ts";
import type { ProgramToAdd } from "../sources/find-programs.ts";

/** A file that the C looked for in vain on samples that then failed. */
export interface MissedFile {
  path: string;
  /** A file of that name in the project, relative to it. */
  namesake?: string;
}

export interface CompletedSamples {
  samples: Vector[];
  /** Those with a namesake come first. */
  missed: MissedFile[];
  /** They speak of `missed` too. */
  warnings: string[];
}

export interface SampleRequest {
  grader: Grader;
  harness: Harness;
  c: OriginalC;
  source: ProgramToAdd;
  options: AddOptions;
  built?: BuiltFiles;
}

/** Gives the samples the project's files that the C opens, unless `--files` has said which. Call it before taking a box. */
export async function completeSamples(given: Vector[], request: SampleRequest): Promise<CompletedSamples> {
  const { grader, harness, c, source, options, built } = request;
  if (given.length === 0) return { samples: [], missed: [], warnings: [] };
  // A sample that is a file may include its neighbours.
  const beside = options.inputs !== undefined && options.args.some(namesInput) ? [options.inputs] : [];
  const finders = [...beside, homeOf(source.typed)].map(folderFinder);
  if (built) finders.push(await builtFinder(built));
  const original = await buildOriginalOnce(grader, harness.program, c);
  const found = await grader.withOwnBox((box) =>
    findSampleFiles(box, harness, original, given, options.files === undefined ? finders : []),
  );

  const paths = [...new Set(found.flatMap(({ missed }) => missed))];
  const all = paths.map((path) => ({ path, namesake: findNamesake(path, source) }));
  const missed = [...all.filter(({ namesake }) => namesake), ...all.filter(({ namesake }) => !namesake)];
  const tooLarge = [...new Set(found.flatMap((each) => each.tooLarge))];
  const warnings = [
    ...(missed.length > 0 ? [describeMissed(missed)] : []),
    ...(tooLarge.length > 0
      ? [`Samples go without ${listFirst(tooLarge, 3)}, for size. --files gives them all the same.`]
      : []),
  ];
  return { samples: found.map(({ sample }) => sample), missed, warnings };
}

function findNamesake(path: string, { root, files }: ProgramToAdd): string | undefined {
  const namesakes = files.filter(({ location }) => basename(location) === basename(path));
  return namesakes.map(({ location }) => relative(root, location)).find((each) => each !== path);
}

function describeMissed(missed: MissedFile[]): string {
  const [first] = missed;
  const start = "Samples failed where the C did not find";
  if (!first?.namesake)
    return `${start} ${listFirst(
      missed.map(({ path }) => path),
      3,
    )}.`;
  return `${start} ${first.path}. The project has ${first.namesake}: point the C to it with --args.`;
}
