/** Building and removing tiny images, on a Docker 28 of its own with the containerd store. */
import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pack } from "tar-stream";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { programThatExits } from "../../src/sandbox/docker/emulation.ts";
import { imageName } from "../../src/sandbox/docker/image.ts";
import { buildImage, waitForImage } from "../../src/sandbox/docker/image-api.ts";
import { bench } from "../../tests/support/bench.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { NEWEST_DOCKER, type RunningEngine, startEngine } from "./support/engines.ts";

let engine: RunningEngine;
beforeAll(async () => void (engine = await startEngine({ ...NEWEST_DOCKER, id: "docker-sid-tiny" })));
afterAll(() => engine?.stop());

/** The engine's data outlives the test. */
function removeAfterTest(name: string): void {
  onTestFinished(() =>
    engine.docker
      .getImage(name)
      .remove({ force: true })
      .catch(() => undefined),
  );
}

async function importImage(name: string, platform?: string): Promise<void> {
  const root = pack();
  root.entry({ name: "probe", mode: 0o755 }, programThatExits());
  root.entry({ name: "mark" }, randomUUID());
  root.finalize();
  const [repo, tag] = name.split(":");
  const archive = Readable.from([await buffer(root)]);
  await waitForImage(engine.docker, await engine.docker.importImage(archive, { repo, tag, platform }));
  removeAfterTest(name);
}

// The image says that it is for arm64, but its one program is this machine's, so no emulator is needed.
test("an image and a layer are built for a foreign platform, as on Apple silicon", async () => {
  const { docker } = engine;
  const platform = "linux/arm64";
  await importImage("foreign:base", platform);

  const build = (from: string, t: string, program = "/probe") => {
    const Dockerfile = `ARG BASE\nFROM \${BASE}\nENV A=b\nCOPY mark /\nRUN ["${program}"]\nRUN ["/probe", "again"]`;
    const context = writeTree(scratch(), { Dockerfile, mark: randomUUID() });
    return buildImage(docker, context, { t, platform, networkmode: "none", buildargs: { BASE: from } });
  };
  for (const [from, name] of [
    ["foreign:base", "foreign:image"],
    ["foreign:image", "foreign:layer"],
  ]) {
    await build(from, name);
    removeAfterTest(name);
    expect((await docker.getImage(name).inspect()).Architecture).toBe("arm64");
  }
  await expect(build("foreign:base", "foreign:broken", "/absent")).rejects.toThrow(/\/absent.*no such file/s);

  const container = await docker.createContainer({
    Image: "foreign:layer",
    platform,
    Cmd: ["/probe"],
    NetworkDisabled: true,
  });
  onTestFinished(() => container.remove({ force: true }));
  await container.start();
  expect(await container.wait()).toMatchObject({ StatusCode: 0 });
});

test("bench clean removes the images of other versions, with their layers, unless a container rests on them", async () => {
  const { docker, address } = engine;
  const add = async (from: string, t: string) => {
    await buildImage(docker, writeTree(scratch(), { Dockerfile: `FROM ${from}\nCOPY mark /`, mark: randomUUID() }), {
      t,
    });
    removeAfterTest(t);
  };
  const named = (repo: string, digit: number) => `${repo}:${String(digit).repeat(12)}`;
  const [base, current, busy, old] = [
    named("oxbench-base", 0),
    await imageName(),
    named("oxbench", 2),
    named("oxbench", 3),
  ];
  await importImage(base);
  await importImage("theirs:1");
  for (const [index, image] of [current, busy, old].entries()) {
    await add(base, image);
    await add(image, named("oxbench-layer", index));
  }
  const container = await docker.createContainer({ Image: busy, Cmd: ["/probe"] });
  onTestFinished(() => container.remove({ force: true }));

  const tagsAfter = async (...flags: string[]) => {
    const { status, stderr } = await bench(["clean", ...flags], {
      env: { DOCKER_HOST: address, BENCH_CACHE_DIR: scratch() },
    });
    expect(status, stderr).toBe(0);
    return (await docker.listImages()).flatMap(({ RepoTags }) => RepoTags ?? []).sort();
  };
  const needed = [base, busy, named("oxbench-layer", 1), "theirs:1"];
  expect(await tagsAfter()).toEqual([...needed, current, named("oxbench-layer", 0)].sort());
  expect(await tagsAfter("--all")).toEqual(needed.sort());
});
