/** What a newcomer sees first, in the terminal and in the Markdown, of a stored run. */
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import MarkdownIt from "markdown-it";
import { split } from "shlex";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { runCli } from "../../src/client/cli/cli.ts";
import { GRADER_RULES } from "../../src/domain/conditions.ts";
import { listTrials } from "../../src/domain/manifest.ts";
import { deriveResult } from "../../src/domain/outcome.ts";
import type { Program } from "../../src/domain/program.ts";
import type { ScoreRecord } from "../../src/domain/records.ts";
import type { TranslationResult } from "../../src/domain/result.ts";
import { ANYTHING, type Vector } from "../../src/domain/vector.ts";
import { findingsOf, readFindings } from "../../src/report/findings.ts";
import { buildReport, readReport } from "../../src/report/report.ts";
import { evidenceLines } from "../../src/report/words/findings.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { fingerprint } from "../../src/store/hash.ts";
import { RunRecords } from "../../src/store/run-records.ts";
import { scratch } from "../support/folders.ts";
import { runOf, withResults } from "../support/lettered-runs.ts";
import { FINDINGS, portedRun } from "../support/ported-runs.ts";
import { TEXTS } from "../support/report-texts.ts";

const VECTOR: Vector = {
  ...{ name: "spaces.json", argv: [" 42"], stdin: "a  b\n", env: {} },
  ...{ stdout: ANYTHING, stderr: ANYTHING, rc: 0, hasUb: false },
};
const MISMATCH = { what: "stdout", expected: "  11 XI\n", actual: " 11 XI\n" };
const DIVERGES = {
  compared: 200,
  diverged: 3,
  smallest: { input: 'arguments ["11"]', vector: "{}", mismatches: [MISMATCH] },
};

/** For each program, with a space between samples: `v` is verified, `w` a wrong pass, and `f` fails its vector. */
async function storeRun(outcomes: Record<string, string>) {
  const folder = join(scratch(), "my run");
  const records = new RunRecords(new FolderStore(folder));
  const program: Program = {
    name: "p",
    type: "executable",
    rules: "bundled",
    sourceType: "c",
    source: [],
    vectors: [VECTOR],
  };
  const { manifest } = runOf("r", outcomes, (made) => {
    const { settings, pace, programs } = made;
    made.graderRules = GRADER_RULES;
    for (const model of made.models) model.provider = model.name.split("/")[0];
    settings.differential = 200;
    pace.rankBy = undefined;
    for (const info of programs) Object.assign(info, { type: program.type, hash: fingerprint(program) });
  });
  await Promise.all([records.putManifest(manifest), records.putProgram(program)]);
  const check = { counted: [VECTOR.name], undefinedBehaviour: [], leftOut: [], trivial: false };
  await records.throttled.map(listTrials(manifest), async (key) => {
    const letter = Object.values(outcomes)[key.model].split(" ")[key.sample - 1][key.program];
    const at = { ...key, round: 1, attempt: 1 };
    const response = { content: "", inputTokens: 1000, outputTokens: 100 };
    const verdict =
      letter === "f" ? { outcome: "failed" as const, mismatches: [MISMATCH] } : { outcome: "passed" as const };
    const score: ScoreRecord = {
      ...{ findings: [], memoryErrors: [], safety: { safe_share: 1, unsafe_outside_boundary: 0 } },
      differential: letter === "w" ? DIVERGES : { compared: 200, diverged: 0 },
      speed: { time_ratio: 1.5, memory_ratio: 1 },
    };
    const attempt = {
      ...at,
      reply: await records.putStep(at, "reply", { response, code: "fn main() {}", secs: 1, costUsd: 0.25 }),
      build: await records.putStep(at, "build", { toolchain: "rustc", outcome: "built", artifact: "" }),
      test: await records.putStep(at, "test", { verdicts: [{ vector: VECTOR.name, ...verdict }] }),
      score,
    };
    await records.putResult(
      key,
      deriveResult(manifest, key, { round: 1, attempts: [attempt], check, progress: "ended" }),
    );
  });
  return { folder, records, manifest };
}

/** Standard output and error are one terminal of 80 columns, or else are both files. */
async function bench(args: string[], { isTerminal = false } = {}) {
  const printed = { stdout: "", stderr: "", both: "" };
  const undo = (["stdout", "stderr"] as const).map((name) => {
    const stream = process[name];
    const before = { isTTY: stream.isTTY, columns: stream.columns };
    Object.assign(stream, { isTTY: isTerminal, columns: isTerminal ? 80 : undefined });
    const spy = vi.spyOn(stream, "write").mockImplementation((text) => {
      printed[name] += String(text);
      printed.both += String(text);
      return true;
    });
    return () => [spy.mockRestore(), Object.assign(stream, before)];
  });
  try {
    return { status: await runCli(args), ...printed };
  } finally {
    for (const each of undo) each();
  }
}

describe("a run with prices, several samples and a wrong pass", () => {
  const OUTCOMES = {
    "anthropic/claude-sonnet-4-6": "vvvvvvvv vvvvvvvv",
    "openai/gpt-5.2": "vvvvvvfv vvvwvvvv",
    small: "ffffffff ffffffff",
  };
  const SENTENCE =
    "anthropic/claude-sonnet-4-6 leads, with a port score of 1.00 (95% interval 0.63–1.00) on 8 programs, 2 samples each. " +
    "Its lead over openai/gpt-5.2 (0.88) could be chance.";
  const EVIDENCE = ['input     arguments ["11"]', 'expected  stdout: "  11 XI\\n"', 'actual    stdout: " 11 XI\\n"'];

  test("ends on one screen that says who is best, how sure that is, and on what input the pass is wrong", async () => {
    const run = await storeRun(OUTCOMES);
    const before = process.cwd();
    onTestFinished(() => process.chdir(before));
    process.chdir(join(run.folder, ".."));
    const { both, stdout, status } = await bench(["resume", "my run"], { isTerminal: true });
    const screen = both.slice(both.indexOf("anthropic/claude-sonnet-4-6 leads")).trimEnd();
    expect([status, stdout], both).toEqual([0, ""]);
    expect(screen.split("\n").length).toBeLessThanOrEqual(24);
    expect(screen.split("\n").filter((line) => line.length > 80)).toEqual([]);
    expect(screen.split("\n\n")[0].replaceAll("\n", " ")).toBe(SENTENCE);
    expect(screen).toMatch(
      /Builds +Passes +Verified +Port score +Speed vs C +Cost\n1 claude-sonnet-4-6 .* 1\.00 \(0\.63–1\.00\) .* \$4\.00\n/,
    );
    expect(screen).toMatch(/\n\nopenai\/gpt-5.2 on p3, sample 2 passes its vectors, but differs from the C on 3/);
    expect(screen).toContain(EVIDENCE.map((line) => `  ${line}`).join("\n"));
    expect(screen).toContain("Page: 'my run/leaderboard.html'");

    const shown = await bench(split(/More: bench (.*)$/.exec(screen)?.[1] ?? ""));
    expect(shown.status).toBe(0);
    expect(shown.stdout).toMatch(/openai\/gpt-5.2 on y\/p3, sample 2/);
  });

  test("gives a script, or whoever asks for a format, the whole report on standard output", async () => {
    const { folder } = await storeRun(OUTCOMES);
    for (const command of ["resume", "report"]) {
      const [piped, asked] = [
        await bench([command, folder]),
        await bench([command, folder, "--format", "markdown"], { isTerminal: true }),
      ];
      expect([piped.stdout, asked.stdout]).toEqual(Array(2).fill(readFileSync(join(folder, "report.md"), "utf8")));
    }
    const { stdout } = await bench(["report", folder], { isTerminal: true });
    expect(stdout.split("\n").length).toBeLessThanOrEqual(24);
    expect(stdout).toContain(EVIDENCE[0]);
  });

  test("has all of that in the first lines of its Markdown, and then each failed vector's input", async () => {
    const { stdout } = await bench(["report", (await storeRun(OUTCOMES)).folder]);
    const opening = stdout.split("\n").slice(0, 24).join("\n");
    expect(opening).toContain(SENTENCE);
    expect(opening).toMatch(/\| 2 +\| openai\/gpt-5.2 +\| 100% +\| 94% +\| 88% +\| 0.88 \(.*\| 1.5× slower \| \$4.00/);
    expect(opening).toContain(["```text", ...EVIDENCE, "```"].join("\n"));
    expect(stdout).toContain('vector    spaces.json\ninput     arguments [" 42"], standard input "a  b\\n"');
    expect(stdout).toContain("Not shown here: 8 failed trials.");
    expect(stdout).toMatch(
      /\| anthropic\/claude-sonnet-4-6 \| small .*\+100 points, unlikely to be chance \(p 0.023\)/,
    );
    expect(stdout).not.toContain("1.000");
    expect(new MarkdownIt().render(stdout)).toContain("&quot;  11 XI\\n&quot;");
  });
});

describe("the findings of a run", () => {
  test("put wrong passes first, take the models in turn, and read only their own records", async () => {
    const run = await storeRun({ a: "ffff ffff", b: "wwvv wwvv", c: "vvfw vvvv" });
    const fullReport = await readReport([run]);
    const attempts = vi.spyOn(run.records, "gradedAttempts");
    const found = await readFindings(fullReport, 8);
    expect(found.map(({ model, program, sample, kind }) => `${model} ${program}#${sample} ${kind}`)).toEqual([
      ...["b p0#1", "c p3#1", "b p1#1", "b p0#2", "b p1#2"].map((trial) => `${trial} diverges`),
      ...["a p0#1", "c p2#1", "a p1#1"].map((trial) => `${trial} tests`),
    ]);
    expect(attempts).toHaveBeenCalledTimes(3);
  });

  test("outlast a damaged record", async () => {
    const run = await storeRun({ a: "f" });
    const fullReport = await readReport([run]);
    rmSync(join(run.folder, "records/programs"), { recursive: true });
    expect(await readFindings(fullReport, 1)).toMatchObject([
      { vector: VECTOR.name, input: undefined, mismatches: [MISMATCH] },
    ]);
    writeFileSync(join(run.folder, "records/attempts", [...(await run.records.begun())][0], "1-1.test.json"), "{");
    expect(await readFindings(fullReport, 1)).toMatchObject([{ detail: expect.stringContaining(VECTOR.name) }]);
  });
});

const state = { what: "state.name", expected: "[104,105]", actual: "[104,111]" };
test.each<[string, Partial<TranslationResult>, string[]]>([
  [
    "a library's bytes",
    { differential: { ...DIVERGES, smallest: { input: 'state {"name":[72,105]}', vector: "", mismatches: [state] } } },
    ['input     state {"name":bytes "Hi"}', 'expected  state.name: bytes "hi"', 'actual    state.name: bytes "ho"'],
  ],
  [
    "a memory error",
    { memory_errors: ['heap-use-after-free at lib.rs:3, on arguments ["a, on b"] and 2 other inputs'] },
    ['input     arguments ["a, on b"]'],
  ],
  [
    "a wrong answer on a timed run",
    { workload_failure: { what: 'differs from the C on big.txt: stdout is " 1\\n", not "  1\\n"', diverges: true } },
    ["input     big.txt", 'expected  stdout: "  1\\n"', 'actual    stdout: " 1\\n"'],
  ],
])("a wrong pass shows %s as text that can be read", (_, fields, lines) => {
  const [{ result }] = withResults(runOf("r", { a: "1" }), () => fields).trials;
  expect(findingsOf(result, []).flatMap((finding) => evidenceLines(finding))).toEqual(lines);
});

test("the Markdown of one library's ports has nothing that is empty or cannot apply", () => {
  const ports = {
    a: [{}],
    b: [{ share: 0.5 }],
    c: [{ score: FINDINGS.diverges }],
    d: [{ passed: 9 }],
    e: [{ built: false }],
  };
  const markdown = TEXTS.markdown(buildReport([portedRun(ports)]));
  expect(markdown.match(/^\| ---/gm)).toHaveLength(3);
  expect(markdown).not.toMatch(/Comparisons|Cost|\$0|chance|\*95% interval|pass@|Speed|Memory,|agent/);
});

test("a stranger's output cannot leave its block, or steer the terminal", () => {
  const TEXT = "```\n<img src=x>\u001b[2J";
  const smallest = { input: TEXT, vector: "", mismatches: [{ what: "run", expected: TEXT, actual: TEXT }] };
  const run = withResults(runOf("r", { "# <b>": "1p" }), () => ({ differential: { ...DIVERGES, smallest } }));
  const markdown = TEXTS.markdown(buildReport([run]));
  expect(new MarkdownIt({ html: true }).render(markdown)).not.toMatch(/<(img|b)\b|<h1>[^]*<h1>/);
  expect(markdown).not.toContain("\u001b");
});
