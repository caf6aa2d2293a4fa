/** Closes a batch, and then deletes its prompts and results at the provider. */
import type { Batch, BatchOutcome } from "../../domain/calls/batch.ts";
import { ProviderError } from "../../domain/fault.ts";
import type { BatchedModel } from "./batched-model.ts";

/** Call it only once every reply is stored. */
export async function closeBatch(batched: BatchedModel, batch: Batch, end: Omit<BatchOutcome, "launch">) {
  const { run } = batched;
  const outcome = { ...end, launch: run.launch, leftovers: [...(batch.uploads ?? []), ...(end.leftovers ?? [])] };
  await run.ledger.release(batch);
  await run.batches.close(batch, outcome);
  await deleteLeftovers(batched, { ...batch, outcome });
}

export const hasLeftovers = ({ outcome, isCleared }: Batch): boolean => !isCleared && !!outcome?.leftovers?.length;

/** A provider that will not delete them holds up nothing. */
export async function deleteLeftovers({ run, client, notify }: BatchedModel, batch: Batch): Promise<void> {
  const ids = batch.outcome?.leftovers ?? [];
  if (ids.length === 0) return;
  try {
    await client.remove(ids);
    await run.batches.markCleared(batch);
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
    notify(`batch ${batch.number} may have left ${ids.join(", ")} at the provider: ${error.message}`);
  }
}
