import { z } from "zod";
import { BudgetSpent, ProviderError, WrongWorker } from "../domain/fault.ts";
import { type LlmClient, type LlmRequest, LlmResponse } from "../domain/llm.ts";
import { namesOf, modelAndProgram } from "../domain/manifest.ts";
import type { Model } from "../domain/model.ts";
import type { Program } from "../domain/program.ts";
import type { Reply } from "../domain/records.ts";
import type { AttemptRef } from "../domain/refs.ts";
import { Pacer } from "../models/pacing.ts";
import { budgetedCost, costOf } from "../models/price.ts";
import type { ClientFor } from "../translators/clients.ts";
import { CommandTimedOut } from "../translators/command-client.ts";
import { feedbackOn } from "../translators/feedback.ts";
import { otherPrompts, promptFor, PROMPTS_HASH } from "../translators/prompt.ts";
import type { OpenRun } from "./open-runs.ts";
import type { WorkerContext } from "./worker-context.ts";

/** The one place where money is spent. */
export class Buyer {
  private readonly pacer = new Pacer();

  constructor(
    private readonly clientFor: ClientFor,
    private readonly workerContext: WorkerContext,
  ) {}

  /** `cancelled` keeps a call from starting. Once started it is paid for, so only the worker's end cuts it short. */
  async buy(run: OpenRun, at: AttemptRef, program: Program, cancelled: AbortSignal): Promise<Reply> {
    const { model } = modelAndProgram(run.manifest, at);
    const { temperature, maxTokens, reasoningEffort, requestsPerMinute } = model;
    const { promptsHash } = run.manifest;
    if (promptsHash !== PROMPTS_HASH) throw new WrongWorker(otherPrompts(promptsHash));
    const client = this.clientFor(model, program);
    const prompt = await promptOf(run, at, program);
    if (requestsPerMinute) await this.pacer.waitForTurn(run.records.store, at.model, requestsPerMinute, cancelled);
    const { maxCost } = run.manifest.pace;
    if (maxCost !== undefined && (await run.ledger.total()) >= maxCost) {
      throw new BudgetSpent(`--max-cost ${maxCost} is reached`);
    }
    cancelled.throwIfAborted();

    const began = performance.now();
    const request = { systemPrompt: prompt.system, userPrompt: prompt.user, temperature, maxTokens, reasoningEffort };
    const answer = await ask(model, client, { ...request, signal: this.workerContext.stopping });
    const { response } = answer;
    const secs = Math.round(performance.now() - began) / 1000;
    const reply = { prompt, ...answer, secs, ...(await costOf(model, response).catch(() => ({ costUsd: null }))) };
    const {
      model: served_model,
      finish = "complete",
      inputTokens: input_tokens,
      outputTokens: output_tokens,
    } = response;
    const call = {
      attempt: at.attempt,
      secs,
      served_model,
      finish: answer.timedOut ? "timeout" : finish,
      input_tokens,
      output_tokens,
      cost_usd: reply.costUsd,
    };
    this.workerContext.emit({ type: "model_called", ...namesOf(run.manifest, at), ...call }, run);
    // The worker's own total is kept in memory too, so a failed write is made good by the next.
    if (maxCost !== undefined) await run.ledger.add(await budgetedCost(model, reply)).catch(() => undefined);
    return reply;
  }
}

async function ask(
  model: Model,
  client: LlmClient,
  request: LlmRequest,
): Promise<Pick<Reply, "response" | "timedOut">> {
  try {
    return { response: responseOf(model, await client.complete(request)) };
  } catch (error) {
    if (error instanceof CommandTimedOut) return { response: { content: "" }, timedOut: true };
    throw error;
  }
}

/** A client may be the user's own, and what it returns is stored for ever. */
function responseOf({ name }: Model, returned: unknown): LlmResponse {
  const parsed = LlmResponse.safeParse(returned);
  if (parsed.success) return parsed.data;
  throw new ProviderError("rejected", `${name} returned no LlmResponse: ${z.prettifyError(parsed.error)}`);
}

export async function promptOf(run: OpenRun, at: AttemptRef, program: Program) {
  const earlier = at.attempt === 1 ? [] : await run.records.attempts(at);
  const thisRound = earlier.filter(({ round, attempt }) => round === at.round && attempt < at.attempt);
  return promptFor(modelAndProgram(run.manifest, at).model, program, feedbackOn(program, thisRound));
}
