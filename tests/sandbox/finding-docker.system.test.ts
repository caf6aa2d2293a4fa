/** Machines that are not like ours: Docker somewhere else, or nowhere. */
import { createHash } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { findEngine, usualEndpoints } from "../../src/sandbox/docker/engine.ts";
import type { Launch } from "../support/bench.ts";
import { benchHere, benchJsonHere } from "../support/bench-here.ts";
import { DockerRelay } from "../support/docker-relay.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, executable, under } from "../support/programs.ts";
import { startProviderServer } from "../support/providers/provider-server.ts";
import { BUCKET, startS3Emulator } from "../support/s3-emulator.ts";
import { serverOfFile } from "../support/server-of-file.ts";

const noEngine = () => ({ DOCKER_HOST: `unix://${scratch()}/none.sock` });

async function doctor(args: string[], launch: Launch, status: number) {
  const { checks } = (await benchJsonHere(["doctor", ...args], launch, status)).report;
  return Object.fromEntries(checks.map((row: Record<string, string>) => [row.check, `${row.state}: ${row.detail}`]));
}

describe("bench doctor", () => {
  test("finds everything in order", async () => {
    const checks = await doctor(["--models", "gpt-5.2"], { env: { OPENAI_API_KEY: "made-up" } }, 0);
    const always = ["Node", "Temporal", "Engine", "Processor", "Capacity", "Image", "Disk", "Store", "Keys"];
    const onSomeMachines = ["Snap", "Kernel", "Network", "Registry"];
    expect(Object.keys(checks).filter((name) => !onSomeMachines.includes(name))).toEqual(always);
    expect(Object.values(checks).filter((finding) => finding.startsWith("problem"))).toEqual([]);
  });

  test("names S3's region and server, and the heartbeats of a named cluster", async () => {
    const [s3, cluster] = await Promise.all([startS3Emulator(), serverOfFile()]);
    const env = { ...s3, TEMPORAL_ADDRESS: cluster.connection.address, BENCH_HEARTBEAT_SECS: "30" };
    expect(await doctor(["--store", BUCKET], { env }, 0)).toMatchObject({
      Store: `ok: ${BUCKET} can be written (region us-east-1, at ${new URL(s3.AWS_ENDPOINT_URL).host})`,
      Temporal: expect.stringMatching(/a heartbeat every 30 s.*BENCH_HEARTBEAT_SECS/),
    });
  });

  test("gives each problem its remedy", async () => {
    const launch = { cwd: writeTree(scratch(), { file: "" }), env: noEngine() };
    expect(await doctor(["--models", "claude-x", "--store", "file/below"], launch, 2)).toMatchObject({
      Engine: expect.stringMatching(/^problem: .*correct DOCKER_HOST.*--sandbox host/),
      Store: expect.stringMatching(/^problem: .*Check --store/),
      Keys: expect.stringMatching(/^problem: .*ANTHROPIC_API_KEY/),
    });
  });
});

describe("the engine is found", () => {
  let relay: DockerRelay;
  beforeAll(async () => void (relay = await new DockerRelay(await findEngine()).listen()));
  afterAll(() => relay.close());

  test("through the current context, and a context that is missing is named", async () => {
    const DOCKER_CONFIG = writeTree(scratch(), {
      "config.json": JSON.stringify({ currentContext: "far" }),
      [`contexts/meta/${createHash("sha256").update("far").digest("hex")}/meta.json`]: JSON.stringify({
        Name: "far",
        Endpoints: { docker: { Host: relay.env.DOCKER_HOST } },
      }),
    });
    const env = { DOCKER_CONFIG, DOCKER_HOST: undefined, DOCKER_CONTEXT: undefined };
    expect((await doctor([], { env }, 0)).Engine).toMatch(/^ok: Docker \d/);
    expect(relay.sent).toContain("/version");
    expect((await doctor([], { env: { ...env, DOCKER_CONTEXT: "gone" } }, 2)).Engine).toContain(
      '"gone" cannot be used',
    );
  });

  test.for(["run/docker.sock", ".colima/default/docker.sock", "run/podman/podman.sock"])("at %s", (path, context) => {
    const [home, { env }] = [scratch(), process];
    mkdirSync(dirname(join(home, path)), { recursive: true });
    symlinkSync(relay.env.DOCKER_HOST.replace("unix://", ""), join(home, path));
    const { HOME, XDG_RUNTIME_DIR = "" } = env;
    context.onTestFinished(() => void Object.assign(env, { HOME, XDG_RUNTIME_DIR }));
    Object.assign(env, { HOME: home, XDG_RUNTIME_DIR: join(home, "run") });
    expect(usualEndpoints()[1].address).toBe(join(home, path));
  });
});

describe("an engine that answers, but starts no container, is refused before any call", () => {
  async function expectRefusal(config: string, env: Launch["env"]) {
    const provider = await startProviderServer(() => ({ text: "" }));
    onTestFinished(() => provider.close());
    const cwd = writeTree(scratch(), { ...under("c/p", doubler()), "bench.toml": config });
    const { status, stderr } = await benchHere(["c", "--skip-tests"], { cwd, env: { ...provider.env, ...env } });
    expect(stderr).toContain("The sandbox does not work: Docker could not start a container");
    expect({ status, calls: provider.calls }).toEqual({ status: 2, calls: [] });
  }

  test("with the run's caps", () => expectRefusal("[caps]\nprocesses = 99999999", {}));

  test("at all", async () => {
    const relay = await new DockerRelay(await findEngine()).listen();
    onTestFinished(() => relay.close());
    relay.cutBefore("/containers/create");
    await expectRefusal("", relay.env);
  });
});

describe("with no engine", () => {
  test("the demo falls back to the host, and warns when bubblewrap is not allowed", async () => {
    const bin = writeTree(scratch(), { bwrap: "#!/bin/sh\nexit 1\n" });
    chmodSync(join(bin, "bwrap"), 0o755);
    const env = { ...noEngine(), PATH: `${bin}:${process.env.PATH}` };
    const { report, stderr } = await benchJsonHere(["demo", "--match", "hex_encode", "--differential", "0"], { env });
    expect(stderr).toMatch(/falls back to --sandbox host[^]*runs unconfined/);
    expect(report).toMatchObject({ success_count: 4, failed_count: 0 });
  });

  test("unconfined, a wrong program fails, and no new input names a file outside the sandbox", async () => {
    const cwd = writeTree(scratch(), { "bin/bwrap": "#!/bin/sh\nexit 1\n", precious: "", "r/p/1.rs": "fn main() {}" });
    chmodSync(join(cwd, "bin/bwrap"), 0o755);
    writeTree(cwd, { "wrong/p/1.rs": "fn main() { std::process::exit(3) }" });
    const precious = join(cwd, "precious");
    const c = `#include <stdio.h>\nint main(int n, char **v) { getchar(); if (n > 2) remove(v[2]); if (n > 3) remove(v[3]); }`;
    writeTree(cwd, under("c/p", executable(c, [{ argv: [precious], stdin: "1" }, { argv: ["a", "b"] }])));
    const env = { ...noEngine(), PATH: `${cwd}/bin:${process.env.PATH}` };
    const args = ["c", "--models", "replay/r,replay/wrong", "--sandbox", "host", "--differential", "200"];
    const { report } = await benchJsonHere(args, { cwd, env });
    expect(report).toMatchObject({ success_count: 1, failed_count: 1 });
    expect(report.results[0].differential.compared).toBeGreaterThan(0);
    expect(existsSync(precious)).toBe(true);
  });

  test("a run that was given the host resumes on it", async () => {
    const cwd = writeTree(scratch(), {
      ...under("c/p", doubler()),
      "bench.toml": '[commands.mine]\ncommand = ["sh", "-c", "cat \\"$REPLY_FILE\\""]',
      "right.rs": DOUBLER.right,
    });
    const args = ["c", "--models", "command/mine"];
    expect((await benchHere(args, { cwd, env: noEngine() })).status).toBe(2);
    const { report } = await benchJsonHere([...args, "--sandbox", "host"], { cwd, env: noEngine() }, 1);
    const env = { ...noEngine(), REPLY_FILE: join(cwd, "right.rs") };
    const resumed = await benchJsonHere(["resume", report.run_dir], { env });
    expect(resumed.stderr).toContain("under bubblewrap");
    expect(resumed.report.success_count).toBe(1);
  });
});
