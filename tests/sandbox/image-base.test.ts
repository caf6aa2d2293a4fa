/** Answers that the machine's real engine cannot be made to give, from a stand-in on loopback. */
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import Docker from "dockerode";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { ensureBase } from "../../src/sandbox/docker/image-base.ts";
import { follow } from "../../src/sandbox/docker/image-progress.ts";
import { imageName } from "../../src/sandbox/docker/image.ts";
import { networkForFetching, onlineBuildOptions } from "../../src/sandbox/docker/network.ts";
import { scratch, writeTree } from "../support/folders.ts";

const INFO = { Architecture: "x86_64", OSType: "linux", NCPU: 2, MemTotal: 2 ** 32, ServerVersion: "28.0.0" };

async function engineThatAnswers(answers: Record<string, object>): Promise<Docker> {
  const server = createServer(({ url = "" }, response) => {
    const answer = { "/info": INFO, ...answers }[url.replace(/\?.*/, "")];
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

beforeEach(() => {
  vi.stubEnv("DOCKER_HOST", undefined);
  dockerConfig({ proxies: { default: {} } });
});
afterEach(() => vi.unstubAllEnvs());

test("a frame with only errorDetail is a failure", async () => {
  const docker = await engineThatAnswers({ "/images/create": { errorDetail: { message: "no space left" } } });
  await expect(follow(docker, await docker.pull("a.test/rust"))).rejects.toThrow("no space left");
});

test("after a 429 the advice is to log in, and a missing helper does not stop the pull", async () => {
  vi.stubEnv("BENCH_BASE_IMAGE", "a.test/rust:1");
  dockerConfig({ credsStore: "gone" });
  const docker = await engineThatAnswers({ "/images/create": { error: "toomanyrequests: slow down" } });
  const said: string[] = [];
  const pulling = ensureBase(docker, (line) => said.push(line));
  await expect(pulling).rejects.toThrow("slow down\nThe registry limits pulls. Run `docker login a.test`");
  expect(said.join("\n")).toContain("Pulling with no login, since docker-credential-gone");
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
