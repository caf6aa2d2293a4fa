/** What the steps of one model's batches share. */
import type { PlainModel } from "../../domain/calls/model.ts";
import type { Notify } from "../../domain/events.ts";
import { type BatchClient, createBatchClient } from "../../models/batches/batch-client.ts";
import type { OpenRun } from "../open-runs.ts";
import type { ModelCaller } from "../translate.ts";

export interface BatchedModel {
  caller: ModelCaller;
  run: OpenRun;
  model: PlainModel;
  /** Its place in the run's list of models. */
  index: number;
  client: BatchClient;
  notify: Notify;
}

export async function openBatchedModel(caller: ModelCaller, run: OpenRun, index: number): Promise<BatchedModel> {
  const { workerContext, clientFor } = caller;
  const model = run.manifest.models[index];
  if (model?.kind !== "model") throw new Error(`The run has no plain model ${index}.`);
  // Only a command's client depends on the program.
  const anyProgram = await run.program(run.manifest.programs.find(({ skipReason }) => !skipReason)?.hash);
  const client = createBatchClient(model, clientFor(model, anyProgram), workerContext.stopping);
  const notify = (message: string) => workerContext.emit({ type: "notice", message: `${model.name}: ${message}` }, run);
  return { caller, run, model, index, client, notify };
}
