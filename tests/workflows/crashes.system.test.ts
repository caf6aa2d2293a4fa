import { cpSync, existsSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type Docker from "dockerode";
import { afterEach, beforeAll, expect, onTestFinished, test } from "vitest";
import { thisProcess } from "../../src/host/processes.ts";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import { imageName } from "../../src/sandbox/docker/image.ts";
import { bench, type Finished, type Launch, read, type Running, startBench, until } from "../support/bench.ts";
import { benchHere } from "../support/bench-here.ts";
import { DockerRelay } from "../support/docker-relay.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { reply } from "../support/programs.ts";
import { type Reply, startProviderServer } from "../support/providers/provider-server.ts";
import { containersOf, serversIn } from "../support/remains.ts";
import { contest, CONTEST_FLAGS, placeOf, replyTo, verdictsOf } from "../support/scripted-contest.ts";
import { smallDisk } from "../support/small-disk.ts";
import { REAL_SANDBOX, standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

const START = ["start", "corpus", ...CONTEST_FLAGS];
const CALLS = ["easy 1", "late 1", "late 2", "late 3", "never 1", "never 2", "never 3"];
const IN_FLIGHT = ["late 2", "never 2"];

let docker: Docker;
let undisturbed: unknown;
const started: Running[] = [];

interface SceneOptions {
  /** The answer to every call. */
  override?: Reply;
  /** For a test that looks at containers. */
  realSandbox?: true;
}

/** A project, and a provider that holds back its answers to `IN_FLIGHT` until it is told to go on. */
async function scene({ override, realSandbox }: SceneOptions = {}) {
  const cwd = writeTree(scratch(), contest(["easy", "late", "never"]));
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  const provider = await startProviderServer(async (call) => {
    if (IN_FLIGHT.includes(placeOf(call))) await released;
    return override ?? replyTo(call);
  });
  const relay = await new DockerRelay(docker).listen();
  const calls = () => provider.calls.map(placeOf).sort();
  const start = (args = START, { env, through }: Launch = {}) => {
    const sandbox = { ...relay.env, ...(realSandbox && REAL_SANDBOX) };
    const running = startBench(args, { cwd, through, env: { ...provider.env, ...sandbox, ...env } });
    started.push(running);
    return running;
  };
  return {
    cwd,
    relay,
    release,
    start,
    /** For a launch that nothing disturbs, which needs no process and no server of its own. */
    runHere: (args = START) => benchHere(args, { cwd, env: provider.env }),
    folder: (out = join(cwd, "runs")) => join(out, readdirSync(out)[0]),
    close: () => (relay.close(), provider.close()),
    /** Starts a run, and returns when one trial has ended and the two others each have a call in flight. */
    async midway(args?: string[], launch?: Launch) {
      const running = start(args, launch);
      await says(running, "easy: success");
      await until("two calls are in flight", () => IN_FLIGHT.every((place) => calls().includes(place)));
      return running;
    },
    calls,
    /** `repeated` are the calls that were cut off. Every other was made exactly once. */
    expectUndisturbed({ status, stdout, stderr }: Finished, repeated: string[] = []) {
      expect(status, stderr).toBe(0);
      expect(verdictsOf(stdout)).toEqual(undisturbed);
      expect(calls()).toEqual([...CALLS, ...repeated].sort());
    },
  };
}

async function sceneOfTest(options?: SceneOptions) {
  const made = await scene(options);
  onTestFinished(made.close);
  return made;
}

async function says({ child, stderr }: Running, text: string): Promise<void> {
  await until(`bench says "${text}"`, () => stderr().includes(text) || child.exitCode !== null);
  expect(stderr()).toContain(text);
}

function signal(running: Running, name: NodeJS.Signals): Promise<Finished> {
  running.child.kill(name);
  return running.finished;
}

const resume = (folder: string) => ["resume", folder, "--format", "json"];

beforeAll(async () => {
  docker = await findEngine();
  const { runHere, release, calls, close } = await scene();
  release();
  const { status, stdout, stderr } = await runHere().finally(close);
  expect(status, stderr).toBe(0);
  undisturbed = verdictsOf(stdout);
  expect(undisturbed).toMatchObject([
    { status: "success", attempts: 1 },
    { status: "success", attempts: 3, input_tokens: 300, cost_usd: 0.0006 },
    { status: "failed", attempts: 3, failure_kind: "tests" },
  ]);
  expect(calls()).toEqual(CALLS);
});

afterEach(async () => {
  const ended = started.splice(0);
  await Promise.all(ended.map((running) => signal(running, "SIGKILL")));
  await until("no server is left", () => ended.every(({ cwd }) => serversIn(cwd).length === 0));
});

const noContainerOf = (...all: Running[]) =>
  until("no container is left", async () => {
    const pids = all.map(({ child }) => child.pid);
    return (await containersOf(docker, pids)).length === 0;
  });

test("after SIGKILL, resume needs no corpus, flags, database or old path, and clears only the dead process's containers", async () => {
  const { cwd, relay, midway, start, release, folder, expectUndisturbed } = await sceneOfTest({ realSandbox: true });
  const first = await midway();
  expect(serversIn(cwd)).toHaveLength(1);
  expect(relay.sent).toContain("// reply easy 1");
  const [own] = await containersOf(docker, [first.child.pid]);
  const { Labels } = (await docker.getContainer(own).inspect()).Config;
  await signal(first, "SIGKILL");
  await until("its server has gone", () => serversIn(cwd).length === 0);

  // A container that was made but not yet started cannot end by itself.
  const ownedBy = (owner: object) => ({ "oxbench.owner": JSON.stringify(owner) });
  const elsewhere = { ...JSON.parse(Labels["oxbench.owner"]), machine: "another machine" };
  const Image = await imageName();
  const [, ...strangers] = await Promise.all(
    [Labels, {}, ownedBy(thisProcess()), ownedBy(elsewhere)].map(async (Labels) => {
      const container = await docker.createContainer({ Image, Labels, Cmd: ["true"], NetworkDisabled: true });
      onTestFinished(() => container.remove().catch(() => undefined));
      return container;
    }),
  );

  renameSync(folder(), join(cwd, "moved"));
  for (const gone of ["corpus", "bench.toml", "moved/temporal"]) rmSync(join(cwd, gone), { recursive: true });
  relay.sent = "";
  release();
  const second = start(resume("moved"));
  expectUndisturbed(await second.finished, IN_FLIGHT);
  expect(new Set(relay.sent.match(/(?<=\/\/ reply )\w+ \d/g))).toEqual(new Set([...IN_FLIGHT, "late 3", "never 3"]));
  await noContainerOf(first, second);
  await Promise.all(strangers.map((container) => container.inspect()));
});

test("the same start continues a killed run despite a damaged database, and one killed before its report", async () => {
  const { cwd, midway, start, runHere, release, folder, expectUndisturbed } = await sceneOfTest();
  await signal(await midway(), "SIGKILL");
  writeFileSync(join(folder(), "temporal/temporal.db"), "not a database");
  release();
  expectUndisturbed(await start().finished, IN_FLIGHT);

  rmSync(join(folder(), "report.md"));
  expectUndisturbed(await runHere(), IN_FLIGHT);
  expect(readdirSync(join(cwd, "runs"))).toHaveLength(1);
  expect(read(folder(), "report.md")).toContain("scripted");
});

test.each([
  ["keeps", false],
  ["loses", true],
])("a server that dies under a live bench and %s its database costs no call", async (_, loses) => {
  const { cwd, midway, release, folder, expectUndisturbed } = await sceneOfTest();
  const running = await midway();
  const [server] = serversIn(cwd);
  if (loses) rmSync(join(folder(), "temporal"), { recursive: true });
  process.kill(server, "SIGKILL");
  await says(running, "The Temporal server died");
  release();
  expectUndisturbed(await running.finished);
});

test("Docker going away in the middle of a build is waited out, and costs no attempt", async () => {
  const { relay, midway, release, expectUndisturbed } = await sceneOfTest({ realSandbox: true });
  const running = await midway();
  relay.cutAfter("// reply late 2");
  release();
  await says(running, "late: build waits");
  await says(running, "Docker could not start a container");
  relay.state = "up";
  expectUndisturbed(await running.finished);
  await noContainerOf(running);
});

test("a second resume attaches and calls nothing, and a third takes over when the owner is killed", async () => {
  const { midway, start, release, folder, calls, expectUndisturbed } = await sceneOfTest();
  const owner = await midway();
  const [leaver, ...watchers] = [1, 2, 3].map(() => start(resume(folder())));
  await Promise.all([leaver, ...watchers].map((running) => says(running, "attaching")));
  expect((await signal(leaver, "SIGINT")).status).toBe(130);
  expect(owner.child.exitCode).toBeNull();
  expect(calls()).toHaveLength(5);

  await signal(owner, "SIGKILL");
  release();
  for (const { finished } of watchers) expectUndisturbed(await finished, IN_FLIGHT);
});

test("cancel from another process and Ctrl-C both stop a run, and say how to resume it", async () => {
  const { cwd, midway, start, runHere, release, folder, calls, expectUndisturbed } = await sceneOfTest({
    realSandbox: true,
  });
  const first = await midway();
  const hint = `bench resume ${folder().slice(cwd.length + 1)}`;
  expect(await bench(["cancel", folder()], { cwd })).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^Cancelled/),
  });
  expect(await first.finished).toMatchObject({ status: 1, stderr: expect.stringContaining(hint) });

  const second = start(resume(folder()));
  await until("the calls are in flight again", () => calls().length === 7);
  expect(await signal(second, "SIGINT")).toMatchObject({
    status: 130,
    stdout: "",
    stderr: expect.stringContaining(hint),
  });
  expect(await containersOf(docker, [first.child.pid, second.child.pid])).toEqual([]);
  expect(serversIn(cwd)).toEqual([]);

  release();
  expectUndisturbed(await runHere(resume(folder())), [...IN_FLIGHT, ...IN_FLIGHT]);
});

test("Ctrl-C waits neither for set-up nor for a build, and records no verdict", async () => {
  const endless = "#![allow(long_running_const_eval)]\nconst N: u8 = loop {};\nfn main() { dbg!(N); }";
  const { cwd, relay, start, folder } = await sceneOfTest({ override: { text: reply(endless) }, realSandbox: true });
  const args = [...START, "--match", "easy"];
  relay.state = "silent";
  const settingUp = start(args);
  await until("bench waits for Docker", () => relay.sent !== "");
  expect(await signal(settingUp, "SIGINT")).toMatchObject({
    status: 130,
    stderr: expect.stringContaining("the same command"),
  });
  expect(existsSync(join(cwd, "runs"))).toBe(false);

  relay.state = "up";
  const building = start(args);
  await until("the build is under way", () => relay.sent.includes("long_running_const_eval"));
  expect(await signal(building, "SIGINT")).toMatchObject({
    status: 130,
    stderr: expect.stringContaining("bench resume runs/"),
  });
  expect(readdirSync(join(folder(), "records/attempts/m0-p0-s1"))).toEqual(["1-1.reply.json"]);
  expect(await containersOf(docker, [building.child.pid])).toEqual([]);
});

test("a full disk ends the run in error, corrupts nothing, and loses no reply that was on its way", async () => {
  const { cwd, midway, start, runHere, release, folder, expectUndisturbed } = await sceneOfTest();
  const disk = await smallDisk(32);
  onTestFinished(() => void disk.close());
  const launch = { through: [...disk.through, "env", "-C", cwd] };
  const running = await midway([...START, "--out", `${disk.folder}/runs`], launch);
  const run = folder(`${disk.outside}/runs`);
  disk.fill();
  release();
  const { status, stdout, stderr } = await running.finished;
  expect(status, stderr).toBe(1);
  expect(stderr).toMatch(/disk .* is full[^]*bench resume/);
  const error = { status: "error", error: expect.stringContaining("is full"), input_tokens: 200 };
  expect(verdictsOf(stdout)).toMatchObject([{ status: "success" }, error, error]);

  disk.fill();
  const stillFull = await start(resume(run.replace(disk.outside, disk.folder)), launch).finished;
  expect(stillFull).toMatchObject({ status: 1, stderr: expect.stringMatching(/disk .* is full[^]*bench resume/) });

  cpSync(run, join(cwd, "moved"), { recursive: true });
  expectUndisturbed(await runHere(resume("moved")));
});
