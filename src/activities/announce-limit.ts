import type { LlmResponse } from "../domain/calls/llm.ts";
import type { OpenRun } from "./open-runs.ts";
import type { WorkerContext } from "./worker-context.ts";
import { findReplyLimit } from "../models/reply-limit.ts";

const announced = new WeakMap<OpenRun, Set<string>>();

/** Says a reply's warning once for each model, whatever figures it has the next time. */
export function announceLimit(
  workerContext: Pick<WorkerContext, "emit">,
  run: OpenRun,
  model: string,
  response: LlmResponse,
) {
  const { warning, sent = {} } = response;
  // The run's early warning tells of replies that were cut with no limit sent.
  if (!warning || findReplyLimit(sent) === undefined) return;
  const said = announced.get(run) ?? new Set();
  const kind = `${model} ${warning.replace(/\d+/g, "")}`;
  if (!said.has(kind)) workerContext.emit({ type: "notice", message: `Warning: ${model}: ${warning}` }, run);
  announced.set(run, said.add(kind));
}
