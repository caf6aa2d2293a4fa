import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createClient, type LlmClient, TranslationAgent, UsageError } from "../../dist/client/index.js";
import { ROOT } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../support/programs.ts";
import { startProviderServer } from "../support/providers/provider-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

test("importing gives the published names, starts nothing and installs no signal handler", () => {
  const script = `const names = Object.keys(await import("oxbench"));
    await new Promise(setImmediate);
    const signals = process.eventNames().filter((name) => String(name).startsWith("SIG"));
    console.log(JSON.stringify({ names, signals, active: process.getActiveResourcesInfo().filter((name) => /TCP|Process|Timeout/.test(name)) }));`;
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: ROOT,
    encoding: "utf8",
  });
  expect(JSON.parse(printed)).toEqual({
    names: ["AnthropicClient", "OpenAIClient", "TranslationAgent", "UsageError", "createClient"],
    signals: [],
    active: [],
  });
});

test("an aborted run rejects with the reason, and the same call goes on without buying its reply again", async () => {
  const folder = writeTree(scratch(), under("c/p", doubler()));
  const prompts: string[] = [];
  const mine: LlmClient = {
    complete({ userPrompt }) {
      return Promise.resolve({ content: reply(prompts.push(userPrompt) === 1 ? DOUBLER.broken : DOUBLER.right) });
    },
  };
  const agent = new TranslationAgent({ clients: { mine }, out: join(folder, "runs"), differential: 0 });
  const stop = new AbortController();
  const aborted = agent.translateAll([join(folder, "c")], {
    signal: stop.signal,
    onEvent: (event) => event.type === "step_started" && event.step === "build" && stop.abort(new Error("Enough.")),
  });
  await expect(aborted).rejects.toThrow("Enough.");

  const events: string[] = [];
  const report = await agent.translateAll([join(folder, "c")], { onEvent: ({ type }) => events.push(type) });
  expect(report.results).toMatchObject([{ model: "mine", status: "success", attempts: 2 }]);
  expect(prompts).toEqual([expect.any(String), expect.stringContaining("E0425")]);
  expect(events).toEqual(expect.arrayContaining(["step_started", "model_called", "step_finished", "trial_ended"]));
});

test("a mistake in the settings is a UsageError in the library's own spelling", async () => {
  const start = (config: object) => new TranslationAgent(config).translateAll(["."]);
  await expect(start({ maxRetries: 0 })).rejects.toThrow(/^maxRetries must be a whole number/);
  await expect(start({ max_retries: 1 })).rejects.toThrow(UsageError);
});

test("createClient calls a provider with the key that it was given", async ({ onTestFinished }) => {
  const server = await startProviderServer(() => ({ text: "Hello." }));
  onTestFinished(() => server.close());
  process.env.ANTHROPIC_BASE_URL = server.url;
  const response = await createClient("anthropic", "made-up", "scripted").complete({
    systemPrompt: "s",
    userPrompt: "u",
  });
  expect(response).toMatchObject({ content: "Hello.", inputTokens: 100, outputTokens: 50 });
  expect(JSON.stringify(server.calls[0].headers)).toContain("made-up");
});
