/** What the measures of a translation look like, as stored and as reported. */
import { z } from "zod";
import { StoredVectors } from "../packed-vectors.ts";
import { Mismatch } from "../vector.ts";

const Count = z.number().int();

const UnsafeFunction = z.object({
  name: z.string(),
  file: z.string(),
  line: Count,
  size: Count.describe("The expressions of it that the safe share counts."),
  why: z.string().optional(),
});

/** docs/reference/measures.md defines these. Those from `unsafety` on are absent only if clippy could not finish. */
export const Safety = z.object({
  safe_share: z.number().optional().describe("From 0 to 1: the share of the translation that is safe Rust."),
  unsafe_functions: z.array(UnsafeFunction).optional().describe("The ten largest that lower `safe_share`."),
  unsafe_outside_boundary: Count,
  /** The corpus programme's measure. */
  unsafety: Count.optional(),
  libc_calls: Count.optional(),
  naming_warnings: Count.optional(),
  rustc_warnings: Count.optional(),
  clippy_groups: z.record(z.string(), Count).optional(),
  max_cognitive_complexity: Count.optional(),
  /** Whether rustfmt would leave the file as it is; null if it could not say. */
  rustfmt_clean: z.boolean().nullish(),
});
export type Safety = z.infer<typeof Safety>;

/** How a success fared against the C on inputs that are in no vector. */
export const Differential = z.object({
  compared: Count,
  diverged: Count,
  /** Further inputs, which a search of the translation's own code made, and on which both gave the same answer. */
  searched: Count.optional(),
  /** Inputs that the C answers at once, on which the translation still ran out of time or memory when given plenty. */
  hung: Count.optional(),
  /** Inputs that it did not finish at once, and was not given longer for, having failed already. Not among `compared`. */
  unfinished: Count.optional(),
  /** The program has no new inputs, so those compared are its held-out vectors. */
  held_out: z.literal(true).optional(),
  /** The smallest input that diverged or hung: on one line, as the text of a vector with the C's answer, and what differed. */
  smallest: z.object({ input: z.string(), vector: z.string(), mismatches: z.array(Mismatch) }).optional(),
});
export type Differential = z.infer<typeof Differential>;

/** Of the inputs in all the batches of one program, and likewise of those that their searches kept. */
export const MOST_BATCH_BYTES = 12 << 20;
export const MOST_NEW_INPUTS = 200_000;

const Base64 = z.string().max(2 * MOST_BATCH_BYTES);

/** Inputs of one executable or client in the search engine's own form, and a digest of the C's answer to each. */
const StoredBatch = z.object({
  client: z.string().optional(),
  inputs: Base64,
  digests: Base64,
  /** Those that did something new, which the translation's own search starts from. */
  kept: Base64,
  /** The blocks of code after which the C is taken not to end. */
  stepLimit: Count.min(0).max(2 ** 31),
});
export type StoredBatch = z.infer<typeof StoredBatch>;

/** A program's new inputs. */
export const NewInputs = z.object({
  /** The core: smallest first, each with the C's answer. */
  vectors: StoredVectors,
  /** All the rest, if more than a core was asked for. `engine` names the sandbox whose engine can read them. */
  rest: z.object({ engine: z.string(), batches: z.array(StoredBatch) }).optional(),
  /** Why there are none. */
  lacking: z.string().optional(),
  /** The time in which a translation should answer each, if the C is so slow that it is more than the usual. */
  limitSecs: z.number().optional(),
});
export type NewInputs = z.infer<typeof NewInputs>;

/** Of one success, each shown under its name in every form of the report. `value` is null where `not_measured` says why. */
export const Metrics = z.record(
  z.string(),
  z.object({ value: z.number().nullable(), not_measured: z.string().optional() }),
);
export type Metrics = z.infer<typeof Metrics>;

/** Of one model. `count` is the successes that the mean covers. */
export const MetricMeans = z.record(z.string(), z.object({ mean: z.number().nullable(), count: Count }));

/** How much of a program's C its vectors run, by gcov. A pass says nothing about the rest. */
export const Coverage = z.object({
  lines: z.number().describe("The share of the C's lines that the vectors run, from 0 to 1."),
  branches: z.number().describe("The share of its branches that they take; 1 if it has none."),
});
export type Coverage = z.infer<typeof Coverage>;

const Rung = z.number().nullable();

/** Four rungs, each from 0 to 100, or null where it was not measured. */
export const Ladder = z.object({ builds: Rung, behaves: Rung, idiomatic: Rung, fast: Rung });
export type Ladder = z.infer<typeof Ladder>;
export const RUNGS = Ladder.keyof().options;

/** Why each rung that is null, or a measure that was asked for and is absent, was not measured. */
export const NotMeasured = z.partialRecord(z.enum([...RUNGS, "differential", "safety", "memory_errors"]), z.string());
export type NotMeasured = z.infer<typeof NotMeasured>;
