import { expect, test } from "vitest";
import { benchHere } from "../support/bench-here.ts";
import { scratch } from "../support/folders.ts";
import {
  callsOf,
  growing,
  type MadeUpAttempt,
  runs,
  saw,
  says,
  user,
  writeAgentRun,
} from "../support/made-up-agent.ts";

const COMMAND = `cat <b> | grep '[x](y)'\n\u001b[2J${"é".repeat(80)}`;
const calls = callsOf(
  ...growing(user("Task."), runs("a", "ls"), saw("a", ""), runs("b", COMMAND), saw("b", ""), says("A summary.")),
);

async function statusOf(attempts: MadeUpAttempt[], ...flags: string[]) {
  const cwd = scratch();
  await writeAgentRun(cwd, attempts);
  return (await benchHere(["status", cwd, ...flags], { cwd })).stdout;
}

test("bench status gives a working agent's calls and cost over its attempts, and its last command as text", async () => {
  const attempts = [{ calls, ending: {} }, { calls }];
  expect(JSON.parse(await statusOf(attempts, "--format", "json")).agents).toMatchObject([
    { model: "agent/mine", sample: 1, attempt: 2, calls: 6, cost_usd: 0.06, last_command: COMMAND },
  ]);
  const line = (await statusOf(attempts)).split("\n").find((each) => each.includes("grep"));
  expect(line).toMatch(/\| 6 +\| 0\.0600 +\| cat &lt;b> \\\| grep '\\\[x\\\]\(y\)' \\\\u001b\\\[2Jé{32}… \|$/);
});

test("bench status lists no agent that has ended", async () => {
  expect(JSON.parse(await statusOf([{ calls, ending: {} }], "--format", "json")).agents).toEqual([]);
});
