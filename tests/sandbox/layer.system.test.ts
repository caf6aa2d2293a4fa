/** Layers, built by the real engine from real Debian packages. */
import { randomUUID } from "node:crypto";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { Caps } from "../../src/domain/settings.ts";
import { dockerSandbox } from "../../src/sandbox/docker/docker-sandbox.ts";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import type { Layer, Sandbox } from "../../src/sandbox/sandbox.ts";

const quiet = () => undefined;
let sandbox: Sandbox;
beforeAll(async () => void (sandbox = await dockerSandbox(quiet)));

async function printed(where: Sandbox, script: string): Promise<string> {
  const box = await where.open(Caps.parse({}));
  const job = { files: [], cwd: box.paths.work, timeoutSecs: 60, outputLimit: 1024 };
  const running = box.run({ ...job, command: { program: "sh", args: ["-c", script] } });
  return String((await running.finally(() => box.close())).stdout);
}

test("a layer has its packages and what it installs, is built once, and leaves the image below as it was", async () => {
  const mark = randomUUID();
  const layer: Layer = {
    name: "a test's tools",
    packages: ["jq"],
    files: [{ path: "in/mark.json", content: JSON.stringify({ mark }) }],
    install: {
      online: "cp in/mark.json /opt",
      fetch: (folder) => writeFile(join(folder, "fetched"), ""),
      offline: "test -f fetched; cp in/mark.json /opt",
    },
  };
  const said: string[] = [];
  const add = () => sandbox.withLayer(layer, (line) => void said.push(line));
  const [layered, atOnce] = await Promise.all([add(), add()]);
  onTestFinished(async () => void (await (await findEngine()).getImage(layered.id).remove({ force: true })));

  expect(await printed(layered, "jq -r .mark /opt/mark.json; ls /build")).toBe(`${mark}\n`);
  expect(await printed(sandbox, "command -v jq")).toBe("");
  expect([atOnce.id, (await add()).id]).toEqual([layered.id, layered.id]);
  expect(layered.id).not.toBe(sandbox.id);
  // The indented lines tell of progress, and come only when a build is slow.
  expect(said.filter((line) => !line.startsWith(" "))).toEqual([expect.stringContaining("Adding a test's tools")]);
});

test.each(["jq; true", "--reinstall", "gcc-", ""])("%j is refused as a package's name", async (name) => {
  await expect(sandbox.withLayer({ name: "x", packages: [name] }, quiet)).rejects.toThrow(/not the name of a Debian/);
});

test("a package that Debian lacks is named", async () => {
  const adding = sandbox.withLayer({ name: "extras", packages: ["oxbench-no-such-package"] }, quiet);
  await expect(adding).rejects.toThrow(/extras could not be added.*Unable to locate package oxbench-no-such-package/s);
});

test("an installation that fails says what it printed", async () => {
  const script = "echo out of luck; false; true";
  const install = { online: script, offline: script, fetch: () => Promise.resolve() };
  await expect(sandbox.withLayer({ name: "x", packages: [], install }, quiet)).rejects.toThrow(/out of luck/);
});

test("the engine's memory is given in MiB", async () => {
  const { MemTotal } = (await (await findEngine()).info()) as { MemTotal: number };
  expect(sandbox.machine.memoryMb).toBe(Math.floor(MemTotal / 1024 / 1024));
});
