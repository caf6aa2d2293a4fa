/** Batches of inputs, which only the engine reads and writes, and the digests of a binary's answers to them. */
import { z } from "zod";
import type { Vector } from "../../domain/vector.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { deadlineFor, EngineFailure, exchangeFolder, runCommand, runEngine, type EngineSubject } from "./engine.ts";
import { ContentTable, JsonInput, Latin1 } from "./json-inputs.ts";

/** The digests that stand for no answer, as in images/search/src/record.rs. */
const NOT_RUN = 0n;
export const CRASHED = 1n;
export const UNFINISHED = 2n;
export const isAnswer = (digest = NOT_RUN): boolean => digest > UNFINISHED;

const DIGEST_BYTES = 8;

/** By the index of their inputs. */
export type Digests = Map<number, bigint>;

/** `indices` are those that the bytes stand for: by default, all. An input that was not run is left out. */
export function readDigests(bytes: Buffer, indices?: number[]): Digests {
  const digests: Digests = new Map();
  for (let place = 0; (place + 1) * DIGEST_BYTES <= bytes.length; place++) {
    const digest = bytes.readBigUInt64LE(place * DIGEST_BYTES);
    if (digest !== NOT_RUN) digests.set(indices?.[place] ?? place, digest);
  }
  return digests;
}

export function writeDigests(digests: Digests): Buffer {
  const count = [...digests.keys()].reduce((most, index) => Math.max(most, index + 1), 0);
  const bytes = Buffer.alloc(count * DIGEST_BYTES);
  for (const [index, digest] of digests) bytes.writeBigUInt64LE(digest, index * DIGEST_BYTES);
  return bytes;
}

/** Some of the inputs of a batch. */
export interface Selection {
  batch: Buffer;
  indices: number[];
}

const rising = (indices: number[]) => [...new Set(indices)].sort((a, b) => a - b);

function createJob(box: Box, { batch, indices }: Selection, more: object = {}) {
  const path = `${exchangeFolder(box)}/batch`;
  const request = { batch: path, indices: rising(indices), ...more };
  return { request, files: [{ path, content: batch }], deadlineSecs: deadlineFor(indices.length) };
}

export interface AnswerLimits {
  /** The rest is not run once the clock has ended so many runs, or after so long. */
  mostTimeouts?: number;
  seconds?: number;
}

export async function answerBatch(box: Box, subject: EngineSubject, selection: Selection, limits: AnswerLimits = {}) {
  const job = createJob(box, selection, { mostTimeouts: limits.mostTimeouts });
  const deadlineSecs = Math.min(job.deadlineSecs, limits.seconds ?? Infinity);
  const { stdout } = await runEngine(box, "answer", subject, { ...job, deadlineSecs });
  const { indices } = job.request;
  if (stdout.length !== indices.length * DIGEST_BYTES) throw new EngineFailure("gave a damaged answer");
  return readDigests(stdout, indices);
}

/** `cause` is an edge of the traced C, which suspects share if they are suspects for one reason. */
const Grouped = z.array(z.object({ index: z.number(), size: z.number(), cause: z.number() }));

/** The `selection` holds inputs that are no suspects, to tell them by. */
export async function groupSuspects(box: Box, traced: EngineSubject, selection: Selection, suspects: number[]) {
  const indices = [...selection.indices, ...suspects];
  const job = createJob(box, { ...selection, indices }, { suspects: rising(suspects) });
  const { stdout } = await runEngine(box, "group", traced, job);
  return Grouped.parse(JSON.parse(stdout.toString()));
}

const Picked = z.object({ inputs: z.array(JsonInput), contents: z.array(Latin1) });

/** In the order asked for. `seeds` are those that the batch descends from, and each input expects what its seed does. */
export async function pickInputs(box: Box, selection: Selection, seeds: Vector[]): Promise<Map<number, Vector>> {
  const job = createJob(box, selection);
  const { stdout } = await runCommand(box, ["pick"], job);
  const { inputs, contents } = Picked.parse(JSON.parse(stdout.toString()));
  const table = new ContentTable();
  for (const content of contents) table.contents.push(content);
  const picked = new Map<number, Vector>();
  for (const index of selection.indices) {
    const input = inputs[job.request.indices.indexOf(index)];
    const seed = input && seeds[input.origin];
    if (seed) picked.set(index, { ...table.read(input, seed), name: `new-${index + 1}.json` });
  }
  return picked;
}
