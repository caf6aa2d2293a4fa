import { namesExactly } from "../price.ts";
import { listingOf } from "../providers/index.ts";
import type { HostedModel } from "../../domain/calls/model.ts";

/** How many tokens the model can hold: as bench.toml says, else as genai-prices lists it for its server or provider. */
export async function windowOf(model: HostedModel): Promise<number | undefined> {
  if (model.contextWindow) return model.contextWindow;
  const { providerId, id } = listingOf(model);
  const { calcPrice } = await import("@pydantic/genai-prices");
  const places = [
    ...(model.baseUrl ? [{ providerApiUrl: model.baseUrl }] : []),
    ...(providerId ? [{ providerId }] : []),
  ];
  const listed = places.map((place) => calcPrice({ input_tokens: 0, output_tokens: 0 }, id, place)?.model);
  return listed.find((row) => row && namesExactly(row.match, id.toLowerCase()))?.context_window;
}
