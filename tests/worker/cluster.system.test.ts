/** A separate Temporal server, an S3 emulator, and workers that come and go. Each worker is a process of its own. */
import { randomUUID } from "node:crypto";
import { getEventListeners } from "node:events";
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { ListObjectsV2Command, S3Client } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { Temporal } from "../../src/client/temporal/temporal.ts";
import type { Manifest } from "../../src/domain/manifest.ts";
import { freePort } from "../../src/worker/embedded-server.ts";
import { bench, benchJson, type Launch, read, type Running, startBench, until } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../support/programs.ts";
import { type Call, type ProviderServer, startProviderServer } from "../support/providers/provider-server.ts";
import { BUCKET, startS3Emulator } from "../support/s3-emulator.ts";
import { NAMESPACE, TemporalServer } from "../support/temporal-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

const KEY = "sk-made-up-worker-";
const START_TIMER = 3;
const TIMER_ERROR_MS = 5;
const NO_CODE = "I would rather not.";

let temporal: TemporalServer;
let store: string;
let provider: ProviderServer;
let s3: Record<string, string>;

/** Calls to these models get no answer until they are released. */
const held = new Map<string, Promise<void>>();
function hold(model: string): () => void {
  let release = () => {};
  held.set(model, new Promise((resolve) => (release = resolve)));
  return release;
}

/** Models named `coder…` write code, and get `late` right only when told of their mistake. */
async function answer({ model, user }: Call) {
  await held.get(model);
  if (!model.startsWith("coder")) return { text: NO_CODE };
  const right = user.includes("mark-early") || (user.includes("mark-late") && user.includes("n * n"));
  return { text: reply(right ? DOUBLER.right : DOUBLER.wrong) };
}

beforeAll(async () => {
  [provider, s3] = await Promise.all([startProviderServer(answer), startS3Emulator()]);
});
afterAll(() => provider.close());

const workers: Running[] = [];

/** A server that has seen no worker, and an empty store. Returns what ends the server and its workers. */
async function newCluster() {
  [temporal, store] = [await TemporalServer.create(), `${BUCKET}/runs-${randomUUID()}`];
  return async () => {
    for (const { child } of workers.splice(0)) child.kill("SIGKILL");
    await temporal.kill();
  };
}

const callsTo = (model: string) => provider.calls.filter((call) => call.model === model);
const callersOf = (model: string) => new Set(callsTo(model).map(({ headers }) => headers.authorization));
const said = (running: Running, what: RegExp) =>
  until(`${what} is said`, () => what.test(running.stderr()), 60).catch((error: Error) => {
    throw new Error(`${error.message}\n${running.stderr()}`);
  });

/** A folder of its own, with no key and no Docker engine. */
const terminal = (env?: Launch["env"]): Launch => ({
  env: { ...temporal.env, ...s3, DOCKER_HOST: `unix://${scratch()}/none`, ...env },
});
const withCorpus = (launch = terminal()): Launch => ({
  ...launch,
  cwd: writeTree(scratch(), {
    ...Object.assign({}, ...["early", "late", "never"].map((name) => under(`c/${name}`, doubler(`mark-${name}`)))),
    // A dollar a call.
    "bench.toml": '[models.priced]\nmodel = "openai/priced"\nprice = { input = 5000, output = 10000 }',
  }),
});

/** A run of single attempts at one program, which needs no sandbox. */
const callsOnly = (model: string, samples: number, ...more: string[]) => [
  ...["c/early", "--model", model, "--samples", String(samples), "--max-retries", "1", "--skip-tests"],
  ...more,
];
const graded = (model: string) => ["c", "--model", model, "--max-retries", "2", "--concurrency", "3"];
const nameOf = ({ report }: { report: { run_dir: string } }) => basename(report.run_dir);
const detach = async (args: string[]) =>
  nameOf(await benchJsonHere([...args, "--store", store, "--detach"], withCorpus()));
const status = async (...run: string[]) =>
  (await benchJsonHere(["status", ...run, "--store", store], terminal())).report;
const resume = (run: string) => benchJsonHere(["resume", `${store}/${run}`], terminal());
const states = async () => (await status()).runs.map(({ run, state }) => `${run.split("_")[0]} ${state}`).join();
const SLOWLY = { timeout: 60_000, interval: 500 };
/** The server hears of a worker a moment after the worker says that it listens. */
const expectWorkers = (expected: unknown[]) =>
  expect.poll(async () => (await status()).workers, SLOWLY).toEqual(expected);

let keysGiven = 0;
async function worker(args: string[], env?: Launch["env"]) {
  const key = KEY + ++keysGiven;
  const own = {
    OPENAI_BASE_URL: provider.env.OPENAI_BASE_URL,
    OPENAI_API_KEY: key,
    BENCH_CACHE_DIR: scratch(),
    XDG_STATE_HOME: scratch(),
  };
  const running = startBench(["worker", "--jobs", "1", "--store", store, ...args], {
    env: { ...temporal.env, ...s3, ...own, ...env },
  });
  workers.push(running);
  await said(running, /is listening/);
  const drain = () => (running.child.kill("SIGTERM"), running.finished);
  const hasCalled = (model: string) => callersOf(model).has(`Bearer ${key}`);
  return { ...running, name: /Worker (\S+)/.exec(running.stderr())?.[1], drain, hasCalled };
}
type Worker = Awaited<ReturnType<typeof worker>>;

const verdicts = ({ results }: { results: Record<string, unknown>[] }) =>
  results.map(({ program, status, failure_kind, attempts, test_vectors, idiomaticity, total_tokens }) => ({
    ...{ program, status, failure_kind, attempts, test_vectors, idiomaticity, total_tokens },
  }));

/** The verdicts of `graded` in a run that nothing disturbs. */
const passed = (attempts: number) => ({
  ...{ status: "success", failure_kind: undefined, attempts, total_tokens: 150 * attempts },
  ...{ test_vectors: { total: 3, passed: 3 }, idiomaticity: { score: 100 } },
});
const UNDISTURBED = [
  { program: "early", ...passed(1) },
  { program: "late", ...passed(2) },
  {
    ...{ program: "never", status: "failed", failure_kind: "tests", attempts: 2, total_tokens: 300 },
    ...{ test_vectors: { total: 3, passed: 1 }, idiomaticity: undefined },
  },
];

async function expectNoSecretInAnyHistory() {
  const texts = await temporal.withClient(async (client) => {
    const payloadsAsText = function (this: Record<string, unknown>, key: string, value: unknown) {
      return key === "data" && typeof value === "string" ? Buffer.from(value, "base64").toString() : value;
    };
    const all: string[] = [];
    for await (const { history } of client.workflow.list().intoHistories()) {
      all.push(JSON.stringify(history, payloadsAsText));
    }
    return all.join();
  });
  expect(texts).toMatch(/hasCode/);
  const secrets = [KEY, provider.env.OPENAI_API_KEY, s3.AWS_SECRET_ACCESS_KEY, "mark-", "println", NO_CODE];
  expect(secrets.filter((secret) => texts.includes(secret))).toEqual([]);
}

/** The times at which the pacer let the calls of a run's only model leave, as it claimed them in the store. */
async function readTurns(run: string, perMinute: number): Promise<number[]> {
  const prefix = `${store.slice(BUCKET.length + 1)}/${run}/records/pace/m0-${perMinute}/`;
  const credentials = { accessKeyId: s3.AWS_ACCESS_KEY_ID, secretAccessKey: s3.AWS_SECRET_ACCESS_KEY };
  const client = new S3Client({ endpoint: s3.AWS_ENDPOINT_URL, region: s3.AWS_REGION, credentials });
  const { Contents = [] } = await client.send(new ListObjectsV2Command({ Bucket: basename(BUCKET), Prefix: prefix }));
  const slots = Contents.map(({ Key = "" }) => basename(Key));
  return slots.map((slot) => (Number(slot) * 60_000) / perMinute).sort((a, b) => a - b);
}

describe("with no worker", () => {
  beforeAll(newCluster);

  test("a worker refuses to start without its cluster, its namespace, its store or its metrics port", async () => {
    const refusals: [string[], Launch["env"], RegExp][] = [
      [[], { TEMPORAL_ADDRESS: undefined }, /Set TEMPORAL_ADDRESS/],
      [[], { TEMPORAL_NAMESPACE: "absent" }, /namespace absent.*cannot be used/],
      [[], { BENCH_HEARTBEAT_SECS: "1.5" }, /BENCH_HEARTBEAT_SECS must be a whole number from 2 to 600, not "1.5"/],
      [["--store", "s3://absent/runs"], {}, /cannot use the store s3:\/\/absent\/runs/],
      [["--only", "models", "--metrics", new URL(provider.url).host], {}, /Metrics cannot be served/],
    ];
    const finished = await Promise.all(refusals.map(([args, env]) => bench(["worker", ...args], terminal(env))));
    expect(finished).toMatchObject(refusals.map(([, , why]) => ({ status: 2, stderr: expect.stringMatching(why) })));
  });

  test("waiting for a run's end leaves no listener on the caller's signal", async () => {
    const client = await Temporal.connect({
      connection: { address: temporal.env.TEMPORAL_ADDRESS },
      namespace: NAMESPACE,
    });
    const { signal } = new AbortController();
    const ending = await client.ending({ name: "absent", id: "1" } as Manifest, signal).finally(() => client.close());
    expect([ending, getEventListeners(signal, "abort")]).toEqual([{ how: "lost" }, []]);
  });
});

describe("as workers come and go", () => {
  beforeEach(newCluster);

  test("a detached run waits for workers, and one whose history cannot be replayed stops and can be resumed", async () => {
    const started = await benchJsonHere(callsOnly("older", 2, "--store", store, "--detach"), withCorpus());
    expect(started.stderr).toContain("No worker is listening for models or sandbox");
    const shown = await benchHere(["status", `${store}/${nameOf(started)}`], terminal());
    expect(shown.stdout).toMatch(/running[^]*No worker is listening/);

    // As a worker of another version might: begin the workflow with a timer, which today's code never does.
    await temporal.withClient(async ({ workflowService, connection }) => {
      const task = await connection.withDeadline(Date.now() + 60_000, () =>
        workflowService.pollWorkflowTaskQueue({ namespace: NAMESPACE, taskQueue: { name: "oxbench" } }),
      );
      const startTimerCommandAttributes = { timerId: "1", startToFireTimeout: { nanos: 1e6 } };
      const commands = [{ commandType: START_TIMER, startTimerCommandAttributes }];
      await workflowService.respondWorkflowTaskCompleted({ namespace: NAMESPACE, taskToken: task.taskToken, commands });
    });
    await worker(["--only", "models"]);
    await expect.poll(async () => (await status(nameOf(started))).state, SLOWLY).toBe("stopped");
    expect((await resume(nameOf(started))).report).toMatchObject({ failed_count: 2, pending_count: 0 });
    expect(callsTo("older")).toHaveLength(2);
    expect((await status()).runs).toMatchObject([{ run: nameOf(started), state: "complete" }]);
    await expectNoSecretInAnyHistory();
  });

  test("SIGTERM lets a call in flight finish and keeps its reply, and then the command or a later worker does the work", async () => {
    const only = await worker(["--only", "models"]);
    await expectWorkers([{ identity: only.name, roles: ["models"] }]);
    const release = hold("drained");
    const run = await detach(callsOnly("drained", 1));
    await until("the call is in flight", () => only.hasCalled("drained"));
    const drained = only.drain();
    await said(only, /Finishing the steps in hand/);
    release();
    expect((await drained).status).toBe(0);
    expect(await status(run)).toMatchObject({ workers: [] });
    const { report } = await benchJsonHere(["report", `${store}/${run}`], terminal(), 1);
    expect(report.results).toMatchObject([{ attempts: 1 }]);

    // With no worker left and no --store, the command does the work itself.
    const alone = await benchJsonHere(graded("coder"), withCorpus({ env: { ...temporal.env, ...provider.env } }));
    expect(alone.stderr).toContain("this process does the work");
    expect(verdicts(alone.report)).toMatchObject(UNDISTURBED);
    expect(callsTo("coder")).toHaveLength(5);

    await worker(["--only", "models"]);
    await expect.poll(async () => (await status(run)).state, SLOWLY).toBe("complete");
    expect(callsTo("drained")).toHaveLength(1);
    await expectNoSecretInAnyHistory();
  });

  test("a worker that lacks the store, the key or the toolchain says so, and leaves the step to others", async () => {
    const shared = scratch();
    const cwd = withCorpus().cwd;
    const blind = await worker(["--only", "sandbox", "--store", scratch()]);
    const unseen = startBench(callsOnly("unseen", 1, "--store", store), withCorpus());
    for (const each of [blind, unseen]) await said(each, /Worker \S+ cannot see the store of unseen/);
    await said(unseen, /No worker is listening for models\./);
    unseen.child.kill("SIGINT");
    expect((await unseen.finished).status).toBe(130);
    await blind.drain();

    const args = ["c/early", "--models", "coder-foreign", "--store", shared, "--detach"];
    const foreign = nameOf(await benchJsonHere(args, { ...terminal(), cwd }));
    writeTree(shared, { [`${foreign}/records/toolchain.txt`]: "rustc 1.0.0" });
    const keyless = await detach(callsOnly("keyless", 1));
    const wrong = await worker(["--out", shared], { OPENAI_API_KEY: undefined });
    await said(wrong, /grades nothing of coder-foreign.*the run's is rustc 1\.0\.0/);
    await said(wrong, /cannot call openai\/keyless.*OPENAI_API_KEY/);
    await expect
      .poll(async () => String((await status(keyless)).waiting_on), SLOWLY)
      .toMatch(/cannot call openai\/keyless/);
    await benchHere(["cancel", join(shared, foreign)], terminal());
    await wrong.drain();
    expect(readdirSync(join(shared, foreign, "records"))).toEqual(expect.not.arrayContaining(["checks"]));
    expect(["unseen", "keyless", "coder-foreign"].flatMap(callsTo)).toEqual([]);

    await worker([]);
    await expect.poll(states, SLOWLY).toBe("keyless complete,unseen stopped");
    expect(callsTo("keyless")).toHaveLength(1);
    await expectNoSecretInAnyHistory();
  });

  test("a worker and a terminal reach the cluster over TLS with an API key, and not with a wrong one", async () => {
    const front = await temporal.startGuardedFront("made-up-temporal-key");
    const guarded = await worker(["--only", "models"], front.env);
    const { report } = await benchJson(callsOnly("guarded", 1, "--store", store), withCorpus(terminal(front.env)));
    const refused = await benchHere(["status"], terminal({ ...front.env, TEMPORAL_API_KEY: "wrong-key" }));
    expect([report.failed_count, guarded.hasCalled("guarded")]).toEqual([1, true]);
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringMatching(/Unknown key.*TEMPORAL_API_KEY/) });
    await expectNoSecretInAnyHistory();

    // A drain ends though the server is gone.
    await temporal.kill();
    front.close();
    expect((await guarded.drain()).status).toBe(0);
  });
});

describe("two workers that share no folder", () => {
  let [one, other]: Worker[] = [];
  let metrics: string, waiting: string;
  beforeAll(newCluster);
  beforeAll(async () => {
    waiting = await detach(callsOnly("waiting", 1));
    metrics = `127.0.0.1:${await freePort()}`;
    [one, other] = await Promise.all([worker(["--metrics", metrics]), worker([])]);
  });

  test("finish a run that was waiting for them, and are listed", async () => {
    await expect.poll(async () => (await status(waiting)).state, SLOWLY).toBe("complete");
    expect(callsTo("waiting")).toHaveLength(1);
    const names = [one.name, other.name].sort();
    await expectWorkers(names.map((identity) => ({ identity, roles: ["models", "sandbox"] })));
    expect(await (await fetch(`http://${metrics}/metrics`)).text()).toMatch(/^temporal_\w+\{.*namespace="benchmarks"/m);
  });

  test("send a call's first heartbeat after ten seconds, unless told otherwise", async () => {
    const release = hold("quiet");
    const launch = withCorpus(terminal({ BENCH_HEARTBEAT_SECS: undefined }));
    const run = nameOf(await benchJsonHere(callsOnly("quiet", 1, "--store", store, "--detach"), launch));
    const beating = () =>
      temporal.withClient(async (client) => {
        for await (const { workflowId } of client.workflow.list({ query: "ExecutionStatus = 'Running'" })) {
          if (!workflowId.includes(run)) continue;
          const [step] = (await client.workflow.getHandle(workflowId).describe()).raw.pendingActivities ?? [];
          if (step?.activityType?.name !== "translate" || !step.heartbeatDetails) continue;
          return Number(step.lastHeartbeatTime?.seconds) - Number(step.lastStartedTime?.seconds);
        }
      });
    await expect.poll(beating, SLOWLY).toBeDefined();
    const secs = await beating();
    release();
    expect(secs).toBeGreaterThanOrEqual(9);
    await expect.poll(async () => (await status(run)).state, SLOWLY).toBe("complete");
    expect(callsTo("quiet")).toHaveLength(1);
  });

  test("keep to --requests-per-minute and --max-cost together", async () => {
    const limits = ["--requests-per-minute", "240", "--max-cost", "14", "--concurrency", "4", "--store", store];
    const { report, stderr } = await benchJsonHere(callsOnly("priced", 30, ...limits), withCorpus(), 1);
    const calls = callsTo("priced");
    expect(stderr).toContain("--max-cost 14 is reached");
    expect(stderr.match(/^Warning: priced, so far: 3 of 3 failures are no_code/gm)).toHaveLength(1);
    expect(calls).toHaveLength(14);
    expect([report.leaderboard[0].cost_usd, callersOf("priced").size]).toEqual([calls.length, 2]);
    // A slow machine spaces calls too, so the evidence is the turns: each call had its own, and waited for it.
    const turns = await readTurns(nameOf({ report }), 240);
    expect(turns.length).toBeGreaterThanOrEqual(calls.length);
    expect(calls.filter(({ at }, index) => at < turns[index] - TIMER_ERROR_MS).map(({ at }) => at)).toEqual([]);
    await expectNoSecretInAnyHistory();
  });

  test("are told from other folders to cancel a run and to resume it, and a second resume attaches", async () => {
    const release = hold("paused");
    const run = await detach(callsOnly("paused", 6, "--concurrency", "2"));
    await until("calls are in flight", () => callsTo("paused").length === 2);
    expect((await benchHere(["cancel", run, "--store", store], terminal())).stderr).toContain("Cancelled");
    release();
    expect(await status(run)).toMatchObject({ state: "stopped" });
    // Four more were waiting for a slot, on both workers.
    expect(callsTo("paused")).toHaveLength(2);

    const [before, releaseAgain] = [callsTo("paused").length, hold("paused")];
    const first = benchJson(["resume", `${store}/${run}`], terminal());
    await until("calls flow again", () => callsTo("paused").length > before);
    const second = startBench(["resume", run, "--store", store], terminal());
    await said(second, /running already; attaching/);
    releaseAgain();
    expect((await first).report).toMatchObject({ failed_count: 6 });
    const { status: exit, cwd } = await second.finished;
    expect([exit, callsTo("paused").length]).toEqual([0, 6]);
    expect(read(cwd, "runs", run, "usage.csv").match(/,failed,/g)).toHaveLength(6);
    await expectNoSecretInAnyHistory();
  });

  test("give the undisturbed results though one is killed with calls in flight", async () => {
    const release = hold("coder-killed");
    const running = benchJsonHere([...graded("coder-killed"), "--store", store], withCorpus());
    await until("all calls are in flight", () => callsTo("coder-killed").length === 3);
    if (!other.hasCalled("coder-killed")) [one, other] = [other, one];
    other.child.kill("SIGKILL");
    await other.finished;
    release();
    expect(verdicts((await running).report)).toMatchObject(UNDISTURBED);
    // The five of an undisturbed run, and those that were cut off.
    expect([6, 7, 8]).toContain(callsTo("coder-killed").length);
    await expectNoSecretInAnyHistory();
  });
});

describe("a worker", () => {
  beforeAll(newCluster);
  beforeAll(async () => void (await worker(["--only", "models"])));

  test.each([
    ["its database", false],
    ["none of its database", true],
  ])("outlasts a server that is killed and comes back with %s", async (_, loseDatabase) => {
    const model = `restart-${loseDatabase}`;
    const release = hold(model);
    const running = benchJsonHere(callsOnly(model, 4, "--concurrency", "2", "--store", store), withCorpus());
    await until("calls are in flight", () => callsTo(model).length === 2);
    await temporal.kill();
    release();
    await temporal.start({ loseDatabase });
    const { report, stderr } = await running;
    expect([report.failed_count, callsTo(model).length]).toEqual([4, 4]);
    expect(stderr.includes("Temporal lost the run's workflow")).toBe(loseDatabase);
    await expectNoSecretInAnyHistory();
  });
});
