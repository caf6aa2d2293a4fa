/** docs/performance.md says what each figure compares. */
import { readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { sum } from "../../src/domain/lists.ts";
import { writing } from "../../tests/support/agent-contest.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { DOUBLER } from "../../tests/support/programs.ts";
import {
  type ProviderCall,
  type ScriptedTurn,
  startAgentProvider,
} from "../../tests/support/providers/agent-provider.ts";
import { contest } from "../../tests/support/scripted-contest.ts";
import { median, millis, secs, show, timedBench } from "./measure.ts";

const CALLS = 2000;
/** The provider says that the window is nearly full after so many, so calls 200 and 2,000 have requests of one size. */
const CALLS_IN_WINDOW = 450;
const WINDOW_TOKENS = 200_000;
/** A call's time is the median of so many that end with it. */
const SPAN = 100;

// Messages, since its moving cache mark makes the largest records.
const CONFIG = `
[models.priced]
model = "anthropic/scripted"
price = { input = 1, output = 2 }
context_window = ${WINDOW_TOKENS}

[agents.scripted]
preset = "built-in"
model = "priced"
max_calls = ${CALLS}
`;

/** Every tenth command writes a file of the project. All print about 1,000 bytes. */
function commandAt(call: number): string {
  const print = `seq -s ' ' ${100_000 + 143 * call} ${100_142 + 143 * call}`;
  if (call === 1) return writing(DOUBLER.right);
  return call % 10 === 0 ? `seq -f 'pub const N%g: u32 = ${call};' 100 > src/part_${call}.rs; ${print}` : print;
}

function turnAt(call: number, { step }: ProviderCall): ScriptedTurn {
  if (call === CALLS) return { text: "Done." };
  if (step === CALLS_IN_WINDOW - 1) return { text: `I have ported ${call / 10} parts. `.repeat(100) };
  return {
    text: `This is step ${call}, in which I look at a little more of the program.`,
    shell: commandAt(call),
    usage: { input: step === CALLS_IN_WINDOW - 2 ? 0.75 * WINDOW_TOKENS : 1000 + 250 * step, output: 50 },
  };
}

function bytesUnder(folder: string): number {
  const entries = readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) =>
    statSync(join(folder, name)),
  );
  return sum(entries.filter((entry) => entry.isFile()).map(({ size }) => size));
}

const kB = (bytes: number) => `${Math.round(bytes / 1000)} kB`;

test(`an agent's attempt of ${CALLS} calls`, async ({ onTestFinished }) => {
  const calls: { atSecs: number; bytes: number; step: number }[] = [];
  const provider = await startAgentProvider((call) => {
    calls.push({ atSecs: performance.now() / 1000, bytes: Number(call.headers["content-length"]), step: call.step });
    // Together they would fill a gigabyte.
    provider.calls.length = 0;
    return turnAt(calls.length, call);
  });
  onTestFinished(() => provider.close());
  const cwd = writeTree(scratch(), { ...contest(["easy"]), "bench.toml": CONFIG });
  const flags = ["--models", "agent/scripted", "--max-retries", "1", "--format", "json"];
  const started = await timedBench(["start", "corpus", ...flags], { cwd, env: provider.env });
  const report = JSON.parse(started.stdout);
  expect(report.results).toMatchObject([{ status: "success", agent: { calls: CALLS, stopped_by: "agent" } }]);
  expect(calls[CALLS - 1].step).toBe(calls[199].step);
  const run = resolve(cwd, report.run_dir);

  const timeAt = (call: number) =>
    median(calls.slice(call - SPAN, call).map(({ atSecs }, index) => atSecs - calls[call - SPAN + index - 1].atSecs));
  const compare = (late: number, early: number) => {
    const detail = [late, early].map((call) => `${millis(timeAt(call))} at ${kB(calls[call - 1].bytes)}`).join(" and ");
    show(`An agent's call ${late}, over its call ${early}`, timeAt(late) / timeAt(early), detail);
  };
  compare(CALLS, 200);
  compare(4 * CALLS_IN_WINDOW, 200);

  const lastOfWindows = calls.filter((_, index) => (calls[index + 1]?.step ?? 0) === 0);
  const conversation = sum(lastOfWindows.map(({ bytes }) => bytes));
  const [sources] = readdirSync(run, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith("_llm/src"));
  const [records, project] = [bytesUnder(join(run, "records")), bytesUnder(join(run, sources))];
  const sizes = `${kB(records)}, ${kB(conversation)} and ${kB(project)}`;
  show("The run's records, over the conversation and the project", records / (conversation + project), sizes);

  const commands = {
    start: started,
    report: await timedBench(["report", run, "--format", "html"], { cwd }),
    show: await timedBench(["show", run, "easy", "--all"], { cwd }),
  };
  for (const [name, { peakMib, secs: took }] of Object.entries(commands)) {
    show(`The memory of bench ${name}, over 1 GiB`, peakMib / 1024, `${peakMib} MiB, in ${secs(took)}`);
  }
});
