/** The real workflows and activities on a real Temporal server, below the command line. The model is scripted. */
import { randomUUID } from "node:crypto";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ApplicationFailure } from "@temporalio/common";
import { NativeConnection, Worker } from "@temporalio/worker";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { OpenRuns, type WorkerContext } from "../../src/activities/open-runs.ts";
import { handOver, watchOnCluster } from "../../src/client/launch/follow.ts";
import { createRunRef, readyForLaunch } from "../../src/client/launch/ready-for-launch.ts";
import { Temporal } from "../../src/client/temporal/temporal.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import type { RunEvent } from "../../src/domain/events.ts";
import { BrokenProgram, ProviderError, WrongWorker } from "../../src/domain/fault.ts";
import { getTaskQueues, SHARED_QUEUE } from "../../src/domain/refs.ts";
import { Grader } from "../../src/grading/grader.ts";
import { createRun } from "../../src/runs/create.ts";
import { draftRun } from "../../src/runs/draft.ts";
import type { Run } from "../../src/runs/run.ts";
import { openSandbox } from "../../src/sandbox/backends.ts";
import { BoxPool } from "../../src/sandbox/pool.ts";
import type { Job, Sandbox } from "../../src/sandbox/sandbox.ts";
import { EventOutbox } from "../../src/runs/event-log.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { readTrials } from "../../src/store/results.ts";
import type { ClientFor } from "../../src/translators/clients.ts";
import type { Cluster } from "../../src/worker/cluster.ts";
import { startWorker } from "../../src/worker/worker.ts";
import { until } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { writeMadeUpRun } from "../support/made-up-run.ts";
import { DOUBLER, doubler, executable, reply, type Tree, under } from "../support/programs.ts";
import { remembering } from "../support/remembering-sandbox.js";
import { serverOfFile } from "../support/server-of-file.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

const NO_CODE = "I would rather not.";
const MODEL = { kind: "model", name: "scripted", provider: "openai", id: "scripted" };
const FIRST = { model: 0, program: 0, sample: 1 };
const never = new AbortController().signal;

let cluster: Cluster;
let temporal: Temporal;
let docker: Sandbox;

beforeAll(async () => {
  [cluster, docker] = await Promise.all([serverOfFile(), openSandbox("docker", () => undefined)]);
  docker = remembering(docker, standInForSandbox());
  temporal = await Temporal.connect(cluster);
});
afterAll(() => temporal.close());

interface WorkerScript {
  /** The model's reply for a program, or what it throws. */
  answer: (program: string) => string | Promise<string>;
  /** Sees each job before the sandbox does, and may throw. Without it the worker takes no sandbox step. */
  beforeJob?: (job: Job) => void;
  queue?: string;
  emit?: WorkerContext["emit"];
}

async function worker({ answer, beforeJob, queue = randomUUID(), emit }: WorkerScript) {
  const [calls, events, stop] = [[] as string[], [] as RunEvent[], new AbortController()];
  const clientFor: ClientFor = (_, { name }) => ({
    complete: async () => (calls.push(name), { content: await answer(name) }),
  });
  const open: Sandbox["open"] = async (caps) => {
    const box = await docker.open(caps);
    return { paths: box.paths, close: () => box.close(), run: async (job) => (beforeJob?.(job), box.run(job)) };
  };
  const sandbox = { ...docker, open };
  const cache = new FolderStore(scratch());
  const grader = beforeJob && new Grader(new BoxPool(sandbox, 2), cache, () => undefined, stop.signal);
  const workerContext = {
    runs: OpenRuns.under(tmpdir()),
    stopping: stop.signal,
    emit: emit ?? ((event) => events.push(event)),
  };
  const running = await startWorker({ cluster, queue, workerContext, clientFor, grader, drainMs: 0 });
  onTestFinished(async () => {
    stop.abort();
    running.shutdown();
    await Promise.all([running.done, grader?.pool.close()]);
  });

  async function launch(run: Run) {
    const ref = createRunRef(run, queue);
    await readyForLaunch(run, ref);
    await temporal.launch(run.manifest, ref);
    const ending = await temporal.ending(run.manifest, never);
    if (ending.how !== "finished") throw new Error(`The run was ${ending.how}.`);
    return { stops: ending.stops, results: await resultsOf(run) };
  }
  return { calls, events, queue, launch };
}

const resultsOf = async (run: Run) => (await readTrials(run.records, run.manifest)).map(({ result }) => result);

async function runOf(programs: Record<string, Tree>, flags = {}): Promise<Run> {
  const trees = Object.entries(programs).map(([name, tree]) => under(`c/${name}`, tree));
  const folder = writeTree(scratch(), Object.assign({}, ...trees));
  const options = await resolveOptions(
    { maxRetries: 1, differential: 0, out: join(folder, "runs"), ...flags },
    "library",
  );
  const run = await createRun(await draftRun([join(folder, "c")], [MODEL], options, () => undefined), options);
  // Workflow ids hold the name, and these runs share a server.
  return { ...run, manifest: { ...run.manifest, name: randomUUID() } };
}

const many = (prefix: string, count: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`${prefix}${index + 1}`, doubler()]));
const statuses = (results: { status: string }[]) => results.map(({ status }) => status);
const fail = (error: Error): never => {
  throw error;
};

describe("lasting errors", () => {
  test("that are their trials' own stop no model, even in the first launch", async () => {
    const run = await runOf({ ...many("bad", 15), ...many("good", 5) }, { skipTests: true, concurrency: 2 });
    const { launch } = await worker({
      answer: (program) => (program.startsWith("bad") ? fail(new ProviderError("rejected", "400")) : NO_CODE),
    });
    const { stops, results } = await launch(run);
    expect(stops).toEqual([]);
    expect(statuses(results)).toEqual([...Array(15).fill("error"), ...Array(5).fill("failed")]);
  });

  test("at the head of a long list go after 100 pending trials at its end, and take turns if they stop the model", async () => {
    const made = { models: { scripted: null }, programs: 1100, samples: 1, lines: 1, passesAt: () => 0 };
    const { manifest, ...rest } = await writeMadeUpRun(scratch(), made);
    const settings = { ...manifest.settings, skipTests: true, maxAttempts: 1 };
    const run = { ...rest, manifest: { ...manifest, id: randomUUID(), settings, pace: { concurrency: 8 } } };
    for (const { key, result } of await readTrials(run.records, run.manifest)) {
      if (key.program < 15) await run.records.putResult(key, { ...result, status: "error", error: "403" });
      if (key.program >= 1000) await run.records.putResult(key, { ...result, status: "pending" });
    }
    let denials = 0;
    const { launch, calls } = await worker({
      async answer(program) {
        if (Number(program.split("_")[1]) >= 14) return NO_CODE;
        // The first denial stops the model. It waits for a full window, so that eight have a turn on any machine.
        denials++;
        await until("eight calls are in flight", () => denials >= 8);
        throw new ProviderError("denied", "403");
      },
    });
    const first = await launch(run);
    expect(first.stops).toEqual([{ model: 0, reason: "403" }]);
    expect(statuses(first.results.slice(1000))).toEqual(Array(100).fill("failed"));
    // Those that waited for a slot are not called, and are pending.
    expect(calls.filter((name) => Number(name.split("_")[1]) < 14)).toHaveLength(8);
    expect(statuses(first.results).filter((status) => status === "error")).toHaveLength(8);

    // Trials that start together reach the slots in any order, so its turn may come a launch later.
    denials = 0;
    let { results } = await launch(run);
    denials = 0;
    if (results[14].status === "pending") ({ results } = await launch(run));
    expect(results[14].status).toBe("failed");
  });

  test("stop the buying when nothing can be graded, and in a resume count only where a reply is bought", async () => {
    const run = await runOf(many("p", 12), { skipTests: true, concurrency: 1 });
    const { launch, calls, queue } = await worker({ answer: () => reply(DOUBLER.right) });
    // What `build` ends in once Docker has been waited for, without the wait.
    const build = () => Promise.reject(ApplicationFailure.nonRetryable("Docker is away.", "error"));
    const connection = await NativeConnection.connect(cluster.connection);
    const taskQueue = getTaskQueues(queue).sandbox;
    const builder = await Worker.create({ connection, namespace: cluster.namespace, taskQueue, activities: { build } });
    await builder.runUntil(async () => {
      for (const bought of [5, 10]) {
        expect((await launch(run)).stops).toEqual([{ model: 0, reason: "Docker is away." }]);
        // Two more trials may be under way when the fifth error comes.
        expect(calls.length).toBeOneOf([bought, bought + 1, bought + 2]);
      }
      const { stops, results } = await launch(run);
      expect([stops, statuses(results), calls.length]).toEqual([[], Array(12).fill("error"), 12]);
    });
    await connection.close();
  });
});

describe("a pass stands", () => {
  const answer = () => reply(DOUBLER.right);
  /** Unlike most failures, this one is not waited out. */
  const lasting = new BrokenProgram("no luck");
  const reason = expect.stringContaining("no luck");
  const runs = (tool: string, { command }: Job) => command.program.endsWith(tool);

  test("when clippy fails, with the measures that follow it", async () => {
    const { launch } = await worker({ answer, beforeJob: (job) => runs("clippy-driver", job) && fail(lasting) });
    expect((await launch(await runOf({ p: doubler() }, { differential: 10 }))).results).toMatchObject([
      { status: "success", not_measured: { idiomatic: reason, safety: reason }, differential: { compared: 10 } },
    ]);
  });

  test("when the safety measures fail, with the idiomaticity, which a brief failure does not cost", async () => {
    let lints = 0;
    const beforeJob = (job: Job) => {
      if (runs("clippy-driver", job) && ++lints === 1) throw new Error("Docker restarts.");
      if (runs("rustfmt", job)) throw lasting;
    };
    const { launch } = await worker({ answer, beforeJob });
    expect((await launch(await runOf({ p: doubler() }))).results).toMatchObject([
      { status: "success", not_measured: { safety: reason }, idiomaticity: { score: 100 } },
    ]);
  });

  test("when the score step is given up as a whole", async () => {
    const run = await runOf({ p: doubler() }, { differential: 10 });
    await run.records.putCrashes("m0-p0-s1.1-1.score", 5);
    const died = expect.stringContaining("died 5 times");
    expect((await (await worker({ answer, beforeJob() {} })).launch(run)).results).toMatchObject([
      { status: "success", not_measured: { idiomatic: died, fast: died, safety: died, differential: died } },
    ]);
  });
});

test("failures that alternate in kind and hop between workers are counted together", async () => {
  const run = await runOf({ p: doubler() }, { skipTests: true });
  let tries = 0;
  const answer = () =>
    fail(++tries % 4 === 0 ? new WrongWorker("No key.") : new ProviderError("unreachable", "No route.", 1));
  const one = await worker({ answer });
  await worker({ answer, queue: one.queue });
  expect((await one.launch(run)).results).toMatchObject([{ status: "error", error: "No route." }]);
  expect(tries).toBe(7);
});

test("more waits for a busy provider than a step may have lost tries still end in one paid reply", async () => {
  let tries = 0;
  const { launch } = await worker({
    answer: () => (++tries <= 12 ? fail(new ProviderError("busy", "Slow down.", 1)) : NO_CODE),
  });
  const { results } = await launch(await runOf({ p: doubler() }, { skipTests: true }));
  expect([results, tries]).toMatchObject([[{ status: "failed", attempts: 1 }], 13]);
});

describe("programs that doing nothing would pass", () => {
  const idle = (mark: string) => executable(`/* ${mark} */ int main(void) { return 0; }`, [{ rc: 0 }]);
  const corpus = { a: doubler(), y: idle("y"), z: idle("z") };
  const message =
    "2 of 3 programs pass with a translation that does nothing: y, z. The report also gives the pass rate without them.";
  const noticesAndCalls = (events: RunEvent[]) =>
    events.flatMap((event) => (event.type === "notice" ? event.message : event.type === "model_called" ? "call" : []));

  test("are announced before any call, also when every check is known, and not with --skip-tests", async () => {
    const { launch, events } = await worker({ answer: () => NO_CODE, beforeJob() {} });
    const [first, second] = [await runOf(corpus, { concurrency: 1 }), await runOf(corpus)];
    await launch(first);
    expect(noticesAndCalls(events.splice(0))).toEqual([message, "call", "call", "call"]);

    for (const { hash = "" } of first.manifest.programs) {
      await second.records.putCheck(hash, (await first.records.check(hash)) ?? fail(new Error("It has no check.")));
    }
    await launch(second);
    expect(events.filter((event) => "step" in event && event.step === "check")).toEqual([]);
    expect(noticesAndCalls(events.splice(0))).toEqual([message, "call", "call", "call"]);

    await launch(await runOf(corpus, { skipTests: true }));
    expect(noticesAndCalls(events)).toEqual(["call", "call", "call"]);
  });

  test("are announced once to a terminal that follows a cluster's run, though another program's check errs", async () => {
    const [run, outbox, seen] = [await runOf(corpus), new EventOutbox(), [] as RunEvent[]];
    await run.records.putCrashes("m0-p0-s1.1-0.check", 5);
    const emit: WorkerContext["emit"] = (event, open) => open && outbox.add(open.records.store, event);
    await worker({ answer: () => NO_CODE, beforeJob() {}, queue: SHARED_QUEUE, emit });
    const from = await handOver(run, temporal);
    await watchOnCluster(run, temporal, { signal: never, onEvent: (event) => seen.push(event) }, from);
    await outbox.flush();
    const said = noticesAndCalls(seen).filter((text) => !text.startsWith("No worker is listening"));
    expect([said[0], said.lastIndexOf(message)]).toEqual([message, 0]);
    expect(statuses(await resultsOf(run))).toEqual(["error", "failed", "failed"]);
  });
});

test("a trial that was unfinished when rounds were opened gets them in one launch, and ends once", async () => {
  const made = await runOf({ p: doubler() }, { skipTests: true, maxRetries: 2 });
  const run = { ...made, manifest: { ...made.manifest, rounds: 3 } };
  const { launch, events } = await worker({ answer: () => NO_CODE });
  const last = { status: "failed", round: 3, attempts: 6 };
  expect((await launch(run)).results).toMatchObject([last]);
  expect(events.filter(({ type }) => type === "trial_ended")).toMatchObject([{ result: last }]);
  const places = (await run.records.attempts(FIRST)).map(({ round, attempt }) => `${round}-${attempt}`);
  expect(places).toEqual(["1-1", "1-2", "2-1", "2-2", "3-1", "3-2"]);
});
