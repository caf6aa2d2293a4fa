/** Answers that the machine's real engine cannot be made to give, from a stand-in on loopback. */
import { once } from "node:events";
import { chmodSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import Docker from "dockerode";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { chosenEndpoint } from "../../src/sandbox/docker/engine.ts";
import { ensureBase, loginCommand } from "../../src/sandbox/docker/image-base.ts";
import { buildImage, waitForImage } from "../../src/sandbox/docker/image-api.ts";
import { imageName } from "../../src/sandbox/docker/image.ts";
import { networkForFetching, onlineBuildOptions } from "../../src/sandbox/docker/network.ts";
import { scratch, writeTree } from "../support/folders.ts";

const INFO = { Architecture: "x86_64", OSType: "linux", NCPU: 2, MemTotal: 2 ** 32, ServerVersion: "28.0.0" };

async function engineThatAnswers(answers: Record<string, object>, asked: string[] = []): Promise<Docker> {
  const server = createServer(async (request, response) => {
    const { url = "" } = request;
    await once(request.resume(), "end");
    asked.push(url);
    const answer = { "/info": INFO, "/version": {}, ...answers }[url.replace(/\?.*/, "")];
    response.writeHead(answer ? 200 : 404).end(`${JSON.stringify(answer ?? {})}\n`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  return new Docker({ socketPath: undefined, protocol: "http", host: "127.0.0.1", port });
}

function dockerConfig(config: object): void {
  vi.stubEnv("DOCKER_CONFIG", writeTree(scratch(), { "config.json": JSON.stringify(config) }));
}

/** Makes a script the only command on PATH. Returns a reader of the arguments of its calls. */
function dockerCommand(script: string): () => string {
  const bin = writeTree(scratch(), { docker: `#!/bin/sh\necho "$@" >> "$0.calls"\n${script}` });
  chmodSync(join(bin, "docker"), 0o755);
  vi.stubEnv("PATH", bin);
  return () => readFileSync(join(bin, "docker.calls"), "utf8");
}

beforeEach(() => {
  vi.stubEnv("PATH", scratch());
  vi.stubEnv("DOCKER_CONTEXT", undefined);
  vi.stubEnv("DOCKER_HOST", undefined);
  dockerConfig({ proxies: { default: {} } });
});
afterEach(() => vi.unstubAllEnvs());

test("a frame with only errorDetail is a failure", async () => {
  const docker = await engineThatAnswers({ "/images/create": { errorDetail: { message: "no space left" } } });
  await expect(waitForImage(docker, await docker.pull("a.test/rust"))).rejects.toThrow("no space left");
});

test("a pull that the docker command fails at is tried with no login, and after a 429 the advice is to log in", async () => {
  vi.stubEnv("BENCH_BASE_IMAGE", "a.test/rust:1");
  const calls = dockerCommand("echo the keychain is locked >&2; exit 1");
  const docker = await engineThatAnswers({ "/images/create": { error: "toomanyrequests: slow down" } });
  const said: string[] = [];
  const pulling = ensureBase(docker, (line) => said.push(line));
  await expect(pulling).rejects.toThrow("slow down\nThe registry limits pulls. Run `docker login a.test`");
  expect(calls()).toBe("pull -- a.test/rust:1\n");
  expect(said).toContain("Pulling with no login, since docker failed: the keychain is locked");
});

test("with no docker command, the engine pulls", async () => {
  vi.stubEnv("BENCH_BASE_IMAGE", "a.test/rust:1");
  const asked: string[] = [];
  const docker = await engineThatAnswers({ "/images/create": { status: "Pull complete" } }, asked);
  expect(await ensureBase(docker, () => undefined)).toEqual({ name: "a.test/rust:1", madeHere: false });
  expect(asked.at(-1)).toMatch(/^\/images\/create\?fromImage=a.test%2Frust/);
});

test.each([
  ["rust:1.95.0", "`docker login`"],
  ["team/rust:1", "`docker login`"],
  ["localhost/rust", "`docker login localhost`"],
  ["a.test:5000/team/rust:1", "`docker login a.test:5000`"],
])("the login for %s is %s", (image, command) => expect(loginCommand(image)).toBe(command));

test("there is no context without Docker's command, and one that was asked for is not passed over", async () => {
  expect(await chosenEndpoint()).toBeUndefined();
  dockerCommand(`echo '[{ "Name": "podman-machine-default", "URI": "ssh://core@127.0.0.1" }]'`);
  expect(await chosenEndpoint()).toBeUndefined();
  vi.stubEnv("DOCKER_CONTEXT", "far");
  await expect(chosenEndpoint()).rejects.toThrow('The Docker context "far" cannot be used.');
});

test.each([
  ["Engine", undefined, false],
  ["Engine", "linux/amd64", true],
  ["Podman Engine", "linux/amd64", false],
])("%s, building for the platform %s, is asked for BuildKit: %s", async (Name, platform, expected) => {
  const asked: string[] = [];
  const docker = await engineThatAnswers({ "/version": { Components: [{ Name }] }, "/build": {} }, asked);
  // The stand-in has no sessions, so a build that asks for one fails.
  await buildImage(docker, writeTree(scratch(), { Dockerfile: "" }), { platform }).catch(() => undefined);
  expect(asked.at(-1)).toMatch(expected ? /^\/session/ : /^\/build/);
});

test("a build shows what it last printed", async () => {
  const docker = await engineThatAnswers({ "/build": { stream: "old\n\u001b[91m   Compiling libc v0.2\n\u001b[0m" } });
  const update = vi.fn();
  await buildImage(docker, writeTree(scratch(), { Dockerfile: "" }), {}, update);
  expect(update).toHaveBeenLastCalledWith("   Compiling libc v0.2");
});

test("another base gives another image", async () => {
  const usual = await imageName();
  vi.stubEnv("BENCH_BASE_IMAGE", "a.test/rust:1");
  expect(await imageName()).not.toBe(usual);
});

test("the host's network is used only where the engine's own will not do", async () => {
  const usual = await engineThatAnswers({ "/networks": [{ Name: "bridge" }, { Name: "host" }] });
  const bridgeless = await engineThatAnswers({ "/networks": [{ Name: "host" }] });
  expect(await onlineBuildOptions(usual)).toEqual({ buildargs: {} });
  expect((await networkForFetching(usual)).mode).toBe("bridge");
  expect((await networkForFetching(bridgeless)).mode).toBe("host");
  expect((await networkForFetching(usual, 'index = "sparse+http://localhost:8000/"')).mode).toBe("host");
  dockerConfig({ proxies: { default: { httpsProxy: "http://127.0.0.1:3128" } } });
  expect(await onlineBuildOptions(usual)).toMatchObject({ networkmode: "host" });
});
