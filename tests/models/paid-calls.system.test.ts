import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parse as parseCsv } from "csv-parse/sync";
import { afterEach, expect, test } from "vitest";
import { sum } from "../../src/domain/lists.ts";
import { benchJson, read, startBench, until } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../support/programs.ts";
import {
  type Answer,
  type Call,
  type ProviderServer,
  startProviderServer,
} from "../support/providers/provider-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

const RIGHT = { text: reply(DOUBLER.right) };
const NO_CODE = { text: "I would rather not." };
const project = (config = "") => writeTree(scratch(), { ...under("c/doubler", doubler()), "bench.toml": config });

let server: ProviderServer;
const serve = async (answer: (call: Call) => Answer | Promise<Answer>) =>
  (server = await startProviderServer(answer)).env;
const callsTo = (model: string) => server.calls.filter((call) => call.model === model);
afterEach(() => server.close());

test("rate limits, overloads, stalls and cut streams are waited out visibly, and use up no attempt", async () => {
  const troubles: Record<string, Answer[]> = {
    limited: [{ status: 429, headers: { "retry-after": "3" }, body: { error: { message: "Slow down" } } }],
    "claude-overloaded": [{ fault: "overload", text: "```rust" }, { status: 529 }],
    stalled: [{ fault: "stall" }],
    cut: [{ fault: "cut", text: reply(DOUBLER.wrong) }, { fault: "reset" }],
  };
  const env = await serve(({ model }) => troubles[model][callsTo(model).length - 1] ?? RIGHT);
  const { report, stderr } = await benchJsonHere(
    ["c", "--models", Object.keys(troubles).join(), "--max-retries", "1"],
    {
      cwd: project(),
      env: { ...env, BENCH_STALL_SECS: "4" },
    },
  );
  expect(report.results).toMatchObject(Array(4).fill({ status: "success", attempts: 1, input_tokens: 100 }));
  expect(callsTo("limited")[1].at - callsTo("limited")[0].at).toBeGreaterThanOrEqual(3000);
  expect(stderr).toMatch(/limited.*Slow down/);
  expect(server.calls).toHaveLength(10);
});

test("a bad key, an unknown model or an empty account stops that model alone, resumably, and no key is written", async () => {
  let mended = false;
  const env = await serve(({ model, headers }) => {
    const refusals: Record<string, Answer> = {
      badkey: { status: 401, body: { error: { message: `Incorrect key: ${headers.authorization}` } } },
      unknown: { status: 404, body: { error: { message: "No such model", code: "model_not_found" } } },
      broke: { status: 429, body: { error: { message: "Quota", type: "insufficient_quota" } } },
    };
    if (mended || !refusals[model]) return NO_CODE;
    // The first refusal keeps any further call from being made.
    return until("both slots are in use", () => callsTo(model).length >= 2).then(() => refusals[model]);
  });
  const cwd = project();
  const args = [
    "c",
    "--models",
    "badkey,unknown,broke,sound",
    "--samples",
    "6",
    "--concurrency",
    "2",
    "--max-retries",
    "1",
  ];
  const first = await benchJson([...args, "--api-key", "sk-flag-0123456789abcdef"], { cwd, env }, 1);
  expect(["badkey", "unknown", "broke", "sound"].map((model) => callsTo(model).length)).toEqual([2, 2, 2, 6]);
  expect(first.report).toMatchObject({ failed_count: 6, error_count: 6, pending_count: 12 });
  expect(first.stderr).toMatch(/badkey stopped early.*Incorrect key[^]*bench resume/);

  const files = readdirSync(cwd, { recursive: true, encoding: "utf8" }).map((path) => join(cwd, path));
  const written = files.filter((path) => statSync(path).isFile()).map((path) => readFileSync(path, "latin1"));
  expect(files.some((path) => path.endsWith("temporal.db"))).toBe(true);
  expect([first.stdout, first.stderr, ...written].filter((text) => text.includes("0123456789abcdef"))).toEqual([]);

  mended = true;
  const { report } = await benchJsonHere(["resume", first.report.run_dir], { env });
  expect(report.results).toMatchObject(Array(24).fill({ failure_kind: "no_code", attempts: 1 }));
  expect(callsTo("sound")).toHaveLength(6);
});

test("a slow model holds up no other, calls stay within --concurrency, and samples are bought separately", async () => {
  let release = () => {};
  const held = new Promise<Answer>((resolve) => (release = () => resolve(NO_CODE)));
  const env = await serve(({ model }) => (model === "slow" ? held : NO_CODE));
  const args = ["c", "--models", "slow,quick", "--samples", "7", "--concurrency", "3", "--max-retries", "1"];
  const running = benchHere(args, { cwd: project(), env });
  await until("the quick model is done", () => callsTo("quick").length === 7 && callsTo("slow").length >= 3);
  expect(callsTo("slow")).toHaveLength(3);
  release();
  expect((await running).status).toBe(0);
  expect(callsTo("slow")).toHaveLength(7);
});

test("--max-cost stops new calls at the user's price, and a resume counts what was spent before", async () => {
  const env = await serve(() => ({
    ...NO_CODE,
    usage: { input: 100_000, output: 50_000, cached: 50_000, reasoning: 20_000 },
  }));
  // 50,000 x 10 + 50,000 x 2 + 50,000 x 8 millionths: a dollar a call.
  const cwd = project('[models.own]\nmodel = "openai/unlisted"\nprice = { input = 10, cached = 2, output = 8 }');
  const first = await benchJsonHere(
    ["c", "--samples", "4", "--max-retries", "3", "--concurrency", "2", "--max-cost", "3"],
    { cwd, env },
    1,
  );
  expect(server.calls).toHaveLength(3);
  expect(first.report.leaderboard[0].cost_usd).toBe(server.calls.length);
  expect(first.report.error_count).toBe(0);
  expect(first.stderr).toContain("--max-cost 3 is reached");

  const run = first.report.run_dir;
  const { rates } = JSON.parse(read(run, "records/attempts/m0-p0-s1/1-1.reply.json"));
  expect(rates).toMatchObject({ input: 10, cached: 2, output: 8 });
  await benchJsonHere(["resume", run, "--max-cost", "7", "--concurrency", "1"], { env }, 1);
  expect(server.calls).toHaveLength(7);
  expect((await benchJsonHere(["resume", run, "--max-cost", "100"], { env })).report.leaderboard[0].cost_usd).toBe(12);
});

test("through a kill, a cut stream and a silent server, every billed call is counted and the cap holds", async () => {
  // The server bills a dollar for each request that it accepts.
  const paid = { ...NO_CODE, usage: { input: 100, output: 1000 } };
  const script: Answer[] = [paid, { fault: "stall" }, { fault: "cut" }, { status: 429 }, { ...paid, usage: null }];
  const env = await serve(() => script[server.calls.length - 1] ?? paid);
  const cwd = project('[models.own]\nmodel = "openai/unlisted"\nprice = { input = 0, output = 1000 }');
  const args = ["c", "--samples", "4", "--max-cost", "5.5"];
  const killed = startBench(args, { cwd, env });
  await until("the second call is in flight", () => server.calls.length === 2);
  killed.child.kill("SIGKILL");
  expect((await killed.finished).stderr).toMatch(/This run may cost \$\S+ to \$\S+ Spending stops at --max-cost 5.5/);

  const { report } = await benchJsonHere(args, { cwd, env }, 1);
  expect(server.calls).toHaveLength(7);
  expect(report.leaderboard).toMatchObject([{ cost_usd: 4, estimated_cost_usd: 1, lost_calls: 2, lost_cost_usd: 2 }]);
  expect(read(report.run_dir, "report.md")).toMatch(/no reply but may be billed.* 2 \\?\(about \\?\$2\.00/);
  const lines: Record<string, string>[] = parseCsv(read(report.run_dir, "usage.csv"), { columns: true });
  expect(sum(lines.map(({ lost_cost_usd }) => Number(lost_cost_usd)))).toBe(2);
});

test("two equal starts at once make one run, and a start on an edited corpus says so before it pays", async () => {
  let areBothUp = () => false;
  const env = await serve(() => until("both have their run", areBothUp).then(() => NO_CODE));
  const [cwd, args] = [project(), ["c", "--models", "gpt-5.2", "--max-retries", "1"]];
  const starts = [startBench(args, { cwd, env }), startBench(args, { cwd, env })];
  areBothUp = () => starts.every(({ stderr }) => /^(Started|Continuing) /m.test(stderr()));
  await Promise.all(starts.map(({ finished }) => finished));
  expect([server.calls.length, readdirSync(join(cwd, "runs")).length]).toEqual([1, 1]);

  writeTree(cwd, under("c/doubler", doubler("edited")));
  const { report, stderr } = await benchJsonHere(args, { cwd, env });
  expect(stderr).toMatch(/the programs differ from those of [^]*may cost .* There is no cap[^]*no_code/);
  expect(report.leaderboard).toMatchObject([{ price_assumed: true }]);
});

test("--max-cost refuses a model with no price, and --dry-run needs no key or engine and writes nothing", async () => {
  const [cwd, env] = [project(), await serve(() => RIGHT)];
  const refused = await benchHere(["c", "--model", "unlisted", "--max-cost", "1"], { cwd, env });
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringMatching(/needs a price for openai\/unlisted/) });

  const args = ["c", "--models", "gpt-4o,unlisted", "--samples", "2", "--dry-run"];
  const { report } = await benchJsonHere(args, { cwd, env: { DOCKER_HOST: "unix:///nonexistent" } });
  expect(report.trials).toHaveLength(4);
  const [[low, high], unknown] = report.models.map(({ cost_usd }) => cost_usd);
  expect(0 < low && low < high && high < 1).toBe(true);
  expect([unknown, report.cost_usd, server.calls, readdirSync(cwd).sort()]).toEqual([
    null,
    null,
    [],
    ["bench.toml", "c"],
  ]);
});
