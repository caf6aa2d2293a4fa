/** The real workflows on a real Temporal server. The steps are scripted, so that a page can be short and a step held. */
import { randomUUID } from "node:crypto";
import { Context } from "@temporalio/activity";
import { Client, Connection } from "@temporalio/client";
import { ApplicationFailure, type DataConverter } from "@temporalio/common";
import { NativeConnection, Worker } from "@temporalio/worker";
import { expect, onTestFinished, test } from "vitest";
import type { ConcludeRef } from "../../src/activities/conclude.ts";
import type { TrialPage } from "../../src/activities/plan.ts";
import { type AttemptRef, getTaskQueues, WORKFLOWS_VERSION } from "../../src/domain/refs.ts";
import { packagePath } from "../../src/host/paths.ts";
import { createSigningConverter } from "../../src/worker/signed-payloads.ts";
import { installRuntime } from "../../src/worker/worker.ts";
import type { contestant } from "../../src/workflows/index.ts";
import { until } from "../support/bench.ts";
import { serverOfFile } from "../support/server-of-file.ts";

interface Script {
  trials: number;
  pageSize: number;
  concurrency: number;
  maxAttempts?: number;
  /** For the worker, and then for the client. */
  converters?: [DataConverter, DataConverter?];
  /** Each may hold its step, or throw. */
  onPlan?: (from: number) => unknown;
  onCall?: (at: AttemptRef) => unknown;
  onBuild?: (at: AttemptRef) => unknown;
}

/** Every trial passes at its last attempt. */
async function launch({ trials, pageSize, concurrency, maxAttempts = 1, converters, onPlan, onCall, onBuild }: Script) {
  const seen = { calls: [] as number[], ended: [] as number[], mostUngraded: 0 };
  let ungraded = 0;
  const activities = {
    async plan({ from }: { from: number }): Promise<TrialPage> {
      await onPlan?.(from);
      const next = Math.min(from + pageSize, trials);
      const terms = { model: 0, sample: 1, round: 1, maxAttempts, skipTests: true, checked: true };
      const page = Array.from({ length: next - from }, (_, index) => ({ ...terms, program: from + index }));
      return next < trials ? { trials: page, next } : { trials: page };
    },
    async translate(at: AttemptRef) {
      seen.calls.push(at.program);
      await onCall?.(at);
      seen.mostUngraded = Math.max(seen.mostUngraded, ++ungraded);
      return { hasCode: true, last: false };
    },
    async build(at: AttemptRef) {
      await onBuild?.(at);
      ungraded--;
      return { ok: at.attempt === maxAttempts };
    },
    score: async () => ({ ok: true }),
    async conclude({ program, interruption }: ConcludeRef) {
      seen.ended.push(program);
      return { status: interruption ? "error" : "success", interruption };
    },
  };

  installRuntime();
  const cluster = await serverOfFile();
  const { namespace } = cluster;
  const name = randomUUID();
  const queues = getTaskQueues(name);
  const native = await NativeConnection.connect(cluster.connection);
  const shared = { connection: native, namespace, activities, identity: "worker", dataConverter: converters?.[0] };
  const workflowBundle = { codePath: packagePath("dist/workflow-bundle.js") };
  const workers = await Promise.all([
    Worker.create({ ...shared, taskQueue: name, workflowBundle }),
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

  const { workflow } = new Client({ connection, namespace, identity: "client", dataConverter: converters?.[1] });
  // A held step sends no heartbeat.
  const run = {
    id: name,
    name,
    location: "nowhere",
    launch: "1",
    version: WORKFLOWS_VERSION,
    queue: name,
    heartbeatSecs: 600,
  };
  const handle = await workflow.start<typeof contestant>("contestant", {
    workflowId: name,
    taskQueue: name,
    args: [{ run, model: 0, concurrency }],
  });
  const trialOf = (program: number) => workflow.getHandle(`${name}/m0-p${program}-s1/1`);
  return { seen, handle, trialOf, workflow, run };
}

function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

const denied = () => Promise.reject(ApplicationFailure.nonRetryable("403", "model stopped"));

test("three trials are under way for each call that may be in flight, across pages", async () => {
  const { open, opened } = gate();
  const { seen, handle } = await launch({ trials: 10, pageSize: 2, concurrency: 2, onBuild: () => opened });
  await until("six replies wait to be graded", () => seen.mostUngraded >= 6);
  open();
  expect(await handle.result()).toBeUndefined();
  expect(seen.mostUngraded).toBe(6);
  expect([seen.calls.length, new Set(seen.ended).size]).toEqual([10, 10]);
});

test("a slow call holds up no later page, and is waited for at the end", async () => {
  const { open, opened } = gate();
  const onCall = ({ program }: AttemptRef) => program === 0 && opened;
  const { seen, handle } = await launch({ trials: 7, pageSize: 2, concurrency: 1, maxAttempts: 2, onCall });
  await until("all other trials have ended", () => seen.ended.length === 6);
  open();
  expect(await handle.result()).toBeUndefined();
  expect([seen.calls.length, seen.ended.at(-1)]).toEqual([14, 0]);
});

test("a stop in an earlier page reaches the page that is starting trials", async () => {
  const [first, later] = [gate(), gate()];
  const onCall = ({ program }: AttemptRef) => (program === 0 ? first.opened.then(denied) : later.opened);
  const { seen, handle, workflow, run } = await launch({ trials: 12, pageSize: 1, concurrency: 1, onCall });
  const fourthPage = workflow.getHandle(`${run.name}/m0/1/from-3`);
  await until("the fourth page has begun", () => fourthPage.describe().catch(() => false));
  first.open();
  await until("it is told", async () => JSON.stringify(await fourthPage.fetchHistory()).includes("trialsEnded"));
  later.open();
  expect(await handle.result()).toEqual({ model: 0, reason: "403" });
  expect(seen.ended.toSorted()).toEqual([0, 1, 2]);
});

test("a page that cannot be planned stops the model, and lets the calls in flight end", async () => {
  const { open, opened } = gate();
  const onPlan = (from: number) => from > 0 && denied().finally(open);
  const { seen, handle } = await launch({ trials: 4, pageSize: 2, concurrency: 2, onPlan, onCall: () => opened });
  expect(await handle.result()).toEqual({ model: 0, reason: "403" });
  expect(seen.ended.toSorted()).toEqual([0, 1]);
});

test("terminating a model's workflow, as `bench cancel` does, ends the trials of every page", async () => {
  const { open, opened } = gate();
  const { seen, handle, trialOf } = await launch({ trials: 6, pageSize: 1, concurrency: 1, onCall: () => opened });
  await until("three pages have a call in flight", () => seen.calls.length === 3);
  await handle.terminate();
  for (const program of [0, 1, 2]) await expect(trialOf(program).result()).rejects.toThrow(/parent close policy/);
  open();
});

test("a workflow that another release started fails, even under a name that is gone", async () => {
  const { workflow, run } = await launch({ trials: 0, pageSize: 1, concurrency: 1 });
  const earlier = { ...run, version: undefined };
  const workflows = { run: [earlier, [8], 0, []], page: [{ run: earlier }], trial: [{ run: earlier }, true] };
  for (const [name, args] of Object.entries(workflows)) {
    const ending = workflow.execute(name, { workflowId: randomUUID(), taskQueue: run.queue, args });
    await expect(ending).rejects.toMatchObject({ cause: { message: expect.stringContaining("Another release") } });
  }
});

test("a run's own worker takes no workflow that another process started, and goes on with its own", async () => {
  const own = createSigningConverter();
  const { open, opened } = gate();
  let tries = 0;
  const onBuild = () => {
    // The details of a heartbeat are signed too, and come back with the next try.
    Context.current().heartbeat({ tries });
    return ++tries === 1 ? Promise.reject(new Error("Once.")) : opened;
  };
  const script = { trials: 2, pageSize: 1, concurrency: 1, onBuild };
  const { seen, handle, workflow, run } = await launch({ ...script, converters: [own, own] });

  for (const dataConverter of [undefined, createSigningConverter()]) {
    const other = new Client({ connection: workflow.connection, namespace: workflow.options.namespace, dataConverter });
    const args = [{ run, model: 0, program: 99, sample: 1, round: 1, maxAttempts: 1, checked: true }];
    const unasked = await other.workflow.start("trial", { workflowId: randomUUID(), taskQueue: run.queue, args });
    const history = async () => JSON.stringify(await unasked.fetchHistory());
    await until("it is refused", async () => (await history()).includes("takes work only from"));
    await unasked.terminate();
  }
  open();
  expect(await handle.result()).toBeUndefined();
  expect(seen.calls.toSorted()).toEqual([0, 1]);
});
