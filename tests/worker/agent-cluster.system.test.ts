/** Keys and Docker on separate workers, each a process of its own. The provider is a scripted stand-in. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { AGENT_FLAGS, agentContest, agentTurn } from "../support/agent-contest.ts";
import { type AgentProvider, startAgentProvider } from "../support/providers/agent-provider.ts";
import { type Launch, type Running, startBench, until } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { sharedStore } from "../support/shared-store.ts";
import { TemporalServer } from "../support/temporal-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

let temporal: TemporalServer;
let provider: AgentProvider;
const store = await sharedStore();
let release = () => {};
const released = new Promise<void>((resolve) => (release = resolve));
const workers: Running[] = [];

beforeAll(async () => {
  temporal = await TemporalServer.create();
  provider = await startAgentProvider(async (call) => {
    if (provider.calls.length === 1) return { status: 429, headers: { "retry-after": "0" } };
    if (call.step === 2) await released;
    return agentTurn(call);
  });
});
afterAll(async () => {
  for (const { child } of workers) child.kill("SIGKILL");
  await Promise.all([temporal.kill(), provider.close()]);
});

async function worker(only: string, env?: Launch["env"]): Promise<Running> {
  const running = startBench(["worker", "--jobs", "1", "--only", only, "--store", store.location], {
    env: { ...temporal.env, ...store.env, ...env },
  });
  workers.push(running);
  await until(`a worker listens for ${only}`, () => /is listening/.test(running.stderr()));
  return running;
}

function allHistories(): Promise<string> {
  const payloadsAsText = (key: string, value: unknown) =>
    key === "data" && typeof value === "string" ? Buffer.from(value, "base64").toString() : value;
  return temporal.withClient(async (client) => {
    let all = "";
    for await (const { history } of client.workflow.list().intoHistories())
      all += JSON.stringify(history, payloadsAsText);
    return all;
  });
}

test("an agent's calls go to the worker with the key, and none is bought again when the agent's worker dies", async () => {
  const noDocker = { DOCKER_HOST: `unix://${scratch()}/none` };
  const [first] = await Promise.all([worker("sandbox"), worker("models", { ...provider.env, ...noDocker })]);
  const cwd = writeTree(scratch(), agentContest(["easy"]));
  const env = { ...temporal.env, ...store.env, ...noDocker };
  const run = startBench(["start", "corpus", ...AGENT_FLAGS, "--store", store.location], { cwd, env });

  await until("the third call is in flight", () => provider.calls.length === 4 || run.child.exitCode !== null);
  first.child.kill("SIGKILL");
  await worker("sandbox");
  release();
  const { status, stdout, stderr } = await run.finished;
  expect(status, stderr).toBe(0);
  const [result] = JSON.parse(stdout).results;
  expect(result).toMatchObject({ status: "success", cost_usd: 0.001, agent: { calls: 5, stopped_by: "agent" } });
  expect(provider.calls.map(({ step }) => step)).toEqual([0, 0, 1, 2, 3, 4]);

  const histories = await allHistories();
  expect(histories).toContain("buyAgentCall");
  const secrets = [provider.env.OPENAI_API_KEY, "program easy", "println", "OXBENCH_SOURCE"];
  expect(secrets.filter((secret) => histories.includes(secret))).toEqual([]);
});
