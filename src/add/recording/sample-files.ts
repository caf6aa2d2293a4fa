/** Gives each sample the files that the C looks for: it runs with none, then with those that it missed, and so on. */
import { posix } from "node:path";
import pLimit from "p-limit";
import { isWithin } from "../../corpus/places.ts";
import { byPath } from "../../domain/files.ts";
import { sum } from "../../domain/lists.ts";
import { fileBytes, regularFiles, type VectorFile } from "../../domain/vector-files.ts";
import type { Vector } from "../../domain/vector.ts";
import { collectedUnder } from "../../grading/tool.ts";
import type { BinaryUnderTest, Harness } from "../../grading/vectors/harness.ts";
import { observe } from "../../grading/vectors/observe.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { isCompiled, RECORDING_LIMITS } from "./limits.ts";
import type { FileFinder } from "./project-files.ts";
import { readRunLog, runLogger, type FileAccess } from "./run-log.ts";

export interface SampleWithFiles {
  sample: Vector;
  /** What the C looked for and did not find, if it then failed. Relative, unless it lies outside the run folder. */
  missed: string[];
  /** What it looked for that is past the limits. */
  tooLarge: string[];
}

const SENT_AHEAD = 16;
/** A program that stops at the first file that it misses takes one for each file. */
const MOST_ROUNDS = 100;

/** The first of the `finders` that has a file gives it. */
export function findSampleFiles(
  box: Box,
  harness: Harness,
  original: BinaryUnderTest,
  samples: Vector[],
  finders: FileFinder[],
): Promise<SampleWithFiles[]> {
  // With no roots nothing is copied, and with a run's number set, the recorder need not recognise the program.
  const logger = runLogger(box.paths, "", []);
  const underTest = { ...original, instrument: { ...logger, env: { ...logger.env, OXBENCH_RUN: "1" } } };
  return pLimit(SENT_AHEAD).map(samples, async (given) => {
    let sample = given;
    for (let round = 1; ; round++) {
      const seen = await observe(box, harness, underTest, sample);
      const [run] = readRunLog(collectedUnder(seen, logger.output)).runs;
      const touches = run?.touches.map((touch) => ({ ...touch, path: fromRunFolder(run.cwd, touch.path) })) ?? [];
      const { files, tooLarge } = withWanted(sample.files ?? [], touches, finders);
      if (files.length === (sample.files ?? []).length || seen.stopped === "timeout" || round === MOST_ROUNDS) {
        return { sample, missed: seen.code === 0 ? [] : listNotFound(touches, box), tooLarge };
      }
      sample = { ...sample, files };
    }
  });
}

const fromRunFolder = (folder: string, path: string) => (isWithin(folder, path) ? posix.relative(folder, path) : path);

function withWanted(held: VectorFile[], touches: FileAccess[], finders: FileFinder[]) {
  const files = new Map(held.map((file) => [file.path, file]));
  const tooLarge = new Set<string>();
  // A larger file is one that the user named, and leaves no less room for those that the C opens beside it.
  const sizes = regularFiles(held).map((file) => fileBytes(file).length);
  let bytes = sum(sizes.filter((size) => size <= RECORDING_LIMITS.fileBytes));
  const add = (path: string, takes: (file: VectorFile) => boolean) => {
    if (files.has(path)) return;
    const file = finders.reduce<ReturnType<FileFinder["find"]>>(
      (found, finder) => found ?? finder.find(path),
      undefined,
    );
    if (file === undefined || (file !== "large" && !takes(file))) return;
    const size = file !== "large" && file.kind === "file" ? fileBytes(file).length : 0;
    if (file === "large" || files.size >= RECORDING_LIMITS.files || bytes + size > RECORDING_LIMITS.vectorBytes) {
      tooLarge.add(path);
      return;
    }
    bytes += size;
    files.set(path, file);
  };
  const addEntries = (folder: string, deep: boolean) => {
    for (const name of finders.flatMap((finder) => finder.list(folder)).sort()) {
      const path = posix.join(folder, name);
      add(path, (file) => file.kind !== "file" || !isCompiled(fileBytes(file)));
      if (deep && files.get(path)?.kind === "folder") addEntries(path, deep);
    }
  };

  for (const { use, path, state } of touches) {
    if (posix.isAbsolute(path)) continue;
    // An old output of the user's is no input.
    if (state.kind === "absent" && path !== "") add(path, (file) => use !== "write" || file.kind === "folder");
    if (use === "list" || use === "move") addEntries(path, use === "move");
  }
  return { files: [...files.values()].sort(byPath), tooLarge: [...tooLarge] };
}

function listNotFound(touches: FileAccess[], { paths }: Box): string[] {
  const written = new Set(touches.filter(({ use }) => use !== "read" && use !== "look").map(({ path }) => path));
  const absent = touches
    .filter(({ path, state }) => state.kind === "absent" && !written.has(path))
    .map(({ path }) => path);
  // Neither the folders on the way to a file, nor the settings that a program seeks in $HOME.
  const isOnTheWay = (folder: string) => touches.some(({ path }) => path.startsWith(`${folder}/`));
  return [...new Set(absent)].filter((path) => !isOnTheWay(path) && !isWithin(paths.tmp, path));
}
