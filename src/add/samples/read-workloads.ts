/** From the words of each `--workload` to a run with its files. */
import { readFileSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, posix } from "node:path";
import { getKind, isFile } from "../../corpus/places.ts";
import { codeOf, UsageError } from "../../domain/fault.ts";
import { MIB } from "../../domain/files.ts";
import { sum } from "../../domain/lists.ts";
import { fileBytes, fileContent, regularFiles, withFile } from "../../domain/vector-files.ts";
import { findPathProblem } from "../../domain/vector-paths.ts";
import { UNANSWERED } from "../../domain/vector.ts";
import { MOST_WORKLOAD_MIB, type Workload } from "../../domain/workload.ts";
import type { AddOptions } from "../options.ts";
import { asArgument, INPUT, namesInput, readInputs, readStartingFiles } from "./samples.ts";

type WorkloadOptions = Pick<AddOptions, "workload" | "inputs" | "files">;

const TOO_LARGE = `The workloads may hold ${MOST_WORKLOAD_MIB} MiB in all`;

/** The project's folder, of a path that the user typed. */
export const homeOf = (typed: string): string => (getKind(typed) === "folder" ? typed : dirname(typed));

/** A file is sought from the current folder, and then from `homes`. A library's client is still among the arguments. */
export function readTypedWorkloads(options: WorkloadOptions, homes: string[]): Workload[] {
  const workloads = options.workload.map((words, index) => readWorkload(String(index + 1), words, options, homes));
  const contents = workloads.flatMap(({ stdin, files }) => [
    ...(stdin ? [{ content: stdin }] : []),
    ...regularFiles(files),
  ]);
  if (sum(contents.map((each) => fileBytes(each).length)) > MOST_WORKLOAD_MIB * MIB)
    throw new UsageError(`${TOO_LARGE}.`);
  return workloads;
}

function readWorkload(name: string, typed: string[], { inputs, files }: WorkloadOptions, homes: string[]): Workload {
  const start = files === undefined ? [] : readStartingFiles(files);
  const folders = [...(files === undefined ? [] : [files]), ".", ...(inputs === undefined ? [] : [inputs]), ...homes];
  const find = (path: string) => (isAbsolute(path) ? [path] : folders.map((folder) => join(folder, path))).find(isFile);
  const { words, redirected } = splitRedirection(typed);
  let workload: Workload = { name, argv: [], files: start };

  const sample =
    inputs === undefined ? undefined : readInputs(inputs).reduce((a, b) => (b.bytes.length > a.bytes.length ? b : a));
  if (namesInput(typed) && !sample) {
    throw new UsageError(
      `${INPUT} in --workload stands for the largest file of --inputs. Name their folder, or the file.`,
    );
  }
  const sources = new Map<string, string>();
  for (const word of words) {
    if (sample && word.includes(INPUT)) {
      workload = withFile(workload, sample.path, sample.bytes);
      workload.argv.push(word.split(INPUT).join(asArgument(sample.path)));
      continue;
    }
    const [, option = "", path = word] = find(word) ? [] : (/^([^=]+=)(.+)$/.exec(word) ?? []);
    const found = find(path);
    const isInside = !isAbsolute(path) && !path.split("/").includes("..");
    const placed = isInside ? posix.normalize(path) : basename(path);
    if (found && (sources.get(placed) ?? found) !== found)
      throw new UsageError(`--workload names two files called ${placed}.`);
    if (found) {
      sources.set(placed, found);
      workload = withFile(workload, placed, readLarge(found));
    }
    workload.argv.push(found && !isInside ? option + asArgument(placed) : word);
  }
  const problem = findPathProblem({ ...UNANSWERED, name, argv: [], files: workload.files });
  if (problem) throw new UsageError(`--workload cannot have these ${problem}.`);

  if (redirected !== undefined && redirected !== INPUT) {
    const found = find(redirected);
    if (!found) throw new UsageError(`--workload reads ${redirected}, which is not a file.`);
    return { ...workload, stdin: fileContent(readLarge(found)) };
  }
  const takesSample = redirected === INPUT || (sources.size === 0 && !namesInput(words));
  return sample && takesSample ? { ...workload, stdin: fileContent(sample.bytes) } : workload;
}

function splitRedirection(typed: string[]): { words: string[]; redirected?: string } {
  const other = typed.find((word) => /^(\||\d?>>?)$/.test(word));
  if (other)
    throw new UsageError(`--workload is not run by a shell, and its output is compared. Leave out the ${other}.`);
  const at = typed.indexOf("<");
  if (at < 0) return { words: typed };
  const redirected = typed[at + 1];
  if (redirected === undefined) throw new UsageError("--workload has a < with no file after it.");
  return { words: typed.toSpliced(at, 2), redirected };
}

function readLarge(path: string): Buffer {
  if (statSync(path).size > MOST_WORKLOAD_MIB * MIB) throw new UsageError(`${TOO_LARGE}, and ${path} is larger.`);
  try {
    return readFileSync(path);
  } catch (error) {
    throw new UsageError(`--workload names ${path}, which cannot be read (${codeOf(error)}).`);
  }
}
