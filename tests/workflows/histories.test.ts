/** Runs that are under way at an upgrade go on only if today's workflows replay yesterday's histories. */
import { join } from "node:path";
import { bundleWorkflowCode, DefaultLogger, Worker, type WorkflowBundle } from "@temporalio/worker";
import { beforeAll, expect, test } from "vitest";
import { installRuntime } from "../../src/worker/runtime.ts";
import { read, ROOT } from "../support/bench.ts";

let workflowBundle: WorkflowBundle;
beforeAll(async () => {
  installRuntime();
  const workflowsPath = join(ROOT, "src/workflows/index.ts");
  workflowBundle = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger("ERROR") });
}, 120_000);

const recorded = (name: string) => read(ROOT, "tests/fixtures/histories", `${name}.json`);

function replay(text: string) {
  const history = JSON.parse(text);
  // A contestant names its pages after itself.
  const { workflowId } = history.events[0].workflowExecutionStartedEventAttributes;
  return Worker.runReplayHistory({ workflowBundle }, history, workflowId);
}

test.each([
  ["run", "CHILD_WORKFLOW_EXECUTION_COMPLETED"],
  ["contestant", "CHILD_WORKFLOW_EXECUTION_COMPLETED"],
  ["contestant-continued", "WORKFLOW_EXECUTION_CONTINUED_AS_NEW"],
  ["contestant-stopped", "CHILD_WORKFLOW_EXECUTION_COMPLETED"],
  ["contestant-pages", "pageWanted"],
  ["page", "handOver"],
  ["trial-shared-slot", "slotGranted"],
  ["trial-success", '"score"'],
  ["trial-retries", '"activityId":"10","activityType":{"name":"score"}'],
  ["trial-interrupted", "budget spent"],
])("the recorded history %s replays", async (name, landmark) => {
  expect(recorded(name)).toContain(landmark);
  await expect(replay(recorded(name))).resolves.toBeUndefined();
});

test("a history with other steps does not replay", async () => {
  const other = recorded("trial-success").replace('"name":"build"', '"name":"test"');
  await expect(replay(other)).rejects.toThrow(/nondeterminism/i);
});
