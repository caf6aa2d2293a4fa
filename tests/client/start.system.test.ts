import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { benchJson, read } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { ADDER, adder, DOUBLER, doubler, reply, under } from "../support/programs.ts";
import { type Call, type ProviderServer, startProviderServer } from "../support/providers/provider-server.ts";

const corpus = () =>
  writeTree(scratch(), { ...under("c/set/doubler", doubler()), ...under("c/set/add_lib", adder()) }) + "/c";
const isLibrary = (call: Call) => call.user.includes("cdylib");

// By hand: 7 unsafe blocks cost 2 x 2. Six casts count twice, and with the parameter that makes 13 pointers, which
// cost 3. Clippy warns of the missing safety section and denies `eq_op`, which cost 2 x 3. So 87.
const C_LIKE_ADDER = `#[no_mangle]
pub unsafe extern "C" fn add(total: *mut u64, step: u32) -> i32 {
    let at = total as usize;
    let mut sum = unsafe { *total };
    sum += unsafe { *(at as *const u64) };
    sum -= unsafe { *(at as *const u64) };
    sum += unsafe { *(at as *const u64) };
    sum -= unsafe { *(at as *const u64) };
    unsafe { *(at as *mut u64) = 0 };
    unsafe { *(at as *mut u64) = sum + u64::from(step) };
    i32::from(step == 0 && step == step)
}`;

describe("three models on an executable and a library", () => {
  const SCRIPTS: Record<string, { doubler: string[]; add_lib: string[] }> = {
    "gpt-4o": { doubler: [DOUBLER.broken, DOUBLER.right], add_lib: [ADDER.wrong, C_LIKE_ADDER] },
    "claude-sonnet-4-6": { doubler: [DOUBLER.wrong, DOUBLER.broken], add_lib: [ADDER.right] },
    "gpt-5.2": { doubler: [DOUBLER.right], add_lib: [ADDER.wrong, ADDER.wrong] },
  };
  let server: ProviderServer;
  let several: Awaited<ReturnType<typeof benchJson>>, single: typeof several;
  const callsOf = (model: string, library: boolean) =>
    server.calls.filter((call) => call.model === model && isLibrary(call) === library);
  const resultOf = (model: string, program: string) =>
    [...several.report.results, ...single.report.results].find((r) => r.model.endsWith(model) && r.program === program);

  beforeAll(async () => {
    server = await startProviderServer((call) => {
      const attempt = callsOf(call.model, isLibrary(call)).length;
      const code = SCRIPTS[call.model][isLibrary(call) ? "add_lib" : "doubler"][attempt - 1];
      return { text: reply(code), usage: { input: 1000 * attempt, output: 100, cached: 200 } };
    });
    const path = corpus();
    several = await benchJson(["start", path, "--models", "gpt-4o,claude-sonnet-4-6", "--max-retries", "2"], {
      env: server.env,
    });
    // llm_translation's form: no command, and the default model.
    single = await benchJsonHere([path, "--max-retries", "2", "--report", "copies/summary.json"], {
      env: { ...server.env, OPENAI_API: "responses" },
    });
  });
  afterAll(() => server.close());

  test("each speaks its protocol, with a temperature only if it takes one", () => {
    const spoken = new Set(server.calls.map((c) => `${c.model} ${c.protocol} ${c.body.stream} ${c.body.temperature}`));
    expect([...spoken].sort()).toEqual([
      "claude-sonnet-4-6 anthropic true 0.2",
      "gpt-4o chat true 0.2",
      "gpt-5.2 responses true undefined",
    ]);
    expect(resultOf("gpt-4o", "doubler").sent.temperature).toBe(0.2);
    expect(resultOf("gpt-5.2", "doubler").sent).not.toHaveProperty("temperature");
  });

  test.each([
    ["gpt-4o", "doubler", "success", undefined, 2, 3000, 3],
    ["gpt-4o", "add_lib", "success", undefined, 2, 3000, 2],
    ["claude-sonnet-4-6", "doubler", "failed", "build", 2, 3000, 0],
    ["claude-sonnet-4-6", "add_lib", "success", undefined, 1, 1000, 2],
    ["gpt-5.2", "doubler", "success", undefined, 1, 1000, 3],
    ["gpt-5.2", "add_lib", "failed", "tests", 2, 3000, 1],
  ])("%s on %s ends in %s", (model, program, status, kind, attempts, input, passed) => {
    const result = resultOf(model, program);
    const [total, skipped] = program === "add_lib" ? [2, 1] : [3, 0];
    expect(result).toMatchObject({ status, attempts, collection: "set", sample: 1 });
    expect(result.failure_kind).toBe(kind);
    expect(result.test_vectors).toMatchObject({ total, passed, failed: total - passed, skipped });
    expect(result).toMatchObject({
      input_tokens: input,
      output_tokens: 100 * attempts,
      total_tokens: input + 100 * attempts,
    });
  });

  test("the score is the manual's", () => {
    const scored = { score: 87, unsafe_blocks: 7, raw_pointers: 13, clippy_warnings: 2 };
    expect(resultOf("gpt-4o", "add_lib").idiomaticity).toEqual(scored);
    expect(resultOf("gpt-4o", "doubler").idiomaticity).toMatchObject({ score: 100, clippy_warnings: 0 });
  });

  test("the cost counts cached tokens once, at their own rate", () => {
    // gpt-4o's list prices for a million tokens: 2.50 in, 1.25 cached, 10 out.
    expect(resultOf("gpt-4o", "doubler").cost_usd).toBeCloseTo((2600 * 2.5 + 400 * 1.25 + 200 * 10) / 1e6, 9);
  });

  test("every model gets the same first prompt, which names a library's symbol and ABI", () => {
    const firsts = Object.keys(SCRIPTS).map((model) => callsOf(model, true)[0]);
    expect(new Set(firsts.map(({ system, user }) => system + user)).size).toBe(1);
    expect(firsts[0].user).toContain("`add`");
    expect(firsts[0].user).toContain('unsafe extern "C" fn(*mut u64, u32) -> c_int');
    expect(firsts[0].user).toContain("*total += step");
    expect(firsts[0].user).not.toContain("9007199254740993");
  });

  test("a retry shows the previous code and what was wrong, and no path", () => {
    const [afterBuild, afterState] = [callsOf("gpt-4o", false)[1].user, callsOf("gpt-4o", true)[1].user];
    expect(afterBuild).toContain(DOUBLER.broken);
    expect(afterBuild).toContain("error[E0425]: cannot find value `m`");
    expect(afterState).toMatch(/state\.total expected: 9007199254740993\s+state\.total actual: +9007199254740992/);
    expect(callsOf("claude-sonnet-4-6", false)[1].user).toMatch(
      /\["21"\]\s+stdout expected: "42\\n"\s+stdout actual: +"441\\n"/,
    );
    expect(server.calls.map(({ user }) => user).join()).not.toMatch(/\/work|\/tmp|\/opt/);
  });

  test("the leaderboard ranks the models", () => {
    expect(several.report).toMatchObject({ format_version: 1, total_programs: 4, success_count: 3, failed_count: 1 });
    expect(several.report.leaderboard).toMatchObject([
      { model: "openai/gpt-4o", pass_rate: 1 },
      { model: "anthropic/claude-sonnet-4-6", pass_rate: 0.5 },
    ]);
  });

  test("off a terminal, progress and the leaderboard are plain text, in CI too", () => {
    expect(several.stderr).toMatch(/\[4\/4\][^]*\nopenai\/gpt-4o leads, [^]*\n# +Model /);
    expect(several.stderr).not.toContain("\u001b");
  });

  test("one model's run has llm_translation's layout, and several have one such folder each", () => {
    const run = single.report.run_dir;
    expect(basename(run)).toMatch(/^gpt-5\.2_\d{8}_\d{6}$/);
    expect(read(run, "doubler/translated_rust_llm/main.rs")).toBe(`${DOUBLER.right}\n`);
    expect(JSON.parse(read(run, "add_lib/translated_rust_llm/results.json"))).toEqual(resultOf("gpt-5.2", "add_lib"));
    expect(read(single.cwd, "copies/summary.json")).toBe(single.stdout);
    expect(read(run, "usage.csv").split("\n").slice(0, 3)).toEqual([
      expect.stringMatching(
        /^program,collection,type,status,attempts,tests_passed,tests_total,idiomaticity,input_tokens,output_tokens,total_tokens,llm_secs,/,
      ),
      expect.stringMatching(/^add_lib,set,library,failed,2,1,2,,3000,200,3200,[\d.]+,/),
      expect.stringMatching(/^doubler,set,executable,success,1,3,3,100,1000,100,1100,[\d.]+,/),
    ]);
    expect(basename(several.report.run_dir)).toMatch(/^bench_\d{8}_\d{6}$/);
    expect(readdirSync(join(several.report.run_dir, "gpt-4o"))).toEqual(
      expect.arrayContaining(["add_lib", "doubler", "report.md", "usage.csv"]),
    );
  });

  test("an exported crate builds with plain cargo, and cargo clippy counts as we do", () => {
    const cwd = join(several.report.run_dir, "gpt-4o/add_lib/translated_rust_llm");
    execFileSync("cargo", ["build", "--release", "--quiet"], { cwd });
    expect(existsSync(join(cwd, "target/release/libadd_lib.so"))).toBe(true);
    const clippy = ["clippy", "--quiet", "--message-format=json", "--", "-W", "clippy::all", "--cap-lints", "warn"];
    expect(execFileSync("cargo", clippy, { cwd, encoding: "utf8" }).match(/"code":"clippy::\w+"/g)).toHaveLength(2);
  });

  test("report and resume work from the store alone, with no engine and no key", async () => {
    const { run_dir: run } = several.report;
    const launch = {
      cwd: several.cwd,
      env: { DOCKER_HOST: `unix://${scratch()}/none.sock`, TEMPORAL_ADDRESS: undefined },
    };
    const markdown = read(run, "report.md");
    expect((await benchJsonHere(["report", basename(run)], launch)).report).toEqual(several.report);
    rmSync(join(run, "report.md"));
    expect((await benchHere(["resume", run], launch)).status).toBe(0);
    expect(read(run, "report.md")).toBe(markdown);
  });

  test("--resume keeps successes and gives a failed trial a new round", async () => {
    SCRIPTS["gpt-5.2"].add_lib.push(ADDER.right);
    const before = server.calls.length;
    const { report } = await benchJsonHere([corpus(), "--resume", single.report.run_dir], { env: server.env });
    expect(server.calls.slice(before).map(({ user }) => user)).toEqual([callsOf("gpt-5.2", true)[0].user]);
    expect(report.results).toMatchObject([
      { program: "add_lib", status: "success", round: 2, attempts: 3, input_tokens: 6000 },
      { program: "doubler", status: "success", round: 1, attempts: 1 },
    ]);
    expect(read(report.run_dir, "report.md")).toMatch(/--resume/);
  });
});

test("--skip-tests only builds and says so, and --max-lines skips", async () => {
  const cwd = writeTree(scratch(), { "r/add_lib/1.rs": ADDER.wrong, "r/doubler/1.rs": DOUBLER.right });
  const { report } = await benchJsonHere([corpus(), "--models", "replay/r", "--skip-tests", "--max-lines", "3"], {
    cwd,
  });
  expect(report.results).toMatchObject([
    { program: "add_lib", status: "success" },
    { program: "doubler", status: "skipped", skip_reason: expect.stringContaining("4 lines"), attempts: 0 },
  ]);
  expect(report.results[0]).not.toHaveProperty("test_vectors");
  expect(read(report.run_dir, "report.md")).toContain("build only");
});
