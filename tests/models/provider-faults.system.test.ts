import { expect, onTestFinished, test } from "vitest";
import { read } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../support/programs.ts";
import { type Answer, type Call, startProviderServer } from "../support/providers/provider-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

const project = (config = "") => writeTree(scratch(), { ...under("c/doubler", doubler()), "bench.toml": config });

async function serve(answer: (call: Call) => Answer) {
  const server = await startProviderServer(answer);
  onTestFinished(server.close);
  return server;
}

test("a limit past the window costs a good model nothing, and a server's words reach the report and `show`", async () => {
  const { env } = await serve(({ model, body }) => {
    const prompt = model === "good" ? 900 : 5000;
    const message = `The maximum context length is 4096 tokens: ${prompt} and ${String(body.max_tokens)} are more.`;
    const fits = prompt + Number(body.max_tokens) <= 4096;
    return fits ? { text: reply(DOUBLER.right) } : { status: 400, body: { message } };
  });
  const args = ["c", "--models", "good,narrow", "--max-tokens", "4000"];
  const { report, stderr } = await benchJsonHere(args, { cwd: project(), env });
  expect(report.results).toMatchObject([
    { status: "success", attempts: 1, sent: { max_tokens: 2048 }, limit_warning: expect.stringContaining("2048") },
    { failure_kind: "context_length", server_message: expect.stringContaining("length is 4096") },
  ]);
  expect(stderr).toMatch(/Warning: openai\/good: .*4000.*2048/);
  expect(read(report.run_dir, "report.md")).toContain("length is 4096");
  expect((await benchHere(["show", report.run_dir, "doubler"])).stdout).toContain("length is 4096");
});

test("lost calls count against --max-cost, after a resume too", async () => {
  const { env, calls } = await serve(() => ({ fault: "cut", text: "fn main() { // and so on" }));
  // Any prompt costs more than the budget.
  const cwd = project('[models.dear]\nmodel = "openai/m"\nprice = { input = 1000000, output = 0 }');
  const { report, stderr } = await benchJsonHere(["c", "--max-cost", "1"], { cwd, env }, 1);
  expect(stderr).toMatch(/--max-cost 1 is reached/);
  const resumed = await benchJsonHere(["resume", report.run_dir], { env }, 1);
  expect([calls.length, resumed.report.pending_count]).toEqual([1, 1]);
});

test("a reply that ends for an unknown reason counts if its code is whole; else it is an error, is kept, and is asked for again", async () => {
  const usage = { prompt_tokens: 100, completion_tokens: 1 };
  const whole = reply(DOUBLER.right);
  const texts = [whole.slice(0, whole.indexOf("main")), whole];
  const { env, calls } = await serve(() => ({
    events: [{ choices: [{ delta: { content: texts.shift() }, finish_reason: "tea_break" }], usage }],
  }));
  const cwd = project('[models.odd]\nmodel = "openai/m"\nprice = { input = 0, output = 1000000 }');
  const { report } = await benchJsonHere(["c", "--max-retries", "1"], { cwd, env }, 1);
  expect(report.results).toMatchObject([{ status: "error", error: expect.stringContaining("tea_break"), cost_usd: 1 }]);

  const resumed = await benchJsonHere(["resume", report.run_dir], { env });
  expect(resumed.report.results).toMatchObject([{ status: "success", attempts: 1, cost_usd: 2 }]);
  expect([calls.length, resumed.report.results[0].lost_cost_usd ?? 0]).toEqual([2, 0]);
});

test("a model that thinks in silence for longer than a stall is given longer", async () => {
  const { env } = await serve(() => ({ text: "No.", delayMs: 700 }));
  const args = ["c", "--models", "m", "--max-retries", "1"];
  const { report, stderr } = await benchJsonHere(args, { cwd: project(), env: { ...env, BENCH_STALL_SECS: "0.6" } });
  expect(stderr).toContain("sent nothing for 0.6 s");
  expect(report.results).toMatchObject([{ failure_kind: "no_code", attempts: 1 }]);
});

test("--dry-run names the prompts that cannot fit a known window", async () => {
  const cwd = project('[models.narrow]\nmodel = "openai/m"\ncontext_window = 50');
  const args = ["c", "--models", "narrow,gpt-4o,unlisted", "--dry-run"];
  const { stdout } = await benchHere(args, { cwd });
  expect(stdout.split("cannot fit")[1].match(/^\| \S+ +\| \S+doubler .*/gm)).toEqual([
    expect.stringMatching(/narrow .* 50 +\|$/),
  ]);
});
