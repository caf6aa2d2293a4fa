/** The agents that are in the middle of an attempt, for `bench status`. */
import { PROTOCOLS } from "../../domain/agents/protocols/index.ts";
import { isFinished } from "../../domain/result.ts";
import { excerpt } from "../../domain/text/display.ts";
import { AgentRecords } from "../../store/agent-records.ts";
import type { Trial } from "../../store/results.ts";
import type { AttemptKey, RunRecords } from "../../store/run-records.ts";
import { argumentsOf, argumentsText } from "../words/agent-steps.ts";

/** How many of the latest replies are searched for a command. A summary or a refusal has none. */
const SEARCHED = 5;
const COMMAND_LENGTH = 1000;

export type WorkingAgent = Awaited<ReturnType<typeof readWorkingAgents>>[number];

/** Calls and cost are the trial's, over all its attempts. */
export async function readWorkingAgents(records: RunRecords, trials: Trial[]) {
  const calls = new AgentRecords(records.store);
  const unfinished = trials.filter(({ result }) => result.agent && !isFinished(result));
  const rows = await records.throttled.map(unfinished, async ({ key, result }) => {
    const at = (await calls.attemptsBegun(key)).at(-1);
    if (!at || (await records.step(at, "reply"))) return [];
    return {
      model: result.model,
      collection: result.collection,
      program: result.program,
      sample: result.sample,
      attempt: at.attempt,
      calls: result.agent?.calls ?? 0,
      cost_usd: result.cost_usd,
      // A damaged call must not keep the run's status from being read.
      last_command: await readLastCommand(calls, at).catch(() => undefined),
    };
  });
  return rows.flat();
}

async function readLastCommand(calls: AgentRecords, at: AttemptKey): Promise<string | undefined> {
  const last = await calls.lastAnswered(at);
  for (let number = last; number > Math.max(0, last - SEARCHED); number--) {
    const body = (await calls.answer(at, number))?.body ?? {};
    // The shapes of the protocols' answers differ, so only the right one finds a call.
    const tool = Object.values(PROTOCOLS)
      .flatMap((protocol) => protocol.answerTurn(body).toolCalls)
      .at(-1);
    if (!tool) continue;
    const { command, cmd } = argumentsOf(tool) ?? {};
    const typed = command ?? cmd;
    return excerpt(typeof typed === "string" ? typed : argumentsText(tool), COMMAND_LENGTH);
  }
  return undefined;
}
