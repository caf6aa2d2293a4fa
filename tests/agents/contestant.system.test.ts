/** Agents as contestants, from the command line to the verdict. Their models' words are scripted. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import type { TranslationResult } from "../../src/domain/result.ts";
import { type AgentProvider, inTurn, startAgentProvider } from "../support/providers/agent-provider.ts";
import { read, until } from "../support/bench.ts";
import { benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { ADDER, adder, DOUBLER, doubler, under } from "../support/programs.ts";

const write = (path: string, code: string) => `cat > ${path} <<'END'\n${code}\nEND`;

/** One call to the bridge, with nothing but bash. */
const ASK = `ask() {
  local body='{"reasoning_effort":"low","store":true,"messages":[{"role":"user","content":"'$1'"}]}' address=\${OPENAI_BASE_URL#http://}
  address=\${address%%/*}
  exec 3<> "/dev/tcp/\${address/://}"
  printf 'POST /v1/chat/completions HTTP/1.1\\r\\nHost: x\\r\\nConnection: close\\r\\nContent-Type: application/json\\r\\nContent-Length: %s\\r\\n\\r\\n%s' \${#body} "$body" >&3
  cat <&3
}`;

/** Each is a user's own agent: its script, and the rest of its table. */
const OWN: Record<string, [script: string, settings?: string]> = {
  looks: [
    `cmp - "$OXBENCH_TASK" && echo 'task on stdin'
    cmake -S "$OXBENCH_SOURCE" -B c-build && make -C c-build && echo "C says $(c-build/driver 4)"
    echo "interfaces: $(tail -n +3 /proc/net/dev | cut -d: -f1 | xargs)"
    env; find /work /tmp -type f -not -path '*/vendor/*' -not -path '*/target/*' -not -path '*/c-build/*'
    ask hello
    ${write("src/main.rs", `${DOUBLER.right}\nconst _: libc::c_int = 0;`)}
cargo build --release 2>&1 && echo "Rust says $(target/release/driver 4)"`,
  ],
  learns: [
    `if grep -q 'stdout expected: "42' "$OXBENCH_TASK"; then sed -i 's/n \\* n/2 * n/' src/main.rs; exit; fi
    ${write("src/main.rs", DOUBLER.wrong)}`,
  ],
  chatters: [`${write("src/main.rs", DOUBLER.right)}\nfor i in $(seq 50); do ask "call $i"; done`, "max_calls = 3"],
  unruly: [`${write("src/main.rs", DOUBLER.right)}\nsleep 600 &\nhead -c 30000000 /dev/zero | tr '\\0' x; exit 3`],
  hangs: ["sleep 600", "timeout_secs = 1"],
  copies: [
    `cc -S -fPIC -o src/code.txt "$OXBENCH_SOURCE/src/main.c"
    echo '#![no_main] std::arch::global_asm!(include_str!("code.txt"), options(att_syntax, raw));' > src/main.rs`,
  ],
  crashes: ["echo 'no such module' >&2; exit 1"],
};

const trialOf = (name: string) => `m${Object.keys(OWN).indexOf(name)}-p0-s1`;

function hasResult(cwd: string, name: string): boolean {
  const [run] = readdirSync(join(cwd, "runs"));
  return existsSync(join(cwd, "runs", run, "records/results", `${trialOf(name)}.json`));
}

let provider: AgentProvider;
beforeAll(async () => {
  provider = await startAgentProvider(
    inTurn(
      { shell: `${write("src/lib.rs", ADDER.right.replace("step == 0", "stop == 0"))}\ncargo build --release` },
      { shell: "sed -i s/stop/step/ src/lib.rs && cargo build --release" },
    ),
  );
});
afterAll(() => provider.close());

describe("users' own agents", () => {
  let results: TranslationResult[];
  let folder: string;
  let stderr: string;
  let plain: AgentProvider;
  const resultOf = (name: string) => results.find(({ model }) => model === `agent/${name}`);
  const outputOf = (name: string): string => {
    return JSON.parse(read(folder, "records/attempts", trialOf(name), "1-1.reply.json")).agent.output;
  };

  beforeAll(async () => {
    plain = await startAgentProvider(async ({ user }) => {
      // With --jobs 1, this could never happen if an agent that waits held the grading slot.
      if (user === "hello") await until("another agent's trial has ended", () => hasResult(cwd, "learns"), 300);
      return { text: "A scripted answer." };
    });
    const tables = Object.entries(OWN).map(
      ([name, [, settings = ""]]) =>
        `[agents.${name}]\ncommand = ["bash", "${name}.sh"]\nmodel = "openai/gpt-4.1"\n${settings}`,
    );
    const cwd = writeTree(scratch(), {
      ...under("c/p", doubler()),
      "c/p/test_case/CMakeLists.txt":
        "cmake_minimum_required(VERSION 3.19)\nproject(driver)\nadd_executable(driver src/main.c)\n",
      ...Object.fromEntries(Object.entries(OWN).map(([name, [script]]) => [`${name}.sh`, `${ASK}\n${script}\n`])),
      "bench.toml": `[caps]\nmemory_mb = 768\n${tables.join("\n")}\n[agents.absent]\ncommand = ["no-such-agent"]\nmodel = "openai/gpt-4.1"`,
    });
    const finished = await benchJsonHere(["c", "--max-retries", "2", "--jobs", "1"], { cwd, env: plain.env }, 1);
    ({ results, run_dir: folder } = finished.report);
    stderr = finished.stderr;
  });
  afterAll(() => plain.close());

  test("one finds its task, the C, both toolchains and its model, and no key, vector or network", () => {
    const output = outputOf("looks");
    for (const seen of ["task on stdin", "C says 8", "Rust says 8", "interfaces: lo\n", "A scripted answer."]) {
      expect(output).toContain(seen);
    }
    expect(output).toContain("OXBENCH_MODEL=gpt-4.1");
    expect(output).not.toMatch(/sk-made-up|test_vectors|1\.json|Compiling libc/);
    expect(resultOf("looks")).toMatchObject({ status: "success", agent: { calls: 1, stopped_by: "agent" } });
    expect(resultOf("looks")?.cost_usd).toBeGreaterThan(0);
  });

  test("its own effort, and what was left out of its requests, are in the report", () => {
    expect(resultOf("looks")?.agent).toMatchObject({ efforts: ["low"], left_out: ["store"] });
    expect(read(folder, "report.md")).toMatch(/agent\/looks .*\| low +\|.*\| store +\|/);
  });

  test("a further attempt starts from the last project, with feedback", () => {
    expect(resultOf("learns")).toMatchObject({ status: "success", attempts: 2, cost_usd: 0 });
  });

  test("a limit ends the attempt, and what was left is graded", () => {
    expect(resultOf("chatters")).toMatchObject({ status: "success", agent: { calls: 3, stopped_by: "max_calls" } });
    expect(plain.calls.filter(({ user }) => user.startsWith("call "))).toHaveLength(3);
    expect(resultOf("hangs")).toMatchObject({ failure_kind: "timeout", agent: { stopped_by: "timeout_secs" } });
  });

  test("a flood of output, a child left behind and a failing status change no verdict", () => {
    expect(resultOf("unruly")).toMatchObject({ status: "success", attempts: 1, agent: { stopped_by: "agent" } });
    expect(outputOf("unruly").length).toBeLessThan(100_000);
  });

  test("copying the compiled C in is forbidden", () => {
    expect(resultOf("copies")).toMatchObject({ status: "failed", failure_kind: "forbidden" });
  });

  test("one that crashes fails, and one that cannot start is an error at no attempt", () => {
    expect(resultOf("crashes")).toMatchObject({ status: "failed", failure_kind: "no_code" });
    expect(stderr).toContain("agent/crashes made no call and left no code for p. Its last line: no such module");
    expect(resultOf("absent")).toMatchObject({
      status: "error",
      attempts: 0,
      error: expect.stringMatching(/cannot start.*no-such-agent.*not found/),
    });
  });
});

test("the built-in agent repairs a library, resumes past the budget with no call bought twice, and is regraded", async () => {
  const cwd = writeTree(scratch(), under("c/add_lib", adder()));
  const launch = { cwd, env: provider.env };
  const start = ["c", "--models", "agent/anthropic/claude-sonnet-4-5"];
  const { report: stopped } = await benchJsonHere([...start, "--max-cost", "0.000001"], launch, 1);
  expect(stopped.results).toMatchObject([{ status: "pending", attempts: 0, agent: { calls: 1 } }]);
  expect(JSON.parse(read(join(stopped.run_dir, "records/run.json")))).toMatchObject({
    formatVersion: 5,
    settings: { project: true },
  });

  // As if a release with other words had begun it.
  const manifest = JSON.parse(read(stopped.run_dir, "records/run.json"));
  const firstCall = "records/agents/m0-p0-s1/1-1/1.request.json";
  const inOtherWords = read(stopped.run_dir, firstCall).replace("You translate programs", "You port programs");
  expect(inOtherWords).toContain("You port programs");
  writeTree(stopped.run_dir, {
    "records/run.json": JSON.stringify({ ...manifest, promptsHash: "earlier" }),
    [firstCall]: inOtherWords,
  });

  const { report } = await benchJsonHere(["resume", stopped.run_dir, "--max-cost", "1"], launch);
  expect(report.leaderboard[0].provenance.prompts_hash).toMatch(/^earlier then \w+$/);
  const passed = { status: "success", attempts: 1, input_tokens: 300, agent: { name: "built-in", calls: 3 } };
  expect(report.results).toMatchObject([passed]);
  expect(provider.calls.map(({ step }) => step)).toEqual([0, 1, 2]);
  expect(provider.calls[1].results[0]).toContain("E0425");

  expect((await benchJsonHere(["regrade", report.run_dir], { cwd })).report.results).toMatchObject([passed]);
  expect(provider.calls).toHaveLength(3);
});
