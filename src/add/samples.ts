/** The inputs that the user gives, as vectors that have no answer yet, and then with the C's. */
import { isLitter } from "../corpus/places.ts";
import type { ProgramReader } from "../corpus/program-reader.ts";
import type { Notify } from "../domain/events.ts";
import { UsageError } from "../domain/fault.ts";
import { type Vector, withStdin } from "../domain/vector.ts";
import type { OracleAnswer } from "../grading/differential/oracle.ts";
import type { AddOptions } from "./options.ts";
import { readBelow } from "./user-files.ts";

/** Vectors that the search finds are named so, and no sample is. */
export const GROWN = "grown-";

const NOTHING = { pattern: "", isRegex: false };
const UNANSWERED = { stdin: "", env: {}, stdout: NOTHING, stderr: NOTHING, rc: 0, hasUb: false };

/** Each file with each list of arguments. With neither, the program is run once with nothing. */
export function readSamples({ inputs, args }: Pick<AddOptions, "inputs" | "args">, notify?: Notify): Vector[] {
  const files = inputs === undefined ? [{ path: "", bytes: Buffer.alloc(0) }] : readInputs(inputs, notify);
  const argvs = args.length > 0 ? args : [[]];
  const taken = new Set<string>();
  return files.flatMap(({ path, bytes }) =>
    argvs.map((argv, index) => {
      const numbered = args.length > 1 || (args.length === 1 && path === "");
      const stem = [path, numbered ? `args-${index + 1}` : ""].filter(Boolean).join("-") || "no-input";
      return withStdin({ ...UNANSWERED, name: freeName(stem, taken), argv }, bytes);
    }),
  );
}

/** Never decoded: a byte-order mark or a CRLF is part of what the program reads. */
function readInputs(folder: string, notify?: Notify): { path: string; bytes: Buffer }[] {
  const readAll = (reader: ProgramReader) =>
    reader
      .walk(".", ({ name }) => isLitter(name))
      .map(({ path, location }) => ({ path, bytes: reader.bytes(location) }));
  const files = readBelow(folder, readAll, notify);
  if (files.length === 0) throw new UsageError(`--inputs ${folder} holds no file. Put one sample input in each file.`);
  return files;
}

/** A file name that any system can hold, and that differs from those taken by more than its case. */
function freeName(wanted: string, taken: Set<string>): string {
  const plain = [...wanted.replace(/[^\p{L}\p{N}._-]+/gu, "-")].slice(0, 60).join("");
  const stem = plain.toLowerCase().startsWith(GROWN) ? `sample-${plain}` : plain;
  let name = `${stem}.json`;
  for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${stem}-${copy}.json`;
  taken.add(name.toLowerCase());
  return name;
}

export interface Dropped {
  /** A sample's name, or what an input of the search's is. */
  input: string;
  reason: string;
  /** The search found it. */
  grown: boolean;
}

export interface Recorded {
  vectors: Vector[];
  dropped: Dropped[];
}

/** The samples with the C's answers, less those on which it is undefined or unstable. */
export function record(samples: Vector[], answers: OracleAnswer[]): Recorded {
  const recorded: Recorded = { vectors: [], dropped: [] };
  for (const [index, answer] of answers.entries()) {
    if (answer.vector) recorded.vectors.push(answer.vector);
    else recorded.dropped.push({ input: samples[index]?.name ?? "", reason: answer.why, grown: false });
  }
  return recorded;
}
