import type { MatchLogic, ModelPrice, PriceCalculation, PriceOptions } from "@pydantic/genai-prices";
import { LRUCache } from "lru-cache";
import { costAt } from "../domain/calls/cost.ts";
import { type LlmResponse, estimateTokens } from "../domain/calls/llm.ts";
import { type HostedModel, isBatched, isHosted, type Model, type Price } from "../domain/calls/model.ts";
import type { Reply } from "../domain/records.ts";
import { namedServer, priceListEntry } from "./providers/index.ts";

/** Endings that name a snapshot of a model, not another model. Bedrock adds a version, such as `-v1:0`. */
const SNAPSHOT = /^(?:[-@](?:\d{8}|\d{4}-\d\d-\d\d|latest))?(?:-v\d+)?(?::\d+)?$/;

/** `rates` are those that applied to this reply, so the cost can be worked out again from the record. */
export async function getCost(model: Model, response: LlmResponse): Promise<{ costUsd: number | null; rates?: Price }> {
  const { inputTokens, outputTokens, billedUsd } = response;
  if (billedUsd !== undefined && !model.price) return { costUsd: billedUsd };
  const rates = await getPrice(model, inputTokens);
  if (!rates || inputTokens === undefined || outputTokens === undefined) return { costUsd: null };
  return { costUsd: costAt(rates, response), rates };
}

/** The hosts of the services that the table lists. */
const LISTED_HOSTS =
  /(^|\.)(openai\.com|anthropic\.com|openrouter\.ai|googleapis\.com|azure\.(com|us)|microsoft\.com|amazonaws\.com|api\.aws)$/;

/** The model is priced by its name alone, although its calls go to a server that may charge otherwise. */
export function isPriceAssumed(model: Model, env = process.env): boolean {
  const server = !model.price && isHosted(model) ? namedServer(model, env) : undefined;
  return server !== undefined && !LISTED_HOSTS.test(URL.parse(server)?.hostname ?? "");
}

/** A reply that was stored with no cost must not be free in the eyes of a later `--max-cost`. */
export async function budgetedCost(model: Model, { costUsd, prompt, response }: Reply): Promise<number> {
  if (costUsd !== null) return costUsd;
  const inputTokens = estimateTokens(`${prompt?.system}${prompt?.user}`);
  const outputTokens = estimateTokens(response.content + (response.reasoning ?? ""));
  return (await getCost(model, { ...response, inputTokens, outputTokens })).costUsd ?? 0;
}

/** The model's rates for a prompt of this length, by default a short one. */
export async function getPrice(model: Model, inputTokens = 0): Promise<Price | undefined> {
  const rates = model.price ?? (await getListedPrice(model, inputTokens));
  if (!rates || !isBatched(model)) return rates;
  // OpenAI and Anthropic both bill every kind of token in a batch at half its price.
  const halves = Object.entries(rates).flatMap(([kind, usd]) => (usd === undefined ? [] : [[kind, usd / 2]]));
  return Object.fromEntries(halves) as Price;
}

async function getListedPrice(model: Model, inputTokens: number): Promise<Price | undefined> {
  const { providerId, id } = priceListEntry(model);
  const listed = providerId && (await findListed(id, { providerId }))?.model_price;
  if (!listed) return undefined;
  const rate = (kind: string) => rateAt(listed[`${kind}_mtok`], inputTokens);
  const [input, output] = [rate("input"), rate("output")];
  if (input === undefined || output === undefined) return undefined;
  const ofCache = {
    cached: rate("cache_read"),
    cacheWrite: rate("cache_write"),
    cacheWriteHour: rate("cache_write_1h"),
  };
  const known = Object.entries(ofCache).filter(([, usd]) => usd !== undefined);
  return { input, output, ...Object.fromEntries(known) };
}

/** How many tokens the model can hold: as bench.toml says, else as genai-prices lists it for its server or provider. */
export async function getContextWindow(model: HostedModel): Promise<number | undefined> {
  if (model.contextWindow) return model.contextWindow;
  const { providerId, id } = priceListEntry(model);
  let listed = model.baseUrl ? await findListed(id, { providerApiUrl: model.baseUrl }) : undefined;
  if (providerId) listed ??= await findListed(id, { providerId });
  return listed?.model.context_window;
}

/** A look-up searches the whole table, and every call needs several. A price may change with the date. */
const lookedUp = new LRUCache<string, { found?: PriceCalculation }>({ max: 256, ttl: 60_000 });

/** In the table bundled with genai-prices. It goes to the network only through `updatePrices`, which we never call. */
async function findListed(id: string, provider: PriceOptions) {
  const key = JSON.stringify([id, provider]);
  const known = lookedUp.get(key);
  if (known) return known.found;
  const { calcPrice } = await import("@pydantic/genai-prices");
  const nearest = calcPrice({ input_tokens: 0, output_tokens: 0 }, id, provider);
  const found = nearest && namesExactly(nearest.model.match, id.toLowerCase()) ? nearest : undefined;
  lookedUp.set(key, { found });
  return found;
}

/** The table also matches by prefix and substring, which would give `claude-opus-4-6-fast` another model's price. */
function namesExactly(match: MatchLogic, id: string): boolean {
  if ("or" in match) return match.or.some((part) => namesExactly(part, id));
  if ("and" in match) return match.and.some((part) => namesExactly(part, id));
  if ("regex" in match) return new RegExp(`^(?:${match.regex})$`).test(id);
  const [name = ""] = Object.values(match).map((text) => text.toLowerCase());
  // Some prefixes end inside a date, as `claude-sonnet-4-2025` does.
  const stem = name.replace(/[-@](?:20\d\d)?$/, "");
  return id === name || (id.startsWith(name) && SNAPSHOT.test(id.slice(stem.length)));
}

/** Past a tier's start, the whole request is billed at that tier. */
function rateAt(price: ModelPrice[string], inputTokens: number): number | undefined {
  if (typeof price !== "object") return price;
  const tiers = price.tiers.toSorted((a, b) => a.start - b.start);
  return tiers.findLast(({ start }) => inputTokens > start)?.price ?? price.base;
}
