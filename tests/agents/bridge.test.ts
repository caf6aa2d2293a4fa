import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { OpenRun } from "../../src/activities/open-runs.ts";
import { MOST_REPEATS, WAITING_MS } from "../../src/agents/bridge/repeats.ts";
import { MOST_REQUEST_BYTES, MOST_REQUESTS_AT_ONCE } from "../../src/agents/bridge/server.ts";
import { readyForLaunch } from "../../src/client/launch/ready-for-launch.ts";
import { readTrials } from "../../src/store/results.ts";
import { until } from "../support/bench.ts";
import type { AgentScript } from "../support/providers/agent-provider.ts";
import { causeOf, CHAT, echo, held, setUp, TOOLS, user, working } from "./bridge-rig.ts";

afterEach(() => vi.unstubAllEnvs());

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

describe("repeating", () => {
  const looping: AgentScript = ({ step }) => ({ text: `Try ${step}.`, shell: ["cargo build", "ls"][step % 2] });
  const built = (step: number) => `Finished \`dev\` profile target(s) in 0.${step}s`;
  const outputs = (count: number, output: (step: number) => string) =>
    Array.from({ length: count }, (_, at) => output(at));
  /** The first three steps are new: the task with one command, and the output with each of the two. */
  const CALLS = 3 + MOST_REPEATS;

  /** No time passes but what a test lets pass, so a slow machine does not look like an agent that waits. */
  function stopTime() {
    const now = vi.spyOn(performance, "now").mockReturnValue(1);
    onTestFinished(() => now.mockRestore());
    return now;
  }

  test("an agent that goes round in a circle is stopped, at the same call after a resume", async () => {
    stopTime();
    const { provider, start } = await setUp(looping);
    const messages = await (await start({ keepFiles: async () => {} })).work(...outputs(20, built));
    const { workOn, stopped, finish } = await start({ resumesAt: 20 });
    workOn(messages.slice(0, -2), outputs(40, built)).catch(() => undefined);
    await stopped();
    expect(await finish()).toMatchObject({ stoppedBy: "repeating", calls: CALLS });
    expect(provider.calls).toHaveLength(CALLS);
  });

  test("one whose output changes now and then is not", async () => {
    stopTime();
    const { work, finish } = await (await setUp(looping)).start();
    await work(...outputs(CALLS + 2, (step) => `${Math.floor(step / 20)} done`));
    expect(await finish()).toMatchObject({ stoppedBy: undefined, calls: CALLS + 2 });
  });

  test("nor is one that waits", async () => {
    const now = stopTime();
    const { workOn, finish } = await (await setUp(looping)).start();
    let messages: unknown[] = [user("task")];
    for (let step = 1; step <= CALLS + 2; step++) {
      messages = await workOn(messages, ["still running"]);
      now.mockReturnValue(1 + step * WAITING_MS);
    }
    expect(await finish()).toMatchObject({ stoppedBy: undefined, calls: CALLS + 2 });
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
    expect(await finish()).toMatchObject({ calls: 2, costUsd: 1, response: { finish: "context_length" } });
  });

  test("an agent whose every request is rejected is not judged, and asks again on a resume", async () => {
    const answers = [{ status: 400, body: { error: { message: "Unknown role in messages." } } }, { text: "Hello." }];
    const { start } = await setUp(() => answers.shift() ?? {});
    const first = await start();
    expect((await first.post(CHAT, { messages: [user("hello")] })).status).toBe(400);
    await expect(first.finish()).rejects.toThrow(/last call was rejected: .*Unknown role/);
    expect(await (await start()).ask([user("hello")])).toMatchObject({ content: "Hello." });
  });

  test("so is one whose last call is rejected, and its resume goes back to the first of the rejected calls", async () => {
    let isRejecting = true;
    const rejection = { status: 400, body: { error: { message: "Unknown field in messages." } } };
    const { provider, start } = await setUp((call) => (call.step > 0 && isRejecting ? rejection : working(call)));
    const kept: number[] = [];
    const first = await start({ keepFiles: async (number) => void kept.push(number) });
    const messages = await first.work("ok");
    for (let tries = 0; tries < 2; tries++)
      expect((await first.post(CHAT, { messages, tools: TOOLS })).status).toBe(400);
    await expect(first.finish()).rejects.toThrow(/last call was rejected: .*Unknown field/);
    expect(kept).toEqual([1, 2]);

    isRejecting = false;
    const before = provider.calls.length;
    const { post, resumeRequest, finish } = await start({ resumesAt: 2 });
    expect((await post(CHAT, resumeRequest)).status).toBe(200);
    expect([await finish(), provider.calls.length - before]).toMatchObject([{ calls: 2, served: undefined }, 1]);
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

  test("parallel calls keep to --concurrency", async () => {
    let [inFlight, most] = [0, 0];
    const counting: AgentScript = async (call) => {
      most = Math.max(most, ++inFlight);
      await sleep(30);
      inFlight--;
      return echo(call);
    };
    const { ask, finish } = await (await setUp(counting, {}, { concurrency: 1 })).start();
    await Promise.all([..."abcdef"].map((text) => ask([user(text)])));
    expect([most, (await finish()).calls]).toEqual([1, 6]);
  });

  test("parallel calls keep to --max-cost", async () => {
    const { provider, start } = await setUp(echo, {}, { maxCost: 1.5 });
    const { askInVain, stopped, finish } = await start();
    [..."abcdef"].forEach((text) => void askInVain(text));
    await stopped();
    expect([await finish().catch(causeOf), provider.calls.length]).toEqual([{ giveUp: "budget spent" }, 2]);
  });

  test("--max-cost leaves the trial pending, with its calls in its result and in the next launch's budget", async () => {
    const { run, at, start, folder } = await setUp(echo, {}, { maxCost: 2 });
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
    const first = await start({
      wrap:
        (buy) =>
        async (...call) => ({ ...(await buy(...call)), heldUp: true }),
    });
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
