/** What a run stores of its batches. These are part of the run format: add optional fields, and change nothing else. */
import { z } from "zod";
import type { Manifest } from "../manifest.ts";
import { Prompt } from "../records.ts";
import { LlmResponse } from "./llm.ts";
import { isBatched } from "./model.ts";

const AttemptKey = z.object({
  model: z.number(),
  program: z.number(),
  sample: z.number(),
  round: z.number(),
  attempt: z.number(),
});

/** A trial's request for its next reply. It holds only in the launch that wrote it, so a resume tries afresh. */
export const WantedReply = z.object({
  at: AttemptKey,
  launch: z.string(),
  /** The numbers of the batches that gave it no reply. */
  failedIn: z.array(z.number()),
  /** Why it is not asked for again. */
  givenUp: z.string().optional(),
  /** What is sent in place of the model's settings, since the provider refused those. */
  withoutTemperature: z.boolean().optional(),
  lowerLimit: z.number().optional(),
  /** A reply that a lowered limit cut. It stands if no higher limit is taken, and is kept across launches. */
  cutReply: LlmResponse.optional(),
  /** How many of its failures led to such a change. */
  changes: z.number().optional(),
});
export type WantedReply = z.infer<typeof WantedReply>;

export type Change = Pick<WantedReply, "withoutTemperature" | "lowerLimit" | "cutReply">;

/** Stored before a batch is sent. Only the process that stored it sends it, and only once. */
export const BatchIntent = z.object({
  /** Random. Every request's id begins with it, so it tells this batch from all others at the provider. */
  token: z.string(),
  /** What each request is for, in order. */
  attempts: z.array(AttemptKey),
  createdAt: z.iso.datetime(),
  /** If the provider does not list the batch by then, it never will. */
  listedBy: z.iso.datetime(),
  /** Something that the provider made just before, with the time by its own clock. A search goes no further back. */
  after: z.object({ id: z.string(), epochMs: z.number() }).optional(),
  /** A short hash of the key and the account that it is sent with. */
  sender: z.string().optional(),
  /** The ids of the files that hold its prompts at the provider. */
  uploads: z.array(z.string()).optional(),
  /** The most that it can cost. */
  reservedUsd: z.number(),
});
export type BatchIntent = z.infer<typeof BatchIntent>;

/** What a reply's record must say of its request. */
export const SentRequest = z.object({ prompt: Prompt, sent: z.record(z.string(), z.unknown()) });
export type SentRequest = z.infer<typeof SentRequest>;

/** Stored once every reply of the batch is. */
export const BatchOutcome = z.object({
  launch: z.string(),
  how: z.enum(["ended", "cancelled", "not created", "over the queue's limit"]),
  replies: z.number(),
  /** Why the model gets no further batch in that launch. */
  stop: z.string().optional(),
  /** Of a batch that found the queue full: when, and how many tokens the provider says that it holds. */
  queue: z.object({ fullAt: z.iso.datetime(), tokens: z.number().optional(), wasTooLarge: z.boolean() }).optional(),
  /** The ids of what is to be deleted at the provider. */
  leftovers: z.array(z.string()).optional(),
});
export type BatchOutcome = z.infer<typeof BatchOutcome>;

export interface Batch extends BatchIntent {
  model: number;
  /** From 1, for each model. */
  number: number;
  /** The provider's, once it is known. */
  id?: string;
  /** `bench cancel` has asked the provider to end it. */
  isCancelled?: boolean;
  /** Its leftovers have been deleted. */
  isCleared?: boolean;
  /** Absent while it is open. */
  outcome?: BatchOutcome;
}

export const isOpen = ({ outcome }: Batch): boolean => outcome === undefined;

/** The places of the models whose calls go in batches. */
export function batchedModels({ models, regradeOf }: Manifest): number[] {
  return regradeOf ? [] : models.flatMap((model, index) => (isBatched(model) ? [index] : []));
}
