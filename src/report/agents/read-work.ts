/** Reads an agent's calls in one trial back from the store, as steps. */
import type { AgentAttempt } from "../../domain/agents/agent.ts";
import { modelAndProgram } from "../../domain/manifest.ts";
import type { Attempt } from "../../domain/records.ts";
import { isFinished } from "../../domain/result.ts";
import type { Run } from "../../runs/run.ts";
import { AgentRecords } from "../../store/agent-records.ts";
import type { Trial } from "../../store/results.ts";
import { type AgentWork, stepsOfCalls } from "./steps.ts";

/** One for each of `attempts`, and then the unfinished attempt, if it has made a call. None for a plain model. */
export async function readAgentWork(
  { records, manifest }: Pick<Run, "records" | "manifest">,
  { key, result }: Trial,
  attempts: Attempt[],
): Promise<AgentWork[]> {
  if (modelAndProgram(manifest, key).model.kind !== "agent") return [];
  const read = async (round: number, attempt: number, ending?: AgentAttempt): Promise<AgentWork> => {
    const calls = await new AgentRecords(records.store).calls({ ...key, round, attempt });
    return { round, attempt, ending, steps: stepsOfCalls(calls, ending?.served) };
  };
  const work: AgentWork[] = [];
  for (const { round, attempt, reply } of attempts) work.push(await read(round, attempt, reply.agent));
  if (isFinished(result)) return work;

  const round = Math.max(result.round, attempts.at(-1)?.round ?? 1);
  const unfinished = await read(round, attempts.filter((each) => each.round === round).length + 1);
  return unfinished.steps.length > 0 ? [...work, unfinished] : work;
}
