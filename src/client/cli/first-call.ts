/** `bench doctor --call`: one tiny call to each model, made as a run would make it. */
import type { LlmResponse } from "../../domain/calls/llm.ts";
import { type AgentModel, isHosted, type Model, type PlainModel, type Price } from "../../domain/calls/model.ts";
import { messageOf } from "../../domain/fault.ts";
import { roundUsd } from "../../domain/outcome.ts";
import { excerpt } from "../../domain/text/display.ts";
import { getCost, getPrice } from "../../models/price.ts";
import { clientFor } from "../../models/providers/index.ts";
import { dollars } from "../../report/words/numbers.ts";
import { ask } from "../../translators/ask.ts";

const PROMPT = { system: "This is a test of the connection.", user: "Reply with the one word: ok" };
/** Too short to be kept or billed, but it shows whether the server takes the cache's fields. */
const CACHE = { prefixLength: PROMPT.user.length };
/** A local server may have to load the model first. */
const LONGEST_WAIT_SECS = 180;

/** As `--format json` prints it. */
export type FirstCall = Awaited<ReturnType<typeof firstCall>>;

export async function firstCall(model: Model, apiKey: string | undefined) {
  if (!isHosted(model)) {
    return { model: model.name, state: "note", detail: "Not called: no provider serves it." } as const;
  }
  const timeout = AbortSignal.timeout(LONGEST_WAIT_SECS * 1000);
  try {
    const { response } = await ask(model, clientFor(model, { env: process.env, apiKey }), PROMPT, timeout, CACHE);
    return await describeAnswer(model, response);
  } catch (error) {
    const detail = timeout.aborted ? `The reply had not ended after ${LONGEST_WAIT_SECS} s.` : messageOf(error);
    return { model: model.name, state: "problem", detail } as const;
  }
}

async function describeAnswer(model: PlainModel | AgentModel, response: LlmResponse) {
  const { finish = "complete", sent } = response;
  const { costUsd, rates = await getPrice(model) } = await getCost(model, response);
  const problem = problemWith(response);
  const said = response.serverMessage ? ` The server ${response.serverMessage}` : "";
  const notes = [
    response.warning,
    model.temperature !== undefined &&
      sent?.temperature === undefined &&
      "It refused the temperature, so a run leaves that out.",
    response.inputTokens === undefined && "It reports no usage, so a run's cost will be unknown.",
    !rates && "No price is known, so --max-cost needs one in bench.toml.",
  ].flatMap((note) => note || []);
  return {
    model: model.name,
    state: problem ? "problem" : notes.length > 0 ? "note" : "ok",
    detail: problem ? problem + said : ["It answered.", ...notes].join(" "),
    served_model: response.model,
    // The fields of the request that was accepted, less the prompts.
    sent,
    reply: excerpt(response.content, 200),
    finish,
    usage: usageFields(response),
    price: priceFields(rates),
    cost_usd: costUsd === null ? null : roundUsd(costUsd),
  } as const;
}

function problemWith({ finish, content }: LlmResponse): string | undefined {
  if (finish === "truncated") return "Even a reply of one word was cut off. Raise --max-tokens.";
  if (finish === "context_length")
    return "Even a prompt of two lines did not fit. Give the server a larger context window.";
  if (finish === "refusal") return "It refused a harmless prompt.";
  return content.trim() === "" ? "Its reply held no text." : undefined;
}

function usageFields(response: LlmResponse) {
  if (response.inputTokens === undefined) return null;
  return {
    input_tokens: response.inputTokens,
    output_tokens: response.outputTokens,
    reasoning_tokens: response.reasoningTokens,
    cached_tokens: response.cachedTokens,
    cache_write_tokens: response.cacheWriteTokens,
  };
}

/** USD per million tokens, by their names in bench.toml. */
function priceFields(rates: Price | undefined) {
  if (!rates) return null;
  const { input, output, cached, cacheWrite, cacheWriteHour } = rates;
  return { input, output, cached, cache_write: cacheWrite, cache_write_hour: cacheWriteHour };
}

/** What the text shows below a model that answered. */
export function callDetails(call: FirstCall): [name: string, value: string][] {
  if (!("reply" in call)) return [];
  const { served_model, sent, reply, usage, price, cost_usd } = call;
  const tokens = Object.entries(usage ?? {})
    .filter(([, count]) => count)
    .map(([kind, count]) => `${count} ${kind.replace("_tokens", "")}`);
  const rates = Object.entries(price ?? {})
    .filter(([, usd]) => usd !== undefined)
    .map(([kind, usd]) => `$${usd} ${kind}`);
  return [
    ["served", served_model ?? "not named"],
    ["accepted", JSON.stringify(sent ?? {})],
    ["reply", JSON.stringify(reply)],
    ["tokens", tokens.join(", ") || "not reported"],
    ["price", price ? `${rates.join(", ")}, per million tokens` : "unknown"],
    ["cost", dollars(cost_usd)],
  ];
}
