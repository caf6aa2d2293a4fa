/** The bridge after a crash or a pause. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, describe, expect, test, vi } from "vitest";
import { withoutTimings } from "../../src/agents/bridge/fit.ts";
import { RESUME_MESSAGE } from "../../src/agents/resume-message.ts";
import { CHAT, echo, setUp, TOOLS, user, working } from "./bridge-rig.ts";

afterEach(() => vi.unstubAllEnvs());

const built = (time: string) => `    Finished \`release\` profile [optimized] target(s) in ${time}`;

function keeper() {
  const kept: number[] = [];
  return { kept, keepFiles: async (number: number) => void kept.push(number) };
}

describe("an agent that resumes", () => {
  test("has its files kept after each request is stored and before it is bought", async () => {
    const { provider, run, at, start } = await setUp(working);
    const seen: number[][] = [];
    const keepFiles = async (number: number) =>
      void seen.push([number, (await run.agents.requests(at)).length, provider.calls.length]);
    await (await start({ keepFiles })).work("a", "b");
    expect(seen).toEqual([
      [1, 1, 0],
      [2, 2, 1],
    ]);
  });

  test.each([
    ["max_calls", { maxCalls: 4 }],
    ["max_cost", { maxCost: 4 }],
  ])("is given its request, buys nothing twice, and has as much left of %s", async (stoppedBy, limits) => {
    const { provider, start } = await setUp(working, limits);
    const messages = (await (await start(keeper())).work("a", "b", "c")).slice(0, -2);
    const { kept, keepFiles } = keeper();
    const { resumeRequest, workOn, stopped, finish } = await start({ resumesAt: 3, keepFiles });
    expect(resumeRequest).toEqual({ messages, tools: TOOLS });
    workOn([...messages, user(RESUME_MESSAGE)], ["c", "d", "e"]).catch(() => undefined);
    await stopped();
    expect(await finish()).toMatchObject({ stoppedBy, calls: 4, abandonedCalls: undefined, served: undefined });
    expect([kept, provider.calls.slice(3)]).toMatchObject([[4], [{ user: "task", results: ["a", "b", "c"] }]]);
  });

  test("is not charged for calls that an earlier start abandoned", async () => {
    const { start } = await setUp(working, { maxCalls: 4 });
    await (await start()).work("old", "b", "c");
    const messages = await (await start(keeper())).work("new", "b", "c");
    const { workOn, finish } = await start({ resumesAt: 5 });
    await workOn(messages.slice(0, -2), ["c", "d"]);
    expect(await finish()).toMatchObject({ stoppedBy: undefined, abandonedCalls: 2, served: [1, 4, 5, 6] });
  });

  test("may word its opening differently, but is not given the reply to another question", async () => {
    const { provider, start } = await setUp(working);
    const steps = (await (await start(keeper())).work("a", "b")).slice(1, -2);
    await (await start({ resumesAt: 2 })).workOn([user("task, on another machine"), ...steps], ["b"]);
    expect(provider.calls).toHaveLength(2);
    await (await start({ resumesAt: 2 })).workOn([user("task"), ...steps, user("Summarise.")], ["b"]);
    expect(provider.calls).toHaveLength(3);
  });

  test("has no files kept at a side call or a sub-agent's, and has after a summary", async () => {
    const { kept, keepFiles } = keeper();
    const script = (call: Parameters<typeof echo>[0]) =>
      call.tools.length === 0 ? echo(call) : { shell: call.user === "task" ? "delegate" : "ls" };
    const { work, workOn, ask } = await (await setUp(script)).start({ keepFiles });
    const main = await work("a");
    await ask([user("A title?")]);
    await workOn([user("A smaller task")], ["b"]);
    const longer = await workOn(main, ["c"]);
    await ask([...longer, user("Summarise.")]);
    await workOn([user("task and summary")], ["d"]);
    expect(kept).toEqual([1, 4, 6]);
  });

  test("reads nothing from before its last summary", async () => {
    const { start, folder } = await setUp(working);
    const first = await start(keeper());
    await first.work("long ".repeat(999), "b");
    await first.workOn([user("task")], ["c", "d"]);
    for (const name of ["1.request", "1.answer", "2.request", "2.answer"]) {
      writeFileSync(join(folder, `records/agents/m0-p0-s1/1-1/${name}.json`), "{");
    }
    expect((await start({ resumesAt: 4 })).resumeRequest).toMatchObject({
      messages: [user("task"), {}, { content: "c" }],
    });
  });
});

describe("signed thinking", () => {
  const tools = [{ name: "shell", input_schema: TOOLS[0].function.parameters }];
  const served = { provider: "anthropic", id: "claude-fable-5-1" };

  async function setUpThinker() {
    const rig = await setUp(({ step }) => ({ reasoning: `thought ${step}`, shell: "ls" }), {}, { served });
    /** One start of the agent. */
    async function think(system: string, outputs: string[], resumed?: { at: number; messages: unknown[] }) {
      const { post } = await rig.start({ ...keeper(), resumesAt: resumed?.at });
      const messages = resumed?.messages ?? [user("task")];
      for (const output of outputs) {
        const { content } = await (await post("/v1/messages", { system, tools, messages, max_tokens: 4096 })).json();
        const result = { type: "tool_result", tool_use_id: content.at(-1).id, content: output };
        messages.push({ role: "assistant", content }, { role: "user", content: [result] });
      }
      return messages;
    }
    /** The steps whose thinking the provider was last sent. */
    const lastSent = () =>
      JSON.stringify(rig.provider.calls.at(-1)?.body)
        .match(/(?<=thought )\d/g)
        ?.join("");
    return { ...rig, think, lastSent };
  }

  test.each([
    ["the same history", "system", "0.1s", "0123"],
    ["another timing", "system", "0.2s", "03"],
    ["another system prompt", "other system", "0.1s", "3"],
  ])("is sent only as far as it is valid, after a replay with %s", async (_, system, time, sent) => {
    const { provider, think, lastSent } = await setUpThinker();
    await think("system", [built("0.1s"), "b", "c"]);
    const messages = await think(system, [built(time), "b", "c", "d", "e"]);
    expect([provider.refusals, provider.calls.length, lastSent()]).toEqual([[], 5, sent]);
    // The agent still holds all its thinking when it is resumed.
    await think(system, ["e", "f"], { at: 5, messages: messages.slice(0, -2) });
    expect([provider.refusals, provider.calls.length, lastSent()]).toEqual([[], 6, `${sent}4`]);
  });
});

describe("an agent that starts anew", () => {
  test("stored replies are served though the date and cargo's timings differ", async () => {
    const { provider, run, at, start } = await setUp(echo);
    const before = await (await start()).converse("task of 2026-01-01", built("0.1s"));
    const { converse, finish } = await start();
    const after = await converse("task of 2026-01-02", built("1m 02s"), "further");
    expect([after[1], after[3]]).toEqual([before[1], before[3]]);
    expect(provider.calls).toHaveLength(3);
    expect(await finish()).toMatchObject({ calls: 3, costUsd: 3, abandonedCalls: undefined, served: undefined });
    expect((await run.agents.calls(at))[2].request.items).toEqual(after.slice(0, 5));
  });

  test("from the first output that differs, it goes on live, and its model is shown what did happen", async () => {
    const { provider, start } = await setUp(working);
    await (await start()).work("same", "/tmp/tmp.old", "same", "same");
    const { work, finish } = await start();
    await work("same", "/tmp/tmp.new", "same", "same");
    expect(provider.calls.slice(4).map(({ results }) => results)).toEqual([
      ["same", "/tmp/tmp.new"],
      ["same", "/tmp/tmp.new", "same"],
    ]);
    expect(await finish()).toMatchObject({ calls: 6, abandonedCalls: 2, served: [1, 2, 5, 6] });
  });

  test.each([
    ["test result: ok. 1 passed; 0 filtered out; finished in 0.0#s", true],
    ["thread 'main' (4#) panicked at src/main.rs:2:5:", true],
    ["-rw-r--r-- 1 nobody nogroup 412 Jan  2 09:4# main.c", true],
    ["real\t0m0.00#s", true],
    ["-rw-r--r-- 1 nobody nogroup 41# Jan  2 09:41 main.c", false],
    ["test result: ok. # passed; 0 filtered out; finished in 0.01s", false],
    ["the program printed: finished in 0.0#s", false],
    ["/tmp/0000000#-0000-0000-0000-000000000000", false],
  ])("%j differs only in timing: %s", (output, isSame) => {
    expect(withoutTimings(output.replace("#", "1")) === withoutTimings(output.replace("#", "2"))).toBe(isSame);
  });

  test("a long output fits as version 1 of the built-in agent showed it", () => {
    const where = ", in lines 9 to 90. The whole output is in /tmp/long-output.txt. Read it in parts.";
    expect(withoutTimings(`a\n[500 bytes left out${where}]\nz`)).toBe("a\n[500 bytes left out]\nz");
  });

  test("stored replies are served though the task has been put in other words, and a new question is bought", async () => {
    const { provider, start } = await setUp(echo);
    const taskIn = (words: string) => `${words}\nTranslate this C executable into Rust, as a Cargo project.`;
    const talk = async (task: string, rewordedTask?: string) => {
      const agent = await start({ rewordedTask });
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
    const first = await start({ wrap: () => () => Promise.reject(new Error("The worker died.")) });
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

describe("a reply that ends for an unknown reason, with no tool call", () => {
  const brokenOff = { text: "I will now", finish: "other" };

  test("is asked for again, stays in the cost, and is not bought again by a resume", async () => {
    let asks = 0;
    const { provider, start } = await setUp((call) => (asks++ === 0 ? brokenOff : working(call)));
    const { keepFiles } = keeper();
    for (const resumesAt of [undefined, 1]) {
      const agent = await start({ keepFiles, resumesAt });
      await agent.work("a", "b");
      expect(await agent.finish()).toMatchObject({ calls: 3, abandonedCalls: 1, served: [2, 3], costUsd: 3 });
      expect(provider.calls).toHaveLength(3);
    }
  });

  test("ends the trial in error the third time, and a resume asks anew", async () => {
    let asks = 0;
    const { provider, start } = await setUp((call) => (asks++ < 3 ? brokenOff : working(call)));
    const first = await start();
    await first.post(CHAT, { messages: [user("task")], tools: TOOLS }, first.link.stop).catch(() => undefined);
    await expect(first.finish()).rejects.toThrow(/3 times in a row, the server .*other.*A resume asks again/);

    const second = await start();
    expect((await second.post(CHAT, { messages: [user("task")], tools: TOOLS })).status).toBe(200);
    expect(await second.finish()).toMatchObject({ calls: 4, served: [4] });
    expect(provider.calls).toHaveLength(4);
  });

  test("is taken as it is from a server that ends whole replies so, and where no tool was offered", async () => {
    let asks = 0;
    const { provider, start } = await setUp((call) =>
      asks++ === 0 ? { ...working(call), finish: "other" } : brokenOff,
    );
    const agent = await start();
    await agent.post(CHAT, { messages: [user("task")], tools: TOOLS });
    const answer = await agent.post(CHAT, { messages: [user("another task")], tools: TOOLS });
    expect([answer.status, provider.calls.length]).toEqual([200, 4]);
    await agent.converse("a question");
    expect(provider.calls).toHaveLength(5);
  });
});
