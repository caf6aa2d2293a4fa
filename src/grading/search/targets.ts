/** The executables of a program that are worth new inputs: a tool itself, or a drop-in library's clients that take input. */
import { posix } from "node:path";
import type { Client } from "../../domain/drop-in.ts";
import type { File } from "../../domain/files.ts";
import type { DropInProgram, VectorProgram } from "../../domain/program.ts";
import { PROGRAM_FOLDER, unitsOf } from "../../domain/recipe.ts";
import { fileBytes, regularFiles, withFile } from "../../domain/vector-files.ts";
import { FROM_TEST, stdinBytes, UNANSWERED, type Vector, withStdin } from "../../domain/vector.ts";
import { sha256 } from "../../store/hash.ts";
import { inputsReadBy } from "../differential/c-source.ts";

export interface SearchTarget {
  /** Absent unless the program is a drop-in library. */
  client?: string;
  /** Its vectors, and then `madeUp`. */
  seeds: Vector[];
  /** For a client that no vector gives any input. The C has not answered them. */
  madeUp: Vector[];
  /** Of a client: whether to vary them. */
  readsArguments?: boolean;
}

export const NO_CLIENT_TAKES_INPUT = "no client takes input: add a driver or a fuzz target";

export function listTargets(program: VectorProgram, vectors: Vector[]): SearchTarget[] {
  if (program.type !== "drop-in") return [{ seeds: vectors, madeUp: [] }];
  const contents = sampleContents(vectors);
  return program.clients.flatMap((client) => {
    const own = vectors.filter((vector) => vector.client === client.name);
    const reads = whatClientReads(program, client, own);
    const madeUp = own.some(hasInput) ? [] : makeUpInputs(blankInput(client.name), reads, contents);
    // With one such seed, it is given any bytes and not only text.
    if (client.isFuzzTarget) madeUp.push(withStdin(blankInput(client.name), NOT_TEXT));
    const seeds = [...own, ...madeUp];
    return seeds.some(hasInput) ? [{ client: client.name, seeds, madeUp, readsArguments: reads.arguments }] : [];
  });
}

export const hasInput = ({ argv, stdin, files }: Vector) =>
  argv.length > 0 || stdin !== "" || regularFiles(files).length > 0;

type Reads = ReturnType<typeof inputsReadBy>;

function whatClientReads(program: DropInProgram, { name, isFuzzTarget }: Client, own: Vector[]): Reads {
  if (isFuzzTarget) return { arguments: false, stdin: true };
  if (own.some(({ argv }) => argv.length > 0)) return { arguments: true, stdin: true };
  const reads = inputsReadBy(clientSources(program, name));
  // A test that passes with no arguments takes them only to choose among its cases.
  const isTest = own.some((vector) => vector.name.startsWith(FROM_TEST) && vector.rc === 0);
  return { ...reads, arguments: reads.arguments && !isTest };
}

/** The `.c` files that one client is compiled from. */
export function clientSources(program: VectorProgram, client: string | undefined): File[] {
  if (program.type !== "drop-in") return [];
  const { files, recipe } = program.clientsC;
  const args = recipe.links.find(({ output }) => output === client)?.args ?? [];
  const units = unitsOf(args).flatMap((number) => recipe.units[number] ?? []);
  const paths = units.map(({ folder, source }) => posix.resolve("/", folder, source.replace(PROGRAM_FOLDER, "/")));
  return [
    ...files.filter(({ path }) => paths.includes(`/test_case/${path}`)),
    ...recipe.generated.filter(({ path }) => paths.includes(`/${path}`)),
  ];
}

const NOT_TEXT = Buffer.from([0, 1, 2, 3, 0x7f, 0x80, 0xfe, 0xff]);
const PLAIN_TEXTS = ["1 20\n", "some words,and more\n"];
const MOST_CONTENTS = 8;

/** What the other clients read is likely to be in the library's format. */
function sampleContents(vectors: Vector[]): Buffer[] {
  const all = vectors.flatMap((vector) => [stdinBytes(vector), ...regularFiles(vector.files).map(fileBytes)]);
  const distinct = new Map([...new Set(all)].filter(({ length }) => length > 0).map((bytes) => [sha256(bytes), bytes]));
  const smallest = [...distinct.values()].sort((a, b) => a.length - b.length).slice(0, MOST_CONTENTS);
  return [...smallest, ...PLAIN_TEXTS.map((text) => Buffer.from(text))];
}

const blankInput = (client: string): Vector => ({ name: "made-up.json", client, argv: [], ...UNANSWERED });

/** The usual ways to call a program. The search finds the options, but would seldom come upon a file's name. */
export function makeUpInputs(blank: Vector, reads: Reads, contents = sampleContents([])): Vector[] {
  const inputs = reads.stdin ? contents.map((bytes) => withStdin(blank, bytes)) : [];
  if (!reads.arguments) return inputs;
  for (const argv of [["1"], ["word", "20"]]) inputs.push({ ...blank, argv });
  for (const argv of [["input"], ["input", "output"]]) {
    inputs.push(...contents.map((bytes) => withFile({ ...blank, argv }, "input", bytes)));
  }
  return inputs;
}

/** Of one target. A shorter search finds next to nothing. */
const FEWEST_EXECUTIONS = 1000;

export const shareOfExecutions = (all: number, targets: SearchTarget[]): number =>
  Math.max(all / targets.length, Math.min(all, FEWEST_EXECUTIONS));
