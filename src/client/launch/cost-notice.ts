/** What `start` says about money before the first paid call. */
import { isHosted, type Model } from "../../domain/calls/model.ts";
import { callsModel } from "../../domain/manifest.ts";
import { getPrice, isPriceAssumed } from "../../models/price.ts";
import { dollars } from "../../report/words/numbers.ts";
import type { Draft } from "../../runs/draft.ts";
import { type CostRange, estimateTrial, sumRanges } from "../../runs/estimate.ts";
import type { PlannedCalls } from "./check-models.ts";

/** Those whose calls may be billed, by whether their price is known. */
async function findPaidModels(planned: PlannedCalls) {
  const [priced, unpriced]: [Model[], Model[]] = [[], []];
  for (const model of planned.models.filter((each) => callsModel(planned, each))) {
    const price = await getPrice(model);
    if (price && price.input + price.output > 0) priced.push(model);
    else if (!price && isHosted(model) && model.provider !== "ollama") unpriced.push(model);
  }
  return { priced, unpriced, isFree: priced.length + unpriced.length === 0 };
}

const namesOf = (models: Model[]): string => models.map(({ name }) => name).join(", ");

/** Nothing, for a free run. */
export async function describeCap(planned: PlannedCalls): Promise<string | undefined> {
  const { unpriced, isFree } = await findPaidModels(planned);
  if (isFree) return undefined;
  const { maxCost } = planned.pace;
  if (maxCost !== undefined) return `Spending stops at --max-cost ${maxCost}.`;
  if (unpriced.length === 0) return "There is no cap on spending: --max-cost USD sets one.";
  return `No price is known for ${namesOf(unpriced)}. There is no cap on spending: --max-cost USD needs a price in bench.toml.`;
}

/**
 * Estimates each program as it is loaded to be stored, so that a large corpus is not read once more. `describe` is for
 * when the run has been made from these `snapshots`.
 */
export async function estimateWhileStoring(draft: Draft) {
  const { priced } = await findPaidModels(draft);
  const { samples } = draft.settings;
  const ranges: CostRange[] = [];
  const snapshots = draft.snapshots.map(({ hash, load }) => ({
    hash,
    async load() {
      const program = await load();
      for (const model of priced) ranges.push((await estimateTrial(model, program, draft.settings)).cost_usd);
      return program;
    },
  }));

  async function describe(): Promise<string | undefined> {
    const cap = await describeCap(draft);
    const [low = 0, high = 0] = sumRanges(ranges) ?? [];
    if (high === 0) return cap;
    const assumed = priced.filter((model) => isPriceAssumed(model));
    const terms = assumed.length > 0 ? `, if the server of ${namesOf(assumed)} charges the provider's price` : "";
    return `This run may cost ${dollars(low * samples)} to ${dollars(high * samples)}${terms}. ${cap}`;
  }
  return { snapshots, describe };
}
