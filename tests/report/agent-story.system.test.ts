/** What a reader gets of an agent's made-up calls: `bench show`, trajectory.json and the page. */
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { exportRun } from "../../src/report/export.ts";
import { bench, read } from "../support/bench.ts";
import { openPage } from "../support/browser.ts";
import { scratch } from "../support/folders.ts";
import { callsOf, growing, runs, saw, says, user, writeAgentRun } from "../support/made-up-agent.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

const HOSTILE = "```\n</script><img src=x onerror=alert(1)>\u001b[2J";
const [looks, builds] = growing(user("Translate."), runs("a", "ls", "I look."), saw("a", HOSTILE), runs("b", "make"));
const lost = [...looks, saw("a", "other"), says("Lost.")];
const TRAJECTORY = "agent_mine/program_0/translated_rust_llm/trajectory.json";

let folder: string;
beforeAll(async () => {
  folder = scratch();
  const first = callsOf(looks, lost, [user("A title?"), says("Porting")], builds);
  const run = await writeAgentRun(folder, [
    { calls: first, ending: { served: [1, 3, 4], abandonedCalls: 1, stoppedBy: "max_calls" } },
    { calls: callsOf([user("Repair it."), says("I give up.")]), ending: { exitCode: 3, output: "bye" } },
  ]);
  await exportRun(run);
});

test("bench show gives each step, and how each attempt ended", async () => {
  const { stdout } = await bench(["show", folder, "program_0", "--model", "agent/mine", "--steps"]);
  const cost = "100 tokens in, 10 out, 1.0 s, cost $0.010";
  expect(stdout.match(/^#+ (Attempt|Step|The agent).*/gm)).toEqual([
    "## Attempt 1",
    `### Step 1 (${cost})`,
    `### Step 2 (side conversation 1; ${cost})`,
    `### Step 3 (${cost})`,
    `### Step 4 (abandoned after a crash; ${cost})`,
    "### The agent was stopped at its limit on calls (max_calls).",
    "## Attempt 2",
    `### Step 1 (${cost})`,
    "### The agent ended by itself, with status 3.",
  ]);
  expect(stdout).toContain("Ran shell:\n\n```text\nls\n```\n\nSaw:\n\n````text\n```\n</script>");
  expect(stdout).not.toContain("\u001b");
});

test("trajectory.json is ours, has each call once, and keeps the main conversation apart", () => {
  const { steps, subagent_trajectories: asides, final_metrics: totals } = JSON.parse(read(folder, TRAJECTORY));
  const sources = "system user agent system agent system system system user agent system".split(" ");
  expect(steps).toMatchObject(sources.map((source, index) => ({ step_id: index + 1, source })));
  expect(steps[2]).toMatchObject({
    tool_calls: [{ tool_call_id: "a", function_name: "shell", arguments: { command: "ls" } }],
    observation: { results: [{ source_call_id: "a", content: HOSTILE }] },
  });
  expect(asides).toMatchObject([
    { ...steps[3].observation.results[0].subagent_trajectory_ref[0], steps: [{}, { message: "Porting" }] },
    { ...steps[5].observation.results[0].subagent_trajectory_ref[0], steps: [{ message: "Lost." }] },
  ]);
  expect(totals).toMatchObject({ total_prompt_tokens: 500, total_cost_usd: expect.closeTo(0.05), total_steps: 11 });
});

test("the steps of an attempt that was interrupted can be read too", async () => {
  const run = await writeAgentRun(scratch(), [{ calls: callsOf(looks, builds) }]);
  await exportRun(run);
  const { stdout } = await bench(["show", run.folder, "program_0", "--model", "agent/mine", "--steps"]);
  expect(stdout).toMatch(/### Step 2[^]*The attempt has not finished/);
  expect(JSON.parse(read(run.folder, TRAJECTORY)).final_metrics.total_prompt_tokens).toBe(200);
});

test("the page gives each row's kind and limits, and an attempt's steps as text", async () => {
  const { page, incidents } = await openPage(join(folder, "leaderboard.html"));
  const kinds = page.getByRole("table", { name: "Leaderboard", exact: true }).locator(".kind");
  expect(await kinds.allTextContents()).toEqual(["plain model", "agent: 40 calls, $2, 600 s"]);
  await page.getByRole("button", { name: "program_0, agent/mine" }).click();
  await page.getByRole("button", { name: "Attempt 1 Did not build" }).click();
  await page.getByRole("button", { name: "Open all steps" }).click();
  const work = page.getByRole("region", { name: "What the agent did" });
  expect(await work.locator("details[open]").count()).toBe(4);
  expect(await work.textContent()).toContain("</script><img src=x onerror=alert(1)>");
  expect(incidents).toEqual([]);
});
