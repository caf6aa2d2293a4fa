/** deploy/ as it is, driven by Compose 2. The images are stand-ins, the UI is left out, and the replies are scripted. */
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { afterAll, beforeAll, expect, onTestFailed, test } from "vitest";
import { z } from "zod";
import { execute } from "../../src/host/commands.ts";
import { chosenEndpoint, usualEndpoints } from "../../src/sandbox/docker/engine.ts";
import { imageName } from "../../src/sandbox/docker/image.ts";
import { benchJson, type Launch, read, ROOT, until } from "../../tests/support/bench.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../../tests/support/programs.ts";
import { type Call, type ProviderServer, startProviderServer } from "../../tests/support/providers/provider-server.ts";
import { Engine, startIsolatedEngine } from "./compose/engine.ts";
import { relayInto } from "./compose/relay.ts";
import { standInImages } from "./compose/stand-in-images.ts";
import { unpack } from "./support/debian.ts";

const PROJECT = "oxbench-machines";
const STORE = "s3://bench/runs";
const SECRET = randomUUID();
const Services = z.object({ services: z.record(z.string(), z.object({ image: z.string().optional() })) });

let engine: Engine;
let enter: string[];
let provider: ProviderServer;
let composeProgram: string;
/** All that the test changes in the Compose file. Each is a variable that docs/at-scale/cluster.md offers. */
const variables: Record<string, string> = { BENCH_S3_SECRET: SECRET };
const cleanUps: (() => unknown)[] = [];

let release = () => {};
const released = new Promise<void>((resolve) => (release = resolve));

/** Gets `early` right at once, `late` when told of the mistake, and `never` never. */
async function answer({ user }: Call) {
  await released;
  const right = user.includes("mark-early") || (user.includes("mark-late") && user.includes("n * n"));
  return { text: reply(right ? DOUBLER.right : DOUBLER.wrong) };
}

function compose(args: string[], on = engine): Promise<string> {
  const file = ["--file", "deploy/compose.yaml", "--project-name", PROJECT, "--env-file", "/dev/null"];
  return execute(composeProgram, [...file, ...args], { cwd: ROOT, env: { ...on.env, ...variables } });
}

/** The engine that `npm run setup` used. It has the sandbox image, and reaches the package managers. */
async function machineEngine(): Promise<Engine> {
  const sockets = usualEndpoints().map(({ address }) => address);
  const socket = (await chosenEndpoint())?.address.replace("unix://", "") ?? sockets.find((path) => existsSync(path));
  if (!socket) throw new Error("No Docker engine was found. Run `npm run setup`.");
  return new Engine(socket);
}

async function startCluster(): Promise<void> {
  await compose(["up", "--detach", "--no-build", "--pull", "never", "worker"]);
  for (const worker of await workers()) {
    const log = () => execute("sh", ["-c", 'docker logs "$0" 2>&1', worker], { env: engine.env });
    await expect.poll(log, { timeout: 120_000, interval: 1000 }).toContain("is listening");
  }
}

const workers = async () => (await compose(["ps", "--quiet", "worker"])).split("\n").filter(Boolean);
const printLogs = async () => console.error(await compose(["logs", "--tail", "30"]));

beforeAll(async () => {
  const builder = await machineEngine();
  const [standIns, packages] = await Promise.all([standInImages(builder), unpack("trixie", ["docker-compose"])]);
  composeProgram = join(packages, "usr/libexec/docker/cli-plugins/docker-compose");

  const isolated = await startIsolatedEngine();
  ({ engine, enter } = isolated);
  cleanUps.push(isolated.stop);
  provider = await startProviderServer(answer);
  cleanUps.push(() => provider.close());
  const relay = await relayInto(enter, provider.url);
  cleanUps.push(relay.close);
  Object.assign(variables, {
    BENCH_NODE_IMAGE: standIns.node,
    BENCH_BUILD_NETWORK: "host",
    BENCH_DOCKER_SOCKET: engine.socket,
    OPENAI_BASE_URL: `${relay.url}/v1`,
    OPENAI_API_KEY: provider.env.OPENAI_API_KEY,
  });

  console.error("Building deploy/Dockerfile.");
  const pulledImages = [await imageName(), ...Object.values(standIns.services)];
  await Promise.all([compose(["build", "worker"], builder), engine.loadFrom(builder, pulledImages)]);
  await engine.loadFrom(builder, [`${PROJECT}-worker`]);
  const { services } = Services.parse(JSON.parse(await compose(["config", "--format", "json"])));
  for (const [service, image] of Object.entries(standIns.services))
    await engine.docker(["tag", image, services[service]?.image ?? ""]);

  const removeAll = () => compose(["down", "--volumes", "--timeout", "0"]);
  cleanUps.push(() => engine.docker(["image", "prune", "--force"]), removeAll);
  // An interrupted test may have left its volumes.
  await removeAll();
}, 1_800_000);

afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await Promise.resolve(cleanUp()).catch(console.error);
});

/** The manual's variables, in a folder of its own, with no key and no Docker engine. */
const terminal = (): Launch => ({
  through: enter,
  env: {
    TEMPORAL_ADDRESS: "127.0.0.1:7233",
    AWS_ENDPOINT_URL_S3: "http://127.0.0.1:7070",
    AWS_ACCESS_KEY_ID: "oxbench",
    AWS_SECRET_ACCESS_KEY: SECRET,
    DOCKER_HOST: `unix://${scratch()}/none`,
  },
});
const status = async () => (await benchJson(["status", "--store", STORE], terminal())).report;

/** Starts a run of the three programs, with up to two attempts at each. Resolves to its name. */
async function detach(model: string, ...more: string[]): Promise<string> {
  const programs = ["early", "late", "never"].map((name) => under(`corpus/${name}`, doubler(`mark-${name}`)));
  const cwd = writeTree(scratch(), Object.assign({}, ...programs));
  const args = ["start", "corpus", "--model", model, "--max-retries", "2", "--store", STORE, "--detach", ...more];
  return basename((await benchJson(args, { ...terminal(), cwd })).report.run_dir);
}

async function expectRightVerdicts(run: string): Promise<void> {
  // Only the workers move the run on: no terminal is attached until it is over.
  const state = async () => (await benchJson(["status", run, "--store", STORE], terminal())).report.state;
  await expect.poll(state, { timeout: 300_000, interval: 3000 }).toBe("complete");
  const { report, cwd } = await benchJson(["resume", run, "--store", STORE], terminal());
  expect(report.results).toMatchObject([
    { program: "early", status: "success", attempts: 1, test_vectors: { total: 3, passed: 3 } },
    { program: "late", status: "success", attempts: 2, test_vectors: { total: 3, passed: 3 } },
    { program: "never", status: "failed", failure_kind: "tests", attempts: 2, test_vectors: { total: 3, passed: 1 } },
  ]);
  expect(read(cwd, "runs", run, "usage.csv")).toContain("early");
}

/** The worker with a connection to the provider, which therefore has a call in flight. */
async function callingWorker(): Promise<string> {
  const port = Number(new URL(variables.OPENAI_BASE_URL).port).toString(16).toUpperCase().padStart(4, "0");
  for (const worker of await workers()) {
    const connections = await engine.docker(["exec", worker, "cat", "/proc/net/tcp"]);
    if (connections.includes(`:${port} 01 `)) return worker;
  }
  throw new Error("No worker is connected to the provider.");
}

let firstRun: string;

test("a detached run on two workers gets the right verdicts though one is killed with a call in flight", async () => {
  onTestFailed(printLogs);
  await startCluster();
  expect((await status()).workers).toHaveLength(2);

  firstRun = await detach("scripted", "--concurrency", "3");
  await until("all three calls are in flight", () => provider.calls.length === 3);
  await engine.docker(["kill", await callingWorker()]);
  release();
  await expectRightVerdicts(firstRun);
  expect(await workers()).toHaveLength(1);
  // The five of an undisturbed run, and those that were cut off.
  expect([6, 7, 8]).toContain(provider.calls.length);
});

test("after `down` and `up` the schema is kept, the run is still there, and a new one is graded", async () => {
  onTestFailed(printLogs);
  const [survivor] = await workers();
  await compose(["stop", "worker"]);
  expect(await engine.docker(["inspect", "--format={{.State.ExitCode}}", survivor])).toBe("0");
  await compose(["down"]);
  await startCluster();

  const callsBefore = provider.calls.length;
  await expectRightVerdicts(firstRun);
  await expectRightVerdicts(await detach("scripted-again"));
  expect(provider.calls.length - callsBefore).toBe(5);
});
