/** The inputs that the user gives, as vectors that have no answer yet. */
import { isLitter } from "../../corpus/places.ts";
import type { Entry, ProgramReader } from "../../corpus/program-reader.ts";
import { readFolderFiles } from "../../corpus/vectors/read-folder-files.ts";
import type { Notify } from "../../domain/events.ts";
import { UsageError } from "../../domain/fault.ts";
import { type VectorFile, withFile } from "../../domain/vector-files.ts";
import { findPathProblem } from "../../domain/vector-paths.ts";
import { UNANSWERED, type Vector, withStdin } from "../../domain/vector.ts";
import type { AddOptions } from "../options.ts";
import { readBelow } from "../sources/user-files.ts";
import { asSampleName, nameGiver, plainName } from "../vectors/vector-names.ts";

export const INPUT = "{input}";
export const namesInput = (argv: string[]): boolean => argv.some((word) => word.includes(INPUT));

/** A file's name must not be taken for an option. */
export const asArgument = (path: string): string => (path.startsWith("-") ? `./${path}` : path);

type SampleOptions = Pick<AddOptions, "inputs" | "args" | "files">;

/** Whether the user gave any sample. If not, the one sample is a run with no input. */
export const givesSamples = ({ inputs, args, files }: SampleOptions): boolean =>
  inputs !== undefined || args.length > 0 || files !== undefined;

/** Each file with each list of arguments. With neither, the program is run once with nothing. */
export function readSamples({ inputs, args, files }: SampleOptions, notify?: Notify): Vector[] {
  if (inputs === undefined && args.some(namesInput)) {
    throw new UsageError(`${INPUT} in --args stands for each file of --inputs. Name their folder.`);
  }
  const samples = inputs === undefined ? [{ path: "", bytes: Buffer.alloc(0) }] : readInputs(inputs, notify);
  const start = files === undefined ? {} : { files: readStartingFiles(files, notify) };
  const argvs = args.length > 0 ? args : [[]];
  const giveName = nameGiver();
  return samples.flatMap(({ path, bytes }) =>
    argvs.map((argv, index) => {
      const numbered = args.length > 1 || (args.length === 1 && path === "");
      const stem = plainName([path, numbered ? `args-${index + 1}` : ""].filter(Boolean).join("-") || "no-input");
      const name = giveName(asSampleName(stem));
      const sample = { ...UNANSWERED, ...start, name, argv };
      if (!namesInput(argv)) return withStdin(sample, bytes);
      const word = asArgument(path);
      const placed = withFile({ ...sample, argv: argv.map((each) => each.split(INPUT).join(word)) }, path, bytes);
      const problem = findPathProblem(placed);
      if (problem) throw new UsageError(`The sample ${path} cannot be placed among the ${problem}.`);
      return placed;
    }),
  );
}

/** Never decoded: a byte-order mark or a CRLF is part of what the program reads. */
export function readInputs(folder: string, notify?: Notify): { path: string; bytes: Buffer }[] {
  const readAll = (reader: ProgramReader) =>
    reader
      .walk(".", ({ name }) => isLitter(name))
      .map(({ path, location }) => ({ path, bytes: reader.bytes(location) }));
  const files = readBelow(folder, readAll, notify);
  if (files.length === 0) throw new UsageError(`--inputs ${folder} holds no file. Put one sample input in each file.`);
  return files;
}

/** The user made this folder for the purpose, so its hidden files and empty folders count. */
export function readStartingFiles(folder: string, notify?: Notify): VectorFile[] {
  const isLeftOut = ({ name }: Entry) =>
    name.startsWith(".") ? /^\.(git|hg|svn|DS_Store)$/.test(name) : isLitter(name);
  return readBelow(folder, (reader) => readFolderFiles(reader, ".", { isLeftOut }), notify);
}
