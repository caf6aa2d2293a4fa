import { UsageError } from "../../domain/fault.ts";
import { callsModel, type Manifest } from "../../domain/manifest.ts";
import { isBatched, type Model } from "../../domain/calls/model.ts";
import { getPrice } from "../../models/price.ts";
import { chooseAgentProtocol } from "../../models/relay/index.ts";
import { batchTiming } from "../../models/batches/batch-api.ts";

/** As much of a run as says who would be called, and under which limits. */
export type PlannedCalls = Pick<Manifest, "models" | "settings" | "pace" | "regradeOf">;

/** Returns the models that would be called. Refuses a budget that cannot be kept. */
export async function checkModelsToCall(planned: PlannedCalls): Promise<Model[]> {
  const called = planned.models.filter((model) => callsModel(planned, model));
  if (called.some(isBatched)) batchTiming();
  for (const model of called) await checkAgent(model);
  if (planned.pace.maxCost === undefined) return called;
  for (const model of called) {
    if (await getPrice(model)) continue;
    throw new UsageError(`--max-cost needs a price for ${model.name}, and none is known. Give one in bench.toml.`);
  }
  return called;
}

/** Refuses an agent that cannot talk to its model, or whose limit on cost cannot be kept. */
export async function checkAgent(model: Model): Promise<void> {
  if (model.kind !== "agent") return;
  chooseAgentProtocol(model);
  if (model.agent.maxCost === undefined || (await getPrice(model))) return;
  throw new UsageError(
    `The max_cost of ${model.name} needs a price for ${model.provider}/${model.id}, and none is known. Give one in bench.toml.`,
  );
}
