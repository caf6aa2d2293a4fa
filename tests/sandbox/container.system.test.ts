/** What a container must be on any engine. `npm run test:machines` repeats this on Podman and a newer Docker. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { Caps } from "../../src/domain/settings.ts";
import { packagePath } from "../../src/host/paths.ts";
import { dockerSandbox } from "../../src/sandbox/docker/docker-sandbox.ts";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import type { BackendBox, Sandbox } from "../../src/sandbox/sandbox.ts";
import { until } from "../support/bench.ts";

let sandbox: Sandbox;
beforeAll(async () => void (sandbox = await dockerSandbox(() => undefined)));

async function open(): Promise<BackendBox> {
  const box = await sandbox.open(Caps.parse({}));
  onTestFinished(() => box.close());
  return box;
}

async function printed(box: BackendBox, script: string): Promise<string[]> {
  const job = { files: [], cwd: box.paths.work, timeoutSecs: 60, outputLimit: 1 << 16 };
  const { stdout } = await box.run({ ...job, command: { program: "sh", args: ["-c", script] } });
  return String(stdout).split("\n").filter(Boolean).sort();
}

async function containersOf(pid: number | undefined): Promise<number> {
  const all = await (await findEngine()).listContainers({ all: true, filters: { label: ["oxbench.owner"] } });
  return all.filter(({ Labels }) => JSON.parse(Labels["oxbench.owner"]).pid === pid).length;
}

test("a job can write only where the next job finds nothing", async () => {
  const box = await open();
  const writable = await printed(
    box,
    String.raw`find / -path /proc -prune -o \( -type d -o -type f \) -writable -print`,
  );
  expect(writable).toEqual(["/dev/mqueue", "/tmp", "/work"]);

  const marks = [...writable, "/var/tmp", "/run", "/run/lock", "/dev/shm"].map((folder) => `${folder}/mark`).join(" ");
  expect(await printed(box, `touch ${marks}; ls ${marks}`)).toEqual(["/dev/mqueue/mark", "/tmp/mark", "/work/mark"]);
  expect(await printed(box, `ls ${marks}`)).toEqual([]);
});

test("a job cannot use the kernel's keyrings, which outlive it", async () => {
  const source = String.raw`#include <errno.h>
    #include <stdio.h>
    #include <sys/syscall.h>
    #include <unistd.h>
    int main(void) {
      long calls[] = {SYS_add_key, SYS_request_key, SYS_keyctl};
      for (int i = 0; i < 3; i++) puts(syscall(calls[i], 0, 0, 0, 0, 0) < 0 && errno == EPERM ? "refused" : "allowed");
    }`;
  const script = `echo '${source}' | cc -x c -o keys - && ./keys`;
  expect(await printed(await open(), script)).toEqual(["refused", "refused", "refused"]);
});

test("a container is gone once its box is closed", async () => {
  const box = await open();
  expect(await containersOf(process.pid)).toBe(1);
  await box.close();
  expect(await containersOf(process.pid)).toBe(0);
});

test("a container goes by itself when its owner is killed", async () => {
  const built = (path: string) => JSON.stringify(pathToFileURL(packagePath("dist", path)));
  const script = `
    const { dockerSandbox } = await import(${built("sandbox/docker/docker-sandbox.js")});
    await (await dockerSandbox(() => {})).open(${JSON.stringify(Caps.parse({}))});
    console.log("open");`;
  const owner = spawn(process.execPath, ["--input-type=module", "-e", script], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void owner.kill("SIGKILL"));
  await once(owner.stdout, "readable");
  expect(await containersOf(owner.pid)).toBe(1);
  owner.kill("SIGKILL");
  await until("the container is gone", async () => (await containersOf(owner.pid)) === 0, 30);
});
