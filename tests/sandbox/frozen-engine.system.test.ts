/** An engine that takes requests and never answers must fail a step, not hold it for ever. Only the clock is made up. */
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Caps } from "../../src/domain/settings.ts";
import { dockerSandbox } from "../../src/sandbox/docker/docker-sandbox.ts";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import type { Sandbox } from "../../src/sandbox/sandbox.ts";
import { until } from "../support/bench.ts";
import { DockerRelay } from "../support/docker-relay.ts";
import { containersOf } from "../support/remains.ts";

const docker = await findEngine();
let relay: DockerRelay;
let sandbox: Sandbox;

beforeEach(async () => {
  relay = await new DockerRelay(docker).listen();
  vi.stubEnv("DOCKER_HOST", relay.env.DOCKER_HOST);
  sandbox = await dockerSandbox(() => undefined);
});

afterEach(() => {
  vi.useRealTimers().unstubAllEnvs();
  relay.close();
});

/** Freezes the engine at a request that `work` makes, lets ten minutes pass, and gives what `work` has come to. */
async function outcomeIfFrozenAt(request: string, work: () => Promise<unknown>): Promise<string> {
  let outcome = "It still waits.";
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  const frozen = relay.freezeAt(request);
  work().then(
    () => (outcome = "It succeeded."),
    (error: Error) => (outcome = error.message),
  );
  await frozen;
  await vi.advanceTimersByTimeAsync(600_000);
  vi.useRealTimers();
  return outcome;
}

async function expectNoContainerAfterThaw(): Promise<void> {
  relay.thaw();
  await until("its removal is asked for", () => relay.sent.includes("DELETE /containers/"), 60);
  await expect.poll(() => containersOf(docker, [process.pid]), { timeout: 60_000 }).toEqual([]);
}

test.each(["/containers/create", "/attach", "/start"])("a box is given up if %s gets no answer", async (request) => {
  expect(await outcomeIfFrozenAt(request, () => sandbox.open(Caps.parse({})))).toBe(
    "Docker could not start a container: the engine gave no answer in 120 s. Is Docker running?",
  );
  await expectNoContainerAfterThaw();
});

test("closing a box is given up if its removal gets no answer", async () => {
  const box = await sandbox.open(Caps.parse({}));
  const job = { files: [], cwd: box.paths.work, timeoutSecs: 60, outputLimit: 1024 };
  box.run({ ...job, command: { program: "sleep", args: ["60"] } }).catch(() => undefined);
  expect(await outcomeIfFrozenAt("DELETE /containers/", () => box.close())).toBe("the engine gave no answer in 120 s");
  await expectNoContainerAfterThaw();
});
