/** One agent through 2,000 calls: whether late calls cost more than early ones, and the memory and records that it takes. */
import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { sum } from "../../src/domain/lists.ts";
import { bytesUnder, scratch, writeTree } from "../../tests/support/folders.ts";
import { startAgentProvider } from "../../tests/support/providers/agent-provider.ts";
import { LongPort } from "../chaos/long-port.ts";
import { median, millis, secs, show, timedBench } from "./measure.ts";

const port = new LongPort(Number(process.env.AGENT_CALLS ?? 2000));
/** A call's time is the median of so many that end with it. */
const SPAN = port.steps / 20;

const kB = (bytes: number) => `${Math.round(bytes / 1000)} kB`;

test(`an agent's attempt of ${port.steps} steps`, async ({ onTestFinished }) => {
  const calls: { atSecs: number; bytes: number; step: number }[] = [];
  const provider = await startAgentProvider((call) => {
    calls.push({ atSecs: performance.now() / 1000, bytes: Number(call.headers["content-length"]), step: call.step });
    // Together they would fill a gigabyte.
    provider.calls.length = 0;
    return port.turn(call).turn;
  });
  onTestFinished(() => provider.close());
  const cwd = writeTree(scratch(), port.files);
  const flags = ["--models", "agent/scripted", "--max-retries", "1", "--format", "json"];
  const started = await timedBench(["start", "corpus", ...flags], { cwd, env: provider.env });
  const report = JSON.parse(started.stdout);
  expect(report.results).toMatchObject([{ status: "success", agent: { calls: calls.length, stopped_by: "agent" } }]);
  const run = resolve(cwd, report.run_dir);

  const timeAt = (call: number) =>
    median(calls.slice(call - SPAN, call).map(({ atSecs }, index) => atSecs - calls[call - SPAN + index - 1].atSecs));
  const compare = (late: number, early: number) => {
    const detail = [late, early].map((call) => `${millis(timeAt(call))} at ${kB(calls[call - 1].bytes)}`).join(" and ");
    show(`An agent's call ${late}, over its call ${early}`, timeAt(late) / timeAt(early), detail);
  };
  // A request holds its whole window, so only calls at the same place in their windows are of one size.
  const early = 2 * SPAN;
  compare(calls.findLastIndex(({ step }) => step === calls[early - 1].step) + 1, early);
  const fullestStep = Math.max(...calls.map(({ step }) => step));
  compare(calls.findLastIndex(({ step }) => step === fullestStep) + 1, early);

  const lastOfWindows = calls.filter((_, index) => (calls[index + 1]?.step ?? 0) === 0);
  const conversation = sum(lastOfWindows.map(({ bytes }) => bytes));
  const [sources] = readdirSync(run, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith("_llm/src"));
  const [records, project] = [bytesUnder(join(run, "records")), bytesUnder(join(run, sources))];
  const sizes = `${kB(records)}, ${kB(conversation)} and ${kB(project)}`;
  show("The run's records, over the conversation and the project", records / (conversation + project), sizes);

  const commands = {
    start: started,
    report: await timedBench(["report", run, "--format", "html"], { cwd }),
    show: await timedBench(["show", run, "long", "--all"], { cwd }),
  };
  for (const [name, { peakMib, secs: took }] of Object.entries(commands)) {
    show(`The memory of bench ${name}, over 1 GiB`, peakMib / 1024, `${peakMib} MiB, in ${secs(took)}`);
  }
});
