/** The real bridge, meter, relay and store, with these tests as the agent. The provider is a scripted stand-in. */
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { AgentCaller } from "../../src/activities/agent-caller.ts";
import { OpenRun, OpenRuns } from "../../src/activities/open-runs.ts";
import { decideRetry, Failures } from "../../src/activities/retry-policy.ts";
import type { BuyAnswer } from "../../src/agents/bridge/calls.ts";
import { openBridge } from "../../src/agents/bridge/index.ts";
import { MOST_REQUEST_BYTES, MOST_REQUESTS_AT_ONCE } from "../../src/agents/bridge/server.ts";
import { readyForLaunch } from "../../src/client/launch/ready-for-launch.ts";
import type { AgentLimits } from "../../src/domain/agents/agent.ts";
import type { RunEvent } from "../../src/domain/events.ts";
import type { Manifest } from "../../src/domain/manifest.ts";
import { readTrials } from "../../src/store/results.ts";
import { clientsFor } from "../../src/translators/clients.ts";
import { type AgentScript, startAgentProvider } from "../support/providers/agent-provider.ts";
import { until } from "../support/bench.ts";
import { scratch } from "../support/folders.ts";
import { writeMadeUpRun } from "../support/made-up-run.ts";

afterEach(() => vi.unstubAllEnvs());

const NEVER = new AbortController().signal;
const CHAT = "/v1/chat/completions";
const user = (content: string) => ({ role: "user", content });
const echo: AgentScript = ({ user, step }) => ({ text: `${step}: ${user.split("\n")[0]}` });
const causeOf = (error: unknown) => decideRetry(error, Failures.parse({}), 0);

/** A script that answers only once it is released. */
function held(script = echo) {
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  return { release, script: ((call) => released.then(() => script(call))) satisfies AgentScript };
}

/** One attempt of an agent whose calls cost a dollar each. */
async function setUp(script: AgentScript, limits: Partial<AgentLimits> = {}, maxCost?: number) {
  const provider = await startAgentProvider(script);
  onTestFinished(() => provider.close());
  for (const [name, value] of Object.entries({ ...provider.env, no_proxy: "127.0.0.1" })) vi.stubEnv(name, value);
  const made = await writeMadeUpRun(scratch(), {
    models: { m: 1 },
    programs: 1,
    samples: 1,
    lines: 1,
    passesAt: () => 0,
  });
  await made.records.store.remove("records/results/m0-p0-s1.json");
  const agent = { name: "test", version: "1", maxCalls: 100, timeoutSecs: 60, ...limits };
  const model = { ...made.manifest.models[0], kind: "agent" as const, agent, price: { input: 5000, output: 10000 } };
  const manifest: Manifest = { ...made.manifest, models: [model], pace: { concurrency: 1, maxCost } };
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
  async function start(wrap = (buy: BuyAnswer) => buy, rewordedTask?: string) {
    const caller = new AgentCaller(worker, clientsFor([model], { commands: {} }));
    const buy = wrap(caller.buyer(run, at, NEVER, noOtherWorker));
    const { link, finish } = await openBridge({ run, at, buy, signal: NEVER, rewordedTask, pingMs: 200 });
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
    const stopped = () => until("the agent is stopped", () => link.stop.aborted, 20);
    /** Asks without expecting an answer. */
    const askInVain = (text: string) => ask([user(text)]).catch(() => undefined);
    return { link, finish, url, post, ask, converse, stopped, askInVain };
  }
  return { provider, run, at, events, start, folder: made.folder };
}

test("a call goes to the run's model, is stored before the agent sees it, and is priced and announced", async () => {
  const { provider, run, at, events, start } = await setUp(echo);
  const { ask, finish } = await start();
  expect(await ask([user("hello")])).toMatchObject({ content: "0: hello" });
  expect(await run.agents.calls(at)).toMatchObject([{ number: 1, request: { items: [user("hello")] }, costUsd: 1 }]);
  expect(provider.calls).toMatchObject([{ model: "m" }]);
  expect(events).toMatchObject([{ type: "model_called", cost_usd: 1 }]);
  expect(await finish()).toMatchObject({ calls: 1, costUsd: 1, response: { inputTokens: 100 }, served: undefined });
});

test("while a stream waits, it is pinged and the agent's clock stands", async () => {
  const { script, release } = held();
  const { post, link } = await (await setUp(script)).start();
  const response = await post(CHAT, { messages: [user("hello")], stream: true });
  expect(link.clock.paused).toBe(true);
  release();
  expect(await response.text()).toMatch(/^:[^]*0: hello[^]*\[DONE\]/);
  expect(link.clock.paused).toBe(false);
});

test("an agent that hangs up is on its own time, and pays once when it asks again", async () => {
  const { script, release } = held();
  const { provider, start } = await setUp(script);
  const { ask, link, finish } = await start();
  const hangUp = new AbortController();
  const first = ask([user("hello")], hangUp.signal).catch(() => undefined);
  await until("the call is in flight", () => provider.calls.length === 1);
  hangUp.abort();
  await Promise.all([first, until("the clock runs", () => !link.clock.paused)]);
  release();
  expect(await ask([user("hello")])).toMatchObject({ content: "0: hello" });
  expect(provider.calls).toHaveLength(1);
  // Asked again after it was answered, it is a new sample.
  await ask([user("hello")]);
  expect(await finish()).toMatchObject({ calls: 2, abandonedCalls: undefined });
});

test("a call in flight when the agent ends is still counted", async () => {
  const { script, release } = held();
  const { provider, start } = await setUp(script);
  const { askInVain, finish } = await start();
  void askInVain("hello");
  await until("the call is in flight", () => provider.calls.length === 1);
  const finished = finish();
  release();
  expect(await finished).toMatchObject({ calls: 1, costUsd: 1 });
});

describe("limits", () => {
  test.each([
    ["max_calls", { maxCalls: 3 }, undefined],
    ["max_cost", { maxCost: 2.5 }, undefined],
    // A server that reports no usage: each call is estimated at more than the limit.
    ["max_cost", { maxCost: 0.01 }, null],
  ])("%s holds against parallel calls: %j", async (stoppedBy, limits, usage) => {
    const { provider, start } = await setUp(() => ({ text: "Hello.", usage }), limits);
    const { askInVain, stopped, finish } = await start();
    for (let index = 0; index < 20; index++) void askInVain(`question ${index}`);
    await stopped();
    const calls = usage === null ? 1 : 3;
    expect(await finish()).toMatchObject({ stoppedBy, calls });
    expect(provider.calls).toHaveLength(calls);
  });

  test("an agent that ends with its last allowed call was not stopped", async () => {
    const { converse, finish } = await (await setUp(echo, { maxCalls: 2 })).start();
    await converse("a", "b");
    expect(await finish()).toMatchObject({ calls: 2, stoppedBy: undefined });
  });

  test("bad requests are refused with the reason, side questions are free, and a flood of either ends the attempt", async () => {
    const { provider, start } = await setUp(echo, { maxCalls: 1 });
    const { post, url, link, finish } = await start();
    const answerTo = async (asked: Promise<Response>) => [(await asked).status, await (await asked).text()].join(" ");
    expect(await answerTo(post(CHAT, "{"))).toMatch(/^400 .*not JSON/);
    expect(await answerTo(post(CHAT, "x".repeat(MOST_REQUEST_BYTES + 1)))).toMatch(/^413 .*16 MiB/);
    expect(await answerTo(post("/v1/files", {}))).toMatch(/^404 /);
    expect(await answerTo(post("/v1/messages/count_tokens?beta=true", "123456"))).toBe('200 {"input_tokens":2}');
    expect(await answerTo(fetch(`${url}/v1/models`))).toMatch(/^200 .*"id":"m"/);
    for (let sent = 0; sent < 300 && !link.stop.aborted; sent++) await answerTo(post(CHAT, "{"));
    expect(await finish()).toMatchObject({ stoppedBy: "max_calls", calls: 0, costUsd: 0 });
    expect(provider.calls).toEqual([]);
  });

  test("only so many requests are held at once", async () => {
    const { script, release } = held();
    const { post, finish } = await (await setUp(script)).start();
    const asked = Array.from({ length: MOST_REQUESTS_AT_ONCE + 1 }, () => post(CHAT, { messages: [user("hello")] }));
    expect((await Promise.race(asked)).status).toBe(429);
    release();
    await Promise.all(asked);
    expect(await finish()).toMatchObject({ calls: MOST_REQUESTS_AT_ONCE });
  });
});

describe("faults", () => {
  test("a busy provider is waited out unseen, and a refusal of the request is the agent's to handle", async () => {
    const tooLong = {
      error: { message: "This model's maximum context length is 8 tokens.", code: "context_length_exceeded" },
    };
    const answers = [
      { status: 429, headers: { "retry-after": "0" } },
      { text: "Hello." },
      { status: 400, body: tooLong },
    ];
    const { events, start } = await setUp(() => answers.shift() ?? {});
    const { ask, post, finish } = await start();
    expect(await ask([user("hello")])).toMatchObject({ content: "Hello." });
    expect(events[0]).toMatchObject({ type: "step_waiting" });
    expect((await post(CHAT, { messages: [user("long")] })).status).toBe(400);
    expect(await finish()).toMatchObject({ calls: 2, costUsd: 1 });
  });

  test("an agent whose every request is rejected is not judged, and asks again on a resume", async () => {
    const answers = [{ status: 400, body: { error: { message: "Unknown role in messages." } } }, { text: "Hello." }];
    const { start } = await setUp(() => answers.shift() ?? {});
    const first = await start();
    expect((await first.post(CHAT, { messages: [user("hello")] })).status).toBe(400);
    await expect(first.finish()).rejects.toThrow(/Every call of the agent was rejected: .*Unknown role/);
    expect(await (await start()).ask([user("hello")])).toMatchObject({ content: "Hello." });
  });

  test("a bad key stops the model", async () => {
    const { askInVain, stopped, finish } = await (await setUp(() => ({ status: 401 }))).start();
    void askInVain("hello");
    await stopped();
    expect(await finish().catch(causeOf)).toEqual({ giveUp: "model stopped" });
  });

  test("a protocol that the provider does not serve is an error that says so", async () => {
    const { post, stopped, finish } = await (await setUp(echo)).start();
    post("/v1/messages", { messages: [user("hello")] }).catch(() => undefined);
    await stopped();
    await expect(finish()).rejects.toThrow(/speaks Messages, but openai\/m is served only in .*Chat Completions/);
  });

  test("--max-cost leaves the trial pending, with its calls in its result and in the next launch's budget", async () => {
    const { run, at, start, folder } = await setUp(echo, {}, 2);
    const { converse, stopped, finish } = await start();
    converse("a", "b", "c").catch(() => undefined);
    await stopped();
    expect(await finish().catch(causeOf)).toEqual({ giveUp: "budget spent" });
    const [{ result }] = await readTrials(run.records, run.manifest);
    expect(result).toMatchObject({ status: "pending", cost_usd: 2, input_tokens: 200, agent: { calls: 2 } });
    await readyForLaunch({ manifest: run.manifest, records: run.records, folder }, { ...at.run, launch: "next" });
    expect(await new OpenRun(run.manifest, run.records, "next").ledger.total()).toBe(2);
  });

  test("an agent that gives up on a call that was held up starts again, and is not judged", async () => {
    const { script, release } = held();
    const { provider, start } = await setUp(script);
    const first = await start((buy) => async (...call) => ({ ...(await buy(...call)), heldUp: true }));
    const hangUp = new AbortController();
    first.ask([user("hello")], hangUp.signal).catch(() => undefined);
    await until("the call is in flight", () => provider.calls.length === 1);
    hangUp.abort();
    await until("the clock runs", () => !first.link.clock.paused);
    release();
    expect(await first.finish().catch(causeOf)).toHaveProperty("retryInMs");
    await (await start()).converse("hello");
    expect(provider.calls).toHaveLength(1);
  });
});

describe("after a crash", () => {
  test("stored replies are served while the assistant's turns are the same, whatever the tools and the date say", async () => {
    const { provider, run, at, start } = await setUp(echo);
    const before = await (await start()).converse("task of 2026-01-01", "took 0.1 s");
    const { converse, finish } = await start();
    const after = await converse("task of 2026-01-02", "took 0.2 s", "further");
    expect([after[1], after[3]]).toEqual([before[1], before[3]]);
    expect(provider.calls).toHaveLength(3);
    expect(await finish()).toMatchObject({ calls: 3, costUsd: 3, abandonedCalls: undefined, served: undefined });
    expect((await run.agents.calls(at))[2].request.items).toEqual(after.slice(0, 5));
  });

  test("stored replies are served though the task has been put in other words, and a new question is bought", async () => {
    const { provider, start } = await setUp(echo);
    const taskIn = (words: string) => `${words}\nTranslate this C executable into Rust, as a Cargo project.`;
    const talk = async (task: string, rewordedTask?: string) => {
      const agent = await start(undefined, rewordedTask);
      if (rewordedTask) await agent.converse("Something new");
      const main = await agent.converse(`${task}\nBegin.`, "ok");
      const [, title] = await agent.converse(`Give a title.\n${task}`);
      return { replies: [main[1], main[3], title], summary: await agent.finish() };
    };
    const before = await talk(taskIn("Old rules."));
    const after = await talk(taskIn("New rules."), taskIn("New rules."));
    expect(after.replies).toEqual(before.replies);
    expect(provider.calls).toHaveLength(4);
    expect(after.summary).toMatchObject({ calls: 4, abandonedCalls: undefined });
  });

  test("conversations side by side get their own replies, in any order", async () => {
    const { provider, start } = await setUp(echo);
    const first = await start();
    const [main, side] = [await first.converse("main", "on"), await first.converse("side")];
    const { converse, finish } = await start();
    expect([await converse("side"), await converse("main", "on")]).toEqual([side, main]);
    expect(provider.calls).toHaveLength(3);
    expect(await finish()).toMatchObject({ calls: 3, served: [3, 1, 2] });
  });

  test("another way is paid for and counted, and what was abandoned takes nothing from the limits", async () => {
    const { start } = await setUp(echo, { maxCalls: 3 });
    await (await start()).converse("a", "b", "c");
    const { ask, converse, askInVain, stopped, finish } = await start();
    await converse("a");
    await ask([user("a"), { role: "assistant", content: "a summary" }, user("b")]);
    await converse("new");
    void askInVain("one too many");
    await stopped();
    expect(await finish()).toMatchObject({
      stoppedBy: "max_calls",
      calls: 5,
      costUsd: 5,
      abandonedCalls: 2,
      served: [1, 4, 5],
    });
  });

  test("a request that had no answer keeps its number, and a damaged record is named", async () => {
    const { provider, start, folder } = await setUp(echo);
    const first = await start(() => () => Promise.reject(new Error("The worker died.")));
    void first.askInVain("hello");
    await first.stopped();
    await expect(first.finish()).rejects.toThrow("The worker died.");
    const { converse, finish } = await start();
    await converse("hello");
    expect([await finish(), provider.calls.length]).toMatchObject([{ calls: 1, served: undefined }, 1]);
    writeFileSync(join(folder, "records/agents/m0-p0-s1/1-1/1.request.json"), "{");
    await expect(start()).rejects.toThrow(/1\.request\.json is damaged/);
  });
});
