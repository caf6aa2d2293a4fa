import { resolve } from "node:path";
import { expect, test } from "vitest";
import { AGENT_FLAGS, agentContest, agentRecordsIn, writing } from "../../tests/support/agent-contest.ts";
import { type ScriptedTurn, startAgentProvider } from "../../tests/support/providers/agent-provider.ts";
import { read } from "../../tests/support/bench.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { DOUBLER } from "../../tests/support/programs.ts";
import { secs, show, timedBench } from "./measure.ts";

const CALLS = 50;
const REPLY_MS = 1000;

/** A sentence and a command that prints about 1,000 bytes, which is little for an agent that reads and compiles. */
function turnAt(step: number): ScriptedTurn {
  if (step === CALLS - 1) return { text: "Done." };
  const shell = step === 0 ? writing(DOUBLER.right) : `seq -s ' ' ${1000 + 200 * step} ${1199 + 200 * step}`;
  return { text: `This is step ${step}, in which I look at a little more of the program.`, shell };
}

test(`an agent's attempt of ${CALLS} calls, with replies after 1 s`, async ({ onTestFinished }) => {
  const provider = await startAgentProvider(({ step }) => ({ ...turnAt(step), delayMs: REPLY_MS }));
  onTestFinished(() => provider.close());
  const cwd = writeTree(scratch(), agentContest(["easy"], CALLS));
  const { stdout } = await timedBench(["start", "corpus", ...AGENT_FLAGS], { cwd, env: provider.env });
  const report = JSON.parse(stdout);
  expect(report.results).toMatchObject([{ status: "success", agent: { calls: CALLS, stopped_by: "agent" } }]);
  const run = resolve(cwd, report.run_dir);

  // The whole step: starting the container, every call and command, and collecting and storing the project.
  const events = read(run, "events.jsonl")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  const attempt = events.find(({ type, step }) => type === "step_finished" && step === "translate").secs;
  const replies = (CALLS * REPLY_MS) / 1000;
  show("An agent's attempt, over its replies", attempt / replies, `${secs(attempt)} and ${secs(replies)}`);

  const records = Buffer.byteLength(agentRecordsIn(run).join(""));
  const conversation = Buffer.byteLength(JSON.stringify(provider.calls.at(-1)?.body));
  show("Its records, over its last request", records / conversation, `${records} and ${conversation} bytes`);
});
