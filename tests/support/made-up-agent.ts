/** An agent's calls, and a run that holds them, written straight into a store with nothing run or called. */
import type { AgentAttempt, AgentSettings } from "../../src/domain/agents/agent.ts";
import type { AgentCall, Json } from "../../src/domain/agents/conversation.ts";
import { deriveResult } from "../../src/domain/outcome.ts";
import { AgentRecords } from "../../src/store/agent-records.ts";
import { RequestDiffer } from "../../src/store/request-difference.ts";
import { writeMadeUpRun } from "./made-up-run.ts";

export const AGENT: AgentSettings = { name: "built-in", version: "1", maxCalls: 40, maxCost: 2, timeoutSecs: 600 };

export const user = (content: string): Json => ({ role: "user", content });
export const says = (content: string): Json => ({ role: "assistant", content });
export const saw = (id: string, content: string): Json => ({ role: "tool", tool_call_id: id, content });

export function runs(id: string, command: string, content = ""): Json {
  const call = { id, type: "function", function: { name: "shell", arguments: JSON.stringify({ command }) } };
  return { ...says(content), tool_calls: [call] };
}

/** In Chat Completions. Each is a conversation whose last message is the reply, or a refusal, and costs a cent. */
export function callsOf(...conversations: Json[][]): AgentCall[] {
  return conversations.map((messages, index) => {
    const message = messages[messages.length - 1];
    const usage = { inputTokens: 100, outputTokens: 10 };
    const answer = message.error ? { status: 400, body: message } : { status: 200, body: { choices: [{ message }] } };
    const request = { protocol: "chat" as const, items: messages.slice(0, -1), fields: {} };
    return { number: index + 1, request, answer: { ...answer, usage }, secs: 1, costUsd: 0.01 };
  });
}

/** The conversation as it stood at each reply. */
export const growing = (...messages: Json[]): Json[][] =>
  messages.flatMap(({ role }, index) => (role === "assistant" ? [messages.slice(0, index + 1)] : []));

/** One with no `ending` is unfinished. The others fail to build. */
export interface MadeUpAttempt {
  calls: AgentCall[];
  ending?: Partial<AgentAttempt>;
}

/** One program, which the model `plain` passes and `agent/mine` tries in these attempts. */
export async function writeAgentRun(folder: string, attempts: MadeUpAttempt[]) {
  const run = await writeMadeUpRun(folder, {
    models: { plain: 0.1 },
    programs: 1,
    samples: 1,
    lines: 3,
    passesAt: () => 1,
  });
  const { records, manifest } = run;
  manifest.models.push({ kind: "agent", name: "agent/mine", provider: "openai", id: "gpt", agent: AGENT });
  await records.putManifest(manifest);
  const [key, agentRecords] = [{ model: 1, program: 0, sample: 1 }, new AgentRecords(records.store)];
  for (const [index, { calls, ending }] of attempts.entries()) {
    const at = { ...key, round: 1, attempt: index + 1 };
    for (const { number, request, answer, secs, costUsd } of calls) {
      await agentRecords.putRequest(at, number, new RequestDiffer().diff(request).difference);
      await agentRecords.putAnswer(at, number, { ...answer, secs, costUsd });
    }
    if (!ending) return run;
    await records.putStep(at, "reply", {
      response: { content: "", inputTokens: 100 * calls.length, outputTokens: 10 * calls.length },
      files: ["src/main.rs", "trajectory.json"].map((path) => ({ path, content: `// attempt ${at.attempt}\n` })),
      secs: calls.length,
      costUsd: calls.length / 100,
      agent: { calls: calls.length, stoppedBy: "agent", exitCode: 0, output: "", ...ending },
    });
    await records.putStep(at, "build", { toolchain: "none", outcome: "failed", errors: "E0601", codes: ["E0601"] });
  }
  const evidence = { round: 1, attempts: await records.attempts(key), progress: "ended" as const };
  await records.putResult(key, deriveResult(manifest, key, evidence));
  return run;
}
