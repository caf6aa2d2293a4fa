/** What `bench show` and `bench status` print of stored runs, and which records they read for it. */
import { join } from "node:path";
import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { runCli } from "../../src/client/cli/cli.ts";
import type { Program } from "../../src/domain/program.ts";
import { TranslationResult } from "../../src/domain/result.ts";
import { exactStream } from "../../src/domain/vector.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { fingerprint } from "../../src/store/hash.ts";
import { ROOT } from "../support/bench.ts";
import { scratch } from "../support/folders.ts";
import { runOf } from "../support/lettered-runs.ts";
import { writeMadeUpRun } from "../support/made-up-run.ts";
import { shownVerdict } from "../support/report-texts.ts";

afterEach(() => void vi.restoreAllMocks());

async function printed(...args: string[]): Promise<string> {
  let text = "";
  const spy = vi.spyOn(process.stdout, "write").mockImplementation((piece) => Boolean((text += String(piece))));
  expect(await runCli(args).finally(() => spy.mockRestore())).toBe(0);
  return text;
}

const fixture = (name: string) => join(ROOT, "tests/fixtures", name);

let run: string;
beforeAll(async () => {
  // Model a passes at its second attempt, and b never builds.
  const plan = { models: { a: 0.5, b: 0.5 }, programs: 2, samples: 7, lines: 2 };
  run = (await writeMadeUpRun(scratch(), { ...plan, passesAt: ({ model }) => (model === 0 ? 2 : 4) })).folder;
});
const show = (...flags: string[]) => printed("show", run, "program_0", ...flags);

test("a trial begins with its verdict and the compiler's error, and has nothing that is empty", async () => {
  expect(await show("--model", "b", "--sample", "2")).toBe(
    [
      "# b on set_0/program_0, sample 2: failed (build)",
      "It does not build.",
      "```text\nE0308\n```",
      [
        "- Rungs, from 0 to 100: builds 0, behaves 0",
        "- Cost: $1.50, for 4,500 tokens",
        ...[1, 2, 3].map((attempt) => `- Attempt ${attempt}: does not build (E0308)`),
      ].join("\n"),
      "For more, add --code (the code and its changes), --prompts (and replies) or --all.\n",
    ].join("\n\n"),
  );
});

test.each([
  [[], []],
  [["--code"], ["## Attempt 2", "### Change from the last code", "## The last code"]],
  [["--prompts"], ["## Attempt 1", "### Reply", "## Attempt 2", "### Reply"]],
  [["--steps"], []],
  [
    ["--all"],
    [
      ...["## Attempt 1", "### Reply", "### Build"],
      ...["## Attempt 2", "### Reply", "### Change from the last code", "### Build", "### Vectors"],
      "## The last code",
    ],
  ],
])("with %j it prints just what is asked for", async (flags, headings) => {
  const text = await show("--model", "a", "--sample", "1", ...flags);
  expect(text).toMatch(/^# a on set_0\/program_0, sample 1: success\n/);
  expect(text.match(/^##+ [\w ]*\w/gm) ?? []).toEqual(headings);
});

test("several trials begin with a table of their verdicts, and very many have only that", async () => {
  const two = await show("--sample", "1");
  expect(two).toMatch(
    /^\| Model +\| Verdict +\| Cause +\|\n.*\n\| a +\| success .*\n\| b +\| failed \(build\) \| does not/,
  );
  expect(two.match(/^# /gm)).toHaveLength(2);
  const all = await show();
  expect(all.match(/^\| [ab] +\| \d /gm)).toHaveLength(14);
  expect(all).toMatch(/\|\n\nFor the inputs and measures, choose among these 14 trials with --model or --sample\./);
});

test("it reads no other trial, no reply, and no list of the run's trials", async () => {
  const spies = (["get", "list"] as const).map((method) => vi.spyOn(FolderStore.prototype, method));
  await show("--model", "a", "--sample", "3");
  const keys = spies.flatMap((spy) => spy.mock.calls.map(([key]) => key));
  expect(keys.filter((key) => /^records\/(results|attempts|programs)/.test(key)).sort()).toEqual([
    "records/attempts/m0-p0-s3",
    ...["1-1.build", "1-2.build", "1-2.test"].map((name) => `records/attempts/m0-p0-s3/${name}.json`),
    "records/results/m0-p0-s3.json",
  ]);
});

test("failed vectors have their input and every space of their output, and --all has them all", async () => {
  const plan = { models: { a: 0 }, programs: 1, samples: 1, lines: 1, passesAt: () => 1 };
  const { folder, records, manifest } = await writeMadeUpRun(scratch(), plan);
  const names = ["1", "2", "3", "4", "5"];
  const silence = exactStream(Buffer.alloc(0));
  const rest = { argv: [], stdin: "a  b\n", env: {}, stdout: silence, stderr: silence, rc: 0, hasUb: false };
  const vectors = names.map((name) => ({ name, ...rest }));
  const program = { ...(await records.program(manifest.programs[0].hash)), vectors } as Program;
  await records.putProgram(program);
  await records.putManifest({ ...manifest, programs: [{ ...manifest.programs[0], hash: fingerprint(program) }] });
  const mismatches = [{ what: "stdout", expected: "  11 XI\n", actual: " 11 XI\n" }];
  const verdicts = names.map((vector) => ({ vector, outcome: "failed", mismatches }));
  await records.store.put("records/attempts/m0-p0-s1/1-1.test.json", JSON.stringify({ verdicts }));
  const key = { model: 0, program: 0, sample: 1 };
  const test_vectors = { total: 5, passed: 0, failed: 5, skipped: 0, failures: [] };
  await records.putResult(key, {
    ...TranslationResult.parse(await records.result(key)),
    status: "failed",
    failure_kind: "tests",
    test_vectors,
  });

  const text = await printed("show", folder, "program_0");
  expect(text).toMatch(/^# .*failed \(tests\)\n\nIt fails 5 of 5 vectors\.\n\n```text\nvector +1\ninput .*"a {2}b\\n"/);
  expect(text).toContain('expected  stdout: "  11 XI\\n"\nactual    stdout: " 11 XI\\n"');
  expect(text).toContain("--all has the other 2 failed vectors.");
  expect((await printed("show", folder, "program_0", "--all")).match(/^input /gm)).toHaveLength(5);
});

test("a pass that is wrong says so in its title, and then on what input", () => {
  const mismatches = [{ what: "exit code", expected: "1", actual: "0" }];
  const result: TranslationResult = {
    ...runOf("r", { a: "1" }).trials[0].result,
    verified: false,
    differential: { compared: 30, diverged: 2, smallest: { input: 'arguments ["  7"]', vector: "{}", mismatches } },
    workload_failure: { what: 'prints "a  b"', diverges: true },
    safety: {
      safe_share: 0.5,
      unsafe_outside_boundary: 1,
      unsafe_functions: [{ name: "sum", file: "lib.rs", line: 3, size: 9, why: "calls C" }],
    },
  };
  const [title, cause, evidence, timed, measures] = shownVerdict(result).split("\n\n");
  expect(title).toBe("# a on x/p0: success, but NOT VERIFIED");
  expect(cause).toBe("It passes its vectors, but differs from the C on 2 of 30 new inputs.");
  expect(evidence).toContain('input     arguments ["  7"]\nexpected  exit code: 1\nactual    exit code: 0');
  expect(timed).toContain('prints "a  b"');
  expect(measures).toContain("- Safe share: 0.50\n- Unsafe function: sum (lib.rs:3, 9 expressions): calls C");
});

test("an agent's steps are offered, and printed only on request", async () => {
  const args = ["show", fixture("run-5c62a43/agent"), "made"];
  expect(await printed(...args)).toMatch(/^# agent\/scripted on set\/made: pending\n[^#]*--steps \(the agent's\)/);
  expect(await printed(...args, "--steps")).toMatch(/### Step 2[^]*The attempt has not finished/);
});

test("--prompts gives the first prompt whole, and of a retry what it adds", async () => {
  const text = await printed("show", fixture("run-v1"), "doubler", "--model", "scripted-a", "--prompts");
  expect(text).toMatch(
    /### System prompt\n[^]*### Prompt\n[^]*atoi[^]*### Prompt: the first one, followed by[^]*E0425/,
  );
});

test("a trial that has not begun is only in the table", async () => {
  const text = await printed("show", fixture("run-v1"), "doubler");
  expect(text).toMatch(/^\| replay\/r +\| pending /m);
  expect(text.match(/(?<=^# )\S+/gm)).toEqual(["openai/scripted-a", "openai/scripted-b"]);
});

test("status gives the cost of lost calls, where there are any", async () => {
  const lost = fixture("run-5c62a43/agent");
  expect(await printed("status", lost)).toMatch(/Lost calls \| Lost \(USD\) \|\n.*\n.*\| 1 +\| 0\.0015 +\|/);
  const { models } = JSON.parse(await printed("status", lost, "--format", "json"));
  expect(models).toMatchObject([{ lost_calls: 1, lost_cost_usd: expect.closeTo(0.0015, 4) }]);
  expect(await printed("status", run)).not.toMatch(/lost/i);
});
