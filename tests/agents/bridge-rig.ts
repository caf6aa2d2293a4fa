/** The real bridge, meter, relay and store, with a test as the agent. The provider is a scripted stand-in. */
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { onTestFinished, vi } from "vitest";
import { AgentCaller } from "../../src/activities/agent-caller.ts";
import { OpenRun, OpenRuns } from "../../src/activities/open-runs.ts";
import { decideRetry, Failures } from "../../src/activities/retry-policy.ts";
import type { BuyAnswer } from "../../src/agents/bridge/calls.ts";
import { type BridgePlan, openBridge } from "../../src/agents/bridge/index.ts";
import type { AgentLimits } from "../../src/domain/agents/agent.ts";
import type { AgentModel } from "../../src/domain/calls/model.ts";
import type { RunEvent } from "../../src/domain/events.ts";
import type { Manifest } from "../../src/domain/manifest.ts";
import { clientsFor } from "../../src/translators/clients.ts";
import { type AgentScript, startAgentProvider } from "../support/providers/agent-provider.ts";
import { until } from "../support/bench.ts";
import { scratch } from "../support/folders.ts";
import { writeOneTrialRun } from "../support/made-up-run.ts";

const NEVER = new AbortController().signal;
export const CHAT = "/v1/chat/completions";
export const user = (content: string) => ({ role: "user", content });
export const echo: AgentScript = ({ user, step }) => ({ text: `${step}: ${user.split("\n")[0]}` });
export const working: AgentScript = ({ step }) => ({ shell: `step ${step}` });
const parameters = { type: "object", properties: { command: { type: "string" } } };
export const TOOLS = [{ type: "function", function: { name: "shell", parameters } }];
export const causeOf = (error: unknown) => decideRetry(error, Failures.parse({}), 0);

/** A script that answers only once it is released. */
export function held(script = echo) {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  return { release, script: ((call) => released.then(() => script(call))) satisfies AgentScript };
}

interface RigOptions {
  /** The run's. */
  maxCost?: number;
  concurrency?: number;
  served?: Pick<AgentModel, "provider" | "id">;
}

type Start = Pick<BridgePlan, "rewordedTask" | "resumesAt" | "keepFiles"> & { wrap?: (buy: BuyAnswer) => BuyAnswer };

/** One attempt of an agent whose calls cost a dollar each. */
export async function setUp(
  script: AgentScript,
  limits: Partial<AgentLimits> = {},
  { maxCost, concurrency = 8, served }: RigOptions = {},
) {
  const provider = await startAgentProvider(script);
  onTestFinished(() => provider.close());
  for (const [name, value] of Object.entries({ ...provider.env, no_proxy: "127.0.0.1" })) vi.stubEnv(name, value);
  const made = await writeOneTrialRun(scratch());
  await made.records.store.remove("records/results/m0-p0-s1.json");
  const agent = { name: "test", version: "1", maxCalls: 100, timeoutSecs: 60, ...limits };
  const model = {
    ...made.manifest.models[0],
    ...served,
    kind: "agent" as const,
    agent,
    price: { input: 5000, output: 10000 },
  };
  const manifest: Manifest = { ...made.manifest, models: [model], pace: { concurrency, maxCost } };
  const run = new OpenRun(manifest, made.records, "launch");
  const ref = { id: manifest.id, name: manifest.name, location: made.folder, launch: "launch", queue: "none" };
  const at = {
    run: ref,
    model: 0,
    program: 0,
    sample: 1,
    round: 1,
    attempt: 1,
    maxAttempts: 1,
    skipTests: false,
    checked: true,
  };
  const events: RunEvent[] = [];
  const worker = { runs: OpenRuns.under(), emit: (event: RunEvent) => void events.push(event), stopping: NEVER };
  const noOtherWorker = {
    get client(): never {
      throw new Error("This worker has the key.");
    },
  };

  /** Starts the agent, for the first time or again. */
  async function start({ wrap = (buy) => buy, ...plan }: Start = {}) {
    const caller = new AgentCaller(worker, clientsFor([model], { commands: {} }));
    const buy = wrap(caller.buyer(run, at, NEVER, noOtherWorker));
    const { link, finish, resumeRequest } = await openBridge({ run, at, buy, signal: NEVER, ...plan, pingMs: 200 });
    const listener = createServer((connection) => link.onConnection(connection)).listen(0, "127.0.0.1");
    onTestFinished(() => void listener.close());
    await once(listener, "listening");
    const url = `http://127.0.0.1:${(listener.address() as AddressInfo).port}`;
    const post = (path: string, body: unknown, signal?: AbortSignal) =>
      fetch(url + path, { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body), signal });
    const ask = async (messages: unknown[], signal?: AbortSignal) => {
      const { choices } = await (await post(CHAT, { model: "another", messages }, signal)).json();
      return choices[0].message as { role: string; content: string };
    };
    const converse = async (...said: string[]) => {
      const messages: { content: string }[] = [];
      for (const text of said) messages.push(user(text), await ask([...messages, user(text)]));
      return messages;
    };
    /** A call for each output, with which its command is then answered. Gives the next request's messages. */
    const workOn = async (given: unknown[], outputs: string[]) => {
      const messages = [...given];
      for (const content of outputs) {
        const { message } = (await (await post(CHAT, { messages, tools: TOOLS })).json()).choices[0];
        messages.push(message, { role: "tool", tool_call_id: message.tool_calls[0].id, content });
      }
      return messages;
    };
    const work = (...outputs: string[]) => workOn([user("task")], outputs);
    const stopped = () => until("the agent is stopped", () => link.stop.aborted, 20);
    /** Asks without expecting an answer. */
    const askInVain = (text: string) => ask([user(text)]).catch(() => undefined);
    return { link, finish, resumeRequest, url, post, ask, converse, work, workOn, stopped, askInVain };
  }
  return { provider, run, at, events, start, folder: made.folder };
}
