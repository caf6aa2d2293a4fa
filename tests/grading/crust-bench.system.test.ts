import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { chooseHeldOutVectors } from "../../src/domain/outcome.ts";
import { EXAMPLES, read } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { scratch } from "../support/folders.ts";
import { reply } from "../support/programs.ts";
import { startProviderServer } from "../support/providers/provider-server.ts";

const CORPUS = join(EXAMPLES, "crust-bench");
const scripted = (name: string) => `replay/${join(EXAMPLES, "scripted", name)}`;

test("validate finds the examples sound, and notes the test that the stubs pass", async () => {
  const { status, stdout } = await benchHere(["validate", CORPUS]);
  expect(stdout).toMatch(/ring-buffer +\| test_ring::refuses_no_capacity +\| counted, though the stubs pass it/);
  expect(stdout).toContain("2 sound, 0 with problems. Usable vectors: 8.");
  expect(status).toBe(0);
});

test("the scripted replies end as they were written to, and cargo tests the export", async () => {
  const models = ["expert", "learner", "novice"].map(scripted).join();
  const { report } = await benchJsonHere([CORPUS, "--models", models, "--differential", "5"]);
  const outcomes = report.results.map((r) => `${r.program} ${r.failure_kind ?? r.status} ${r.attempts}`);
  expect(outcomes).toEqual([
    ...["7bit-varint success 1", "ring-buffer success 1"],
    ...["7bit-varint success 2", "ring-buffer success 1"],
    ...["7bit-varint build 1", "ring-buffer tests 1"],
  ]);
  const why = "a crate's tests cannot run its C";
  expect(report.results[0]).toMatchObject({
    type: "crate",
    test_vectors: { total: 4, passed: 4 },
    idiomaticity: { score: 100 },
    not_measured: { fast: why, differential: why },
  });
  expect(JSON.parse(read(report.run_dir, "records/run.json"))).toMatchObject({ formatVersion: 5 });

  const cwd = join(report.run_dir, "learner/7bit-varint/translated_rust_llm");
  const output = execFileSync("cargo", ["test", "--offline", "--bin", "test_varint"], { cwd, stdio: "pipe" });
  expect(output.toString()).toContain("2 passed; 0 failed");
});

test("a model is told of the visible tests that failed, and never sees a test's source or a held-out test", async () => {
  const stubs = read(CORPUS, "RBench/ring_buffer/src/interfaces/ring.rs");
  // With one interface, code needs no path. The second reply breaks a signature that the tests use.
  const server = await startProviderServer(({ user }) => ({
    text: reply(user.includes("Your project so far") ? stubs.replace("item: i32", "item: char") : stubs),
  }));
  const args = [CORPUS, "--match", "ring", "--models", "scripted", "--holdout", "0.5", "--max-retries", "3"];
  const { report } = await benchJsonHere(args, { cwd: scratch(), env: server.env }).finally(() => server.close());
  expect(report.results).toMatchObject([{ failure_kind: "tests", attempts: 3, holdout: { total: 2, passed: 0 } }]);

  const names = ["drops_the_oldest", "keeps_order", "refuses_no_capacity", "starts_empty"].map(
    (n) => `test_ring::${n}`,
  );
  const hidden = chooseHeldOutVectors("ring-buffer", names, 0.5);
  const [first, second, third] = server.calls.map(({ body }) => JSON.stringify(body));
  expect(first).toMatch(/src\/ring\.rs:.*pub fn push.*ring\.c:.*void ring_push/);
  expect(second).toMatch(/Test test_ring::\w+.*not implemented/);
  expect(names.filter((name) => third.includes(name))).toEqual(names.filter((name) => !hidden.includes(name)));
  // The calls to `push`, by their lines.
  const lines = { "test_ring::keeps_order": "test_ring.rs:11:", "test_ring::drops_the_oldest": "test_ring.rs:19:" };
  for (const [name, line] of Object.entries(lines)) expect(third.includes(line), name).toBe(!hidden.includes(name));
  for (const text of [...hidden, "Ring::new(4)", "test_ring.c"]) expect(first + second + third).not.toContain(text);
});
