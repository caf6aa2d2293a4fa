/** What is stored of each of an agent's calls. Part of the run format: add optional fields, and change nothing else. */
import { z } from "zod";
import { BILLED_COUNTS, LlmResponse } from "../calls/llm.ts";
import { Price } from "../calls/model.ts";
import { sum } from "../lists.ts";
import type { Reply } from "../records.ts";
import { Protocol } from "./agent.ts";

const Json = z.record(z.string(), z.unknown());
const Index = z.number().int().nonnegative();

/** A request as its difference from an earlier one, since each repeats nearly all of the last. */
export const StoredRequest = z.object({
  protocol: Protocol,
  /** The number of that earlier call. */
  base: z.number().int().positive().optional(),
  /** Each is a new item, or the start and the length of a stretch of the base's items. */
  items: z.array(z.union([z.tuple([Index, Index]), z.object({ item: z.unknown() })])),
  /** Those that differ from the base's, and the names of the base's that are gone. */
  fields: Json.optional(),
  without: z.array(z.string()).optional(),
  /** Absent if they are the base's. */
  headers: z.record(z.string(), z.string()).optional(),
});
export type StoredRequest = z.infer<typeof StoredRequest>;

export const StoredAnswer = z.object({
  /** 200, or the status of a refusal that is the agent's to handle, such as a conversation that has grown too long. */
  status: z.number().int(),
  body: Json,
  usage: LlmResponse.omit({ content: true, reasoning: true }),
  secs: z.number(),
  /** Null when the price or the usage is unknown. Budgets then count `estimatedUsd`. */
  costUsd: z.number().nullable(),
  estimatedUsd: z.number().optional(),
  rates: Price.optional(),
});
export type StoredAnswer = z.infer<typeof StoredAnswer>;

export const budgetedUsd = ({ costUsd, estimatedUsd }: StoredAnswer): number => costUsd ?? estimatedUsd ?? 0;

/** As much of a reply as tokens and costs are summed from. */
export function toReply({ usage, secs, costUsd, rates }: StoredAnswer): Reply {
  return { response: { ...usage, content: "" }, secs, costUsd, rates };
}

/** All the calls as one reply. It has `rates` if every call had the same. */
export function sumAnswers(answers: StoredAnswer[]): Reply {
  const replies = answers.filter(({ status }) => status === 200);
  const last = replies.at(-1);
  const response: LlmResponse = { content: "", model: last?.usage.model };
  for (const name of BILLED_COUNTS) {
    const counts = answers.flatMap((answer) => answer.usage[name] ?? []);
    if (counts.length > 0) response[name] = sum(counts);
  }
  const costs = answers.flatMap(({ costUsd }) => costUsd ?? []);
  const hasOnePrice = new Set(replies.map(({ rates }) => JSON.stringify(rates))).size === 1;
  return {
    response,
    secs: Number(sum(answers.map(({ secs }) => secs)).toFixed(3)),
    costUsd: costs.length === answers.length ? sum(costs) : null,
    rates: hasOnePrice ? last?.rates : undefined,
  };
}
