/** The real workflows on a real Temporal server. The steps are scripted, so that a page can be short and a step held. */
import { randomUUID } from "node:crypto";
import { Client, Connection } from "@temporalio/client";
import { ApplicationFailure } from "@temporalio/common";
import { NativeConnection, Worker } from "@temporalio/worker";
import { expect, onTestFinished, test } from "vitest";
import type { Ended } from "../../src/activities/conclude.ts";
import type { Page } from "../../src/activities/page.ts";
import { type AttemptRef, queuesOf } from "../../src/domain/refs.ts";
import { packagePath } from "../../src/host/paths.ts";
import { installRuntime } from "../../src/worker/runtime.ts";
import type { contestant } from "../../src/workflows/index.ts";
import { until } from "../support/bench.ts";
import { serverOfFile } from "../support/server-of-file.ts";

interface Script {
  trials: number;
  pageSize: number;
  window: number;
  maxAttempts?: number;
  isQuick?: boolean;
  /** Each may hold its step, or throw. */
  onPlan?: (from: number) => unknown;
  onCall?: (at: AttemptRef) => unknown;
  onBuild?: (at: AttemptRef) => unknown;
}

/** Every trial passes at its last attempt. */
async function launch({ trials, pageSize, window, maxAttempts = 1, isQuick, onPlan, onCall, onBuild }: Script) {
  const seen = { calls: [] as number[], ended: [] as number[], inFlight: 0, mostInFlight: 0, mostUngraded: 0 };
  let ungraded = 0;
  const activities = {
    async plan({ from }: { from: number }): Promise<Page> {
      await onPlan?.(from);
      const next = Math.min(from + pageSize, trials);
      const terms = { model: 0, sample: 1, round: 1, maxAttempts, skipTests: true, checked: true };
      const page = Array.from({ length: next - from }, (_, index) => ({ ...terms, program: from + index }));
      return next < trials ? { trials: page, next, left: trials - next } : { trials: page };
    },
    async translate(at: AttemptRef) {
      seen.calls.push(at.program);
      seen.mostInFlight = Math.max(seen.mostInFlight, ++seen.inFlight);
      await onCall?.(at);
      seen.inFlight--;
      seen.mostUngraded = Math.max(seen.mostUngraded, ++ungraded);
      return { hasCode: true, last: false, slow: !isQuick };
    },
    async build(at: AttemptRef) {
      await onBuild?.(at);
      ungraded--;
      return { ok: at.attempt === maxAttempts };
    },
    score: async () => ({ ok: true }),
    async conclude({ program, interruption }: Ended) {
      seen.ended.push(program);
      return { status: interruption ? "error" : "success", interruption };
    },
  };

  installRuntime();
  const cluster = await serverOfFile();
  const { namespace } = cluster;
  const name = randomUUID();
  const queues = queuesOf(name);
  const native = await NativeConnection.connect(cluster.connection);
  const shared = { connection: native, namespace, activities, identity: "worker" };
  const workflowBundle = { codePath: packagePath("dist/workflow-bundle.js") };
  const workers = await Promise.all([
    Worker.create({ ...shared, taskQueue: queues.workflows, workflowBundle }),
    Worker.create({ ...shared, taskQueue: queues.models }),
    Worker.create({ ...shared, taskQueue: queues.sandbox }),
  ]);
  const running = workers.map((worker) => worker.run());
  const connection = await Connection.connect({ address: cluster.connection.address });
  onTestFinished(async () => {
    for (const worker of workers) worker.shutdown();
    await Promise.all(running);
    await Promise.all([native.close(), connection.close()]);
  });

  const { workflow } = new Client({ connection, namespace, identity: "client" });
  // A held step sends no heartbeat.
  const run = { id: name, name, location: "nowhere", launch: "1", queue: name, heartbeatSecs: 600 };
  const handle = await workflow.start<typeof contestant>("contestant", {
    workflowId: name,
    taskQueue: queues.workflows,
    args: [{ run, model: 0, window, from: 0 }],
  });
  const trialOf = (program: number) => workflow.getHandle(`${name}/m0-p${program}-s1/1`);
  return { seen, handle, trialOf };
}

function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

const denied = () => Promise.reject(ApplicationFailure.nonRetryable("403", "model stopped"));

test("calls go on while others are graded, across pages, up to three ungraded replies for each slot", async () => {
  const { open, opened } = gate();
  const { seen, handle } = await launch({ trials: 10, pageSize: 3, window: 2, onBuild: () => opened });
  await until("six replies wait to be graded", () => seen.mostUngraded >= 6);
  open();
  expect(await handle.result()).toBeUndefined();
  expect(seen.mostUngraded).toBe(6);
  expect(seen.mostInFlight).toBeLessThanOrEqual(2);
  expect([seen.calls.length, new Set(seen.ended).size]).toEqual([10, 10]);
});

test("a slow call holds up no later page, and further attempts wait for a slot", async () => {
  const { open, opened } = gate();
  const onCall = ({ program }: AttemptRef) => program === 0 && opened;
  const { seen, handle } = await launch({ trials: 7, pageSize: 2, window: 2, maxAttempts: 2, onCall });
  await until("all other trials have ended", () => seen.ended.length === 6);
  open();
  expect(await handle.result()).toBeUndefined();
  expect([seen.calls.length, seen.ended.at(-1), seen.mostInFlight]).toEqual([14, 0, 2]);
});

test.each([
  ["there is a slot for every trial", { window: 4 }],
  ["replies come at once", { window: 1, isQuick: true }],
])("a trial sends no signal when %s", async (_, script) => {
  const { handle, trialOf } = await launch({ trials: 4, pageSize: 2, ...script });
  await handle.result();
  for (const program of [0, 3]) {
    expect(JSON.stringify(await trialOf(program).fetchHistory())).not.toContain("slotFreed");
  }
});

test("a stop in an earlier page reaches the page that is starting trials", async () => {
  const [first, later] = [gate(), gate()];
  const onCall = ({ program }: AttemptRef) =>
    program === 0 ? first.opened.then(denied) : program === 4 && later.opened;
  const { seen, handle, trialOf } = await launch({ trials: 12, pageSize: 3, window: 2, isQuick: true, onCall });
  await until("the second page has a call in flight", () => seen.calls.includes(4));
  first.open();
  await trialOf(0).result();
  const secondPage = handle.client.getHandle(`${handle.workflowId}/page1`);
  const stop = Buffer.from('"stop":"403"');
  await expect
    .poll(
      async () =>
        (await secondPage.fetchHistory()).events?.some((event) =>
          Buffer.from(event.workflowExecutionSignaledEventAttributes?.input?.payloads?.[0].data ?? []).includes(stop),
        ),
      { timeout: 30_000 },
    )
    .toBe(true);
  later.open();
  expect(await handle.result()).toEqual({ model: 0, reason: "403" });
  expect(seen.calls.toSorted()).toEqual([0, 1, 2, 3, 4]);
});

test("a page that cannot be planned stops the model, and lets the calls in flight end", async () => {
  const { open, opened } = gate();
  const onPlan = (from: number) => from > 0 && denied().finally(open);
  const { seen, handle } = await launch({ trials: 4, pageSize: 2, window: 2, onPlan, onCall: () => opened });
  expect(await handle.result()).toEqual({ model: 0, reason: "403" });
  expect(seen.ended.toSorted()).toEqual([0, 1]);
});

test("terminating a model's workflow, as `bench cancel` does, ends the trials of every page", async () => {
  const { open, opened } = gate();
  const { seen, handle, trialOf } = await launch({ trials: 6, pageSize: 1, window: 2, onCall: () => opened });
  await until("two pages have a call in flight", () => seen.inFlight === 2);
  await handle.terminate();
  for (const program of [0, 1]) await expect(trialOf(program).result()).rejects.toThrow(/parent close policy/);
  open();
});
