/** From all the runs that the tests made to a named set of vectors, which does not depend on the order of the runs. */
import { posix } from "node:path";
import { naturalOrder } from "../../domain/files.ts";
import { groupBy, sum } from "../../domain/lists.ts";
import { fileBytes, regularFiles } from "../../domain/vector-files.ts";
import { FROM_TEST, type Vector } from "../../domain/vector.ts";
import { sha256 } from "../../store/hash.ts";
import { nameGiver } from "../vectors/vector-names.ts";
import { RECORDING_LIMITS } from "./limits.ts";
import { type RecordedRun, SET_ASIDE } from "./run-log.ts";
import { runToVector, type TestSetting } from "./run-to-vector.ts";

export interface TestVectors {
  /** They have no answers yet. */
  inputs: Vector[];
  /** The exit codes that the tests saw, by the vector's name. */
  codes: Map<string, number[]>;
  /** How many runs were set aside for each reason. A run that only repeats another is not counted. */
  setAside: { reason: string; runs: number }[];
}

interface DistinctRun {
  input: Vector;
  hash: string;
  codes: number[];
  label: string;
}

const PAST_LIMITS = `came past the limit of ${RECORDING_LIMITS.vectors} vectors or ${RECORDING_LIMITS.bytes >> 20} MiB`;

/** `shipped` are the absolute paths of the project's own files. */
export function toTestVectors(runs: RecordedRun[], setting: TestSetting, shipped: Set<string>): TestVectors {
  const reasons: string[] = [];
  const distinct = new Map<string, DistinctRun>();
  for (const run of runs) {
    const input = runToVector(run, setting);
    if (typeof input === "string") {
      reasons.push(SET_ASIDE[input]);
      continue;
    }
    const hash = hashInput(input);
    const label = labelOf(input, run.stdinPath !== undefined && shipped.has(run.stdinPath) ? run.stdinPath : "");
    const candidate = distinct.get(hash) ?? { input, hash, codes: [], label };
    distinct.set(hash, candidate);
    if (label < candidate.label) candidate.label = label;
    if (typeof run.code === "number" && !candidate.codes.includes(run.code)) candidate.codes.push(run.code);
  }

  const chosen = diverseSubset([...distinct.values()]);
  chosen.sort((a, b) => naturalOrder(a.label, b.label) || byHash(a, b));
  const giveName = nameGiver();
  const named = chosen.map(({ input, codes, label }) => ({
    input: { ...input, name: giveName(FROM_TEST + label) },
    codes,
  }));
  const setAside = [...groupBy(reasons.sort(), (reason) => reason)].map(([reason, all]) => ({
    reason,
    runs: all.length,
  }));
  if (chosen.length < distinct.size) setAside.push({ reason: PAST_LIMITS, runs: distinct.size - chosen.length });
  return {
    inputs: named.map(({ input }) => input),
    codes: new Map(named.map(({ input, codes }) => [input.name, codes.sort((a, b) => a - b)])),
    setAside,
  };
}

const byHash = (a: DistinctRun, b: DistinctRun) => (a.hash < b.hash ? -1 : 1);

function hashInput({ files = [], ...rest }: Vector): string {
  const hashed = files.map((file) => (file.kind === "file" ? { ...file, content: sha256(fileBytes(file)) } : file));
  return sha256(JSON.stringify([rest, hashed]));
}

const WORD = /[\p{L}\p{N}][\p{L}\p{N}._]*/gu;

/** Such as `d-k-in.gz`. With no arguments, the first words of the input tell it from others. */
function labelOf({ client = "", calledAs = "", argv, stdin, stdinBase64 }: Vector, stdinPath: string): string {
  const named = [client, calledAs, ...argv, stdinPath].map((word) => posix.basename(word)).join(" ");
  const firstWords = stdinBase64 === undefined ? stdin.slice(0, 200).match(WORD)?.slice(0, 6) : undefined;
  return (named.match(WORD) ?? firstWords ?? ["no-args"]).join("-");
}

/** Takes one from each kind of run in turn, where a kind is a set of options, variables and exit codes. */
function diverseSubset(all: DistinctRun[]): DistinctRun[] {
  const kindOf = ({ input: { client, calledAs, argv, env }, codes }: DistinctRun) => {
    const options = argv.flatMap((word) => /^(--[\w-]+|-[a-z]+|-\d)/i.exec(word)?.[0] ?? []);
    return JSON.stringify([client, calledAs, options.sort(), Object.keys(env), Math.min(...codes)]);
  };
  const kinds = [...groupBy(all.sort(byHash), kindOf).values()];
  const inTurn = kinds.flatMap((kind) => kind.map((candidate, turn) => ({ candidate, turn })));

  const chosen: DistinctRun[] = [];
  const held = new Set<Buffer>();
  let bytes = 0;
  for (const { candidate } of inTurn.sort((a, b) => a.turn - b.turn)) {
    if (chosen.length === RECORDING_LIMITS.vectors) break;
    const { files, stdin } = candidate.input;
    const added = regularFiles(files)
      .map(fileBytes)
      .filter((content) => !held.has(content));
    const size = stdin.length + sum(added.map(({ length }) => length));
    if (bytes + size > RECORDING_LIMITS.bytes) continue;
    bytes += size;
    for (const content of added) held.add(content);
    chosen.push(candidate);
  }
  return chosen;
}
