/** Runs made from earlier ones: a regrade, and the continuation of a run of llm_translation. */
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { read } from "../support/bench.ts";
import { benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../support/programs.ts";
import { startProviderServer } from "../support/providers/provider-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

test("regrade makes a new run with no call, and lists the verdicts that changed", async () => {
  const sleepy = DOUBLER.right.replace("{\n", "{\n    std::thread::sleep(std::time::Duration::from_millis(1500));\n");
  const server = await startProviderServer(({ model }) => ({
    text: reply(model === "sleepy" ? sleepy : DOUBLER.right),
  }));
  onTestFinished(server.close);
  const [cwd, env] = [writeTree(scratch(), under("c/doubler", doubler())), server.env];
  const before = (await benchJsonHere(["c", "--models", "sleepy,brisk"], { cwd, env })).report;
  const { report } = await benchJsonHere(["regrade", before.run_dir, "--test-timeout", "1.4"], { cwd });
  expect(server.calls).toHaveLength(2);
  expect(report.run_dir).not.toBe(before.run_dir);
  expect(report.changes).toMatchObject([
    { model: "openai/sleepy", before: { status: "success" }, after: { status: "failed", failure_kind: "tests" } },
  ]);
  expect(report.results).toMatchObject(Array(2).fill({ attempts: 1, input_tokens: 100 }));
  expect(read(report.run_dir, "report.md")).toMatch(/Verdicts that changed[^]*sleepy/);
  expect((await benchJsonHere(["report", before.run_dir])).report).toEqual(before);
});

describe("--resume on a run of llm_translation", () => {
  const OLD = "runs/gpt-4_20260305_120000";
  const TAKE_OVER = ["c", "--resume", OLD, "--differential", "0"];
  const oldRun = (trials: Record<string, [status: string, code: string]>) => {
    const trees = Object.entries(trials).map(([name, [status, code]]) => ({
      ...under(`c/${name}`, doubler(`program ${name}`)),
      ...under(`${OLD}/${name}/translated_rust_llm`, { "main.rs": code, "results.json": JSON.stringify({ status }) }),
    }));
    return writeTree(scratch(), Object.assign({}, ...trees));
  };
  const stateOf = (folder: string) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" }).map((path) => [
      path,
      statSync(join(folder, path)).mtimeMs,
    ]);

  test("pays only for what failed then or fails today, and leaves the old folder alone", async () => {
    const cwd = oldRun({
      failed: ["failed", DOUBLER.broken],
      flattered: ["success", DOUBLER.wrong],
      kept: ["Success", DOUBLER.right],
    });
    const before = stateOf(join(cwd, OLD));
    const server = await startProviderServer(() => ({ text: reply(DOUBLER.right) }));
    const { report } = await benchJsonHere(TAKE_OVER, { cwd, env: server.env }).finally(() => server.close());
    expect(server.calls.map(({ user }) => /program (\w+)/.exec(user)?.[1]).sort()).toEqual(["failed", "flattered"]);
    expect(report.results).toMatchObject([
      { model: "openai/gpt-4", program: "failed", status: "success", attempts: 1 },
      { program: "flattered", status: "success", attempts: 2 },
      { program: "kept", status: "success", attempts: 1, cost_usd: 0 },
    ]);
    expect(report.run_dir).not.toBe(join(cwd, OLD));
    expect(stateOf(join(cwd, OLD))).toEqual(before);
  });

  test("needs no key if every translation was a success", async () => {
    const { report } = await benchJsonHere(TAKE_OVER, {
      cwd: oldRun({ kept: ["success", DOUBLER.right] }),
    });
    expect(report).toMatchObject({ success_count: 1 });
  });
});
