/** Whole runs whose scripted replies hold no code, so that nothing need be built. */
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { read } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { openPage } from "../support/browser.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler, under } from "../support/programs.ts";
import { type Call, startProviderServer, type Usage } from "../support/providers/provider-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

/** As the services describe it: a marked part is written once, and read when it comes again to the letter. */
function cachingUsage(): (call: Call) => Usage {
  const kept = new Set<string>();
  return ({ model, system, body }) => {
    const content = (body.messages as { content: string | Record<string, unknown>[] }[]).at(-1)?.content;
    const marked = Array.isArray(content) && content.find((part) => part.cache_control ?? part.prompt_cache_breakpoint);
    if (!marked) return { input: 10_000, output: 0 };
    const prefix = JSON.stringify([model, system, marked.text]);
    const kind = kept.has(prefix) ? "cached" : "cacheWrite";
    kept.add(prefix);
    return { input: 10_000, output: 0, [kind]: 10_000 };
  };
}

test("retries and samples read the cache, a limit that nobody set is named early, and the page shows both", async () => {
  const usageOf = cachingUsage();
  const server = await startProviderServer((call) => ({
    text: "Let me think.",
    finish: call.model === "local" ? "truncated" : "complete",
    usage: usageOf(call),
  }));
  onTestFinished(() => server.close());
  const cwd = writeTree(scratch(), {
    ...under("c/long", doubler("a long comment ".repeat(300))),
    "bench.toml": ["anthropic/claude-opus-4-6", "openai/gpt-5.6", "openai/local"]
      .map((name) => `[models."${name}"]\n${name.endsWith("local") ? "" : "prompt_cache = true\n"}`)
      .join(""),
  });
  const args = ["c", "--samples", "4", "--max-retries", "2", "--concurrency", "1", "--skip-tests"];
  const { report, stderr } = await benchJsonHere(args, { cwd, env: server.env });

  // One write and seven reads of 10,000 tokens, where eight calls at the full rate would cost $0.40 and $0.32.
  const use = { cached_tokens: 70_000, cache_write_tokens: 10_000 };
  expect(report.leaderboard).toMatchObject([
    { model: "anthropic/claude-opus-4-6", ...use, cost_usd: 0.0975, cache_saving_usd: 0.3025 },
    { model: "openai/gpt-5.6", ...use, cost_usd: 0.078, cache_saving_usd: 0.242 },
    { model: "openai/local", warnings: [{ cause: "truncated" }, { cause: "unset_limit", trials: 4 }] },
  ]);
  const promptsOf = (name: string) => server.calls.filter(({ model }) => model === name).map(({ user }) => user);
  expect(promptsOf("gpt-5.6").sort()).toEqual(promptsOf("claude-opus-4-6").sort());
  expect(promptsOf("gpt-5.6")[0]).toBe(promptsOf("local")[0]);

  expect(stderr.match(/^Warning: .*, so far:/gm)).toHaveLength(3);
  expect(stderr).toMatch(/^Warning: openai\/local, so far: 3 of 3 .*nobody set[^]*\] openai\/local long: failed/m);
  expect(read(report.run_dir, "events.jsonl")).toContain("Warning: openai/local, so far");
  // Any of the samples may be the first to call.
  const show = ["show", report.run_dir, "long", "--model", "openai/gpt-5.6", "--prompts", "--sample"];
  let stories = "";
  for (const sample of ["1", "2", "3", "4"]) stories += (await benchHere([...show, sample])).stdout;
  expect(stories.match(/\(0 read from cache, 10000 written/g)).toHaveLength(1);
  expect(stories.match(/\(10000 read from cache, 0 written/g)).toHaveLength(7);
  expect(stories).toMatch(/0 read from cache, 10000 written[^]*10000 read from cache, 0 written/);

  const { page } = await openPage(join(report.run_dir, "leaderboard.html"), { view: "open=cost" });
  expect(await page.locator("#cost").textContent()).toMatch(/Saved by cache.*\$0\.30/);
  expect(await page.locator("#leaderboard").textContent()).toContain("openai/local build only check --max-tokens");
  expect(await page.locator("main > .notice").textContent()).toContain("a limit that nobody set");
});
