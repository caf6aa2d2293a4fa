/** Contestants that are not a provider's model: the user's command, and a run that llm_translation made. */
import { once } from "node:events";
import { readdirSync, statSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { bench, benchJson, EXAMPLES, read } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../support/programs.ts";
import { startProviderServer } from "../support/provider-server.ts";

describe("command/NAME", () => {
  const translator = (script: string, settings = "") =>
    writeTree(scratch(), {
      ...under("c/p", doubler()),
      "bench.toml": `[commands.mine]\ncommand = ["sh", "mine.sh"]\n${settings}`,
      "mine.sh": `here=$(dirname "$0")\n${script}`,
      "right.md": reply(DOUBLER.right),
      "wrong.md": reply(DOUBLER.wrong),
    });
  const START = ["c", "--models", "command/mine"];

  test("gets the source without the vectors and then feedback, and its failure is resumable at no attempt", async () => {
    const cwd = translator(`find . -type f >> "$here/seen"
      if ! grep -q 'stdout expected'; then cat "$here/wrong.md"
      elif [ -e "$here/mended" ]; then cat "$here/right.md"
      else echo 'out of licences' >&2; exit 3; fi`);
    const { report } = await benchJson(START, { cwd }, 1);
    expect(report.results).toMatchObject([
      { status: "error", attempts: 1, error: expect.stringContaining("status 3: out of licences") },
    ]);
    writeTree(cwd, { mended: "" });
    const resumed = await benchJson(["resume", report.run_dir]);
    expect(resumed.report.results).toMatchObject([{ status: "success", attempts: 2, cost_usd: null }]);
    expect(read(cwd, "seen")).toBe("./src/main.c\n".repeat(3));
  });

  test("is ended at its time limit, and fails that attempt whatever it had printed", async () => {
    const cwd = translator('cat "$here/right.md"; sleep 600', "timeout_secs = 1");
    const { report } = await benchJson([...START, "--max-retries", "2"], { cwd });
    expect(report.results).toMatchObject([{ status: "failed", failure_kind: "timeout", attempts: 2 }]);
  });

  test("that bench.toml does not name is refused", async () => {
    const { status, stderr } = await bench(["c", "--models", "command/other"], { cwd: translator("") });
    expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringContaining("[commands.other]") });
  });

  test("the bundled example answers with its second look", async () => {
    const server = createServer(async (request, response) => {
      const { messages } = (await json(request)) as { messages: unknown[] };
      const content = reply(messages.length === 3 ? DOUBLER.right : DOUBLER.wrong);
      response.end(JSON.stringify({ choices: [{ message: { content } }] }));
    }).listen(0, "127.0.0.1");
    await once(server, "listening");
    const env = { TRANSLATOR_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
    const args = ["c", "--config", join(EXAMPLES, "translator/bench.toml"), "--models", "command/second-look"];
    const { report } = await benchJson(args, { cwd: translator(""), env }).finally(() => server.close());
    expect(report.results).toMatchObject([{ status: "success", attempts: 1 }]);
  });
});

describe("--resume on a run of llm_translation", () => {
  const OLD = "runs/gpt-4_20260305_120000";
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
    const { report } = await benchJson(["c", "--resume", OLD], { cwd, env: server.env }).finally(() => server.close());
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
    const { report } = await benchJson(["c", "--resume", OLD], { cwd: oldRun({ kept: ["success", DOUBLER.right] }) });
    expect(report).toMatchObject({ success_count: 1 });
  });
});
