/** What a trial might cost, from the size of its program. */
import { limitsFor } from "../domain/agents/agent.ts";
import { estimateTokens } from "../domain/calls/llm.ts";
import { type AgentModel, isCalled, type Model, samplingSettings } from "../domain/calls/model.ts";
import { lineCount } from "../domain/files.ts";
import { roundUsd } from "../domain/outcome.ts";
import type { Program } from "../domain/program.ts";
import type { Settings } from "../domain/settings.ts";
import { estimateSourceTokens, shownSource } from "../domain/shown-source.ts";
import { REASONING_TOKENS } from "../models/call-estimate.ts";
import { getContextWindow, getCost } from "../models/price.ts";
import { promptFor } from "../translators/prompt.ts";

/** Tokens that errors add to a retry's prompt. */
const FEEDBACK = 2000;
/** An agent reads, writes and builds at the least. Each further step adds what it said, and what it saw. */
export const FEWEST_CALLS = 3;
const STEP = { said: 500, saw: 500 };

export type CostRange = [low: number, high: number] | null;
type Tokens = { prompt: number; code: number };

export interface TrialEstimate {
  /** The sizes, if the first prompt is more than the model's window holds. */
  too_long?: { prompt_tokens: number; context_window: number };
  cost_usd: CostRange;
}

export async function estimateTrial(
  model: Model,
  program: Program | undefined,
  settings: Settings,
): Promise<TrialEstimate> {
  if (!program || !isCalled(model)) return { cost_usd: [0, 0] };
  const { system, user } = promptFor(model, program, undefined, settings);
  const tokens = { prompt: estimateTokens(system + user), code: estimateSourceTokens(program) };
  // An agent reads as much of the source as it likes, so no window is too small for it.
  if (model.kind === "agent") return { cost_usd: await estimateAgentCost(model, program, tokens, settings) };
  const cost_usd = await estimateReplyCost(model, tokens, settings);
  const window = model.kind === "command" ? undefined : await getContextWindow(model);
  if (window === undefined || tokens.prompt < window) return { cost_usd };
  return { cost_usd, too_long: { prompt_tokens: tokens.prompt, context_window: window } };
}

async function estimateReplyCost(model: Model, { prompt, code }: Tokens, settings: Settings): Promise<CostRange> {
  const price = async (inputTokens: number, wanted: number) => {
    const outputTokens = Math.min(wanted, samplingSettings(model).maxTokens ?? wanted);
    return (await getCost(model, { content: "", inputTokens, outputTokens })).costUsd;
  };
  const longReply = 2 * code + REASONING_TOKENS;
  const short = await price(prompt, code);
  const first = await price(prompt, longReply);
  const retry = await price(prompt + 2 * code + FEEDBACK, longReply);
  if (short === null || first === null || retry === null) return null;
  return [roundUsd(short), roundUsd(first + (settings.maxAttempts - 1) * retry)];
}

async function estimateAgentCost(
  model: AgentModel,
  program: Program,
  { prompt, code }: Tokens,
  settings: Settings,
): Promise<CostRange> {
  const { maxCalls, maxCost = Infinity } = limitsFor(model.agent, { lines: lineCount(shownSource(program)) });
  const window = (await getContextWindow(model)) ?? Infinity;
  // Priced as so many average calls, since some models charge more for one long prompt.
  const costOfAttempt = async (calls: number) => {
    const inputTokens = Math.min(Math.round(prompt + code + ((calls - 1) / 2) * (STEP.said + STEP.saw)), window);
    const { costUsd } = await getCost(model, { content: "", inputTokens, outputTokens: STEP.said + code / calls });
    return costUsd === null ? null : Math.min(calls * costUsd, maxCost);
  };
  const [short, long] = [await costOfAttempt(Math.min(FEWEST_CALLS, maxCalls)), await costOfAttempt(maxCalls)];
  return short === null || long === null ? null : [roundUsd(short), roundUsd(settings.maxAttempts * long)];
}

export function sumRanges(ranges: CostRange[]): CostRange {
  return ranges.reduce<CostRange>((a, b) => a && b && [roundUsd(a[0] + b[0]), roundUsd(a[1] + b[1])], [0, 0]);
}
