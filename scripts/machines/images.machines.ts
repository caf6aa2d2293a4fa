/** Building and removing tiny images, on a Docker 28 of its own with the containerd store. */
import { randomUUID } from "node:crypto";
import { Readable } from "node:stream";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { programThatExits } from "../../src/sandbox/docker/platform.ts";
import { imageName } from "../../src/sandbox/docker/image.ts";
import { buildImage, makeTar, waitForImage } from "../../src/sandbox/docker/image-api.ts";
import { sha256 } from "../../src/store/hash.ts";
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

/**
 * An image for several platforms, as the official Rust image is, of which the engine has the `pulled` ones. Only the one
 * for arm64 has a program. That is this machine's own, so no emulator is needed.
 */
async function loadImage(name: string, pulled = "amd64"): Promise<void> {
  const OCI = "application/vnd.oci.image";
  const files: Record<string, Buffer | string> = { "oci-layout": '{"imageLayoutVersion":"1.0.0"}' };
  const blob = (kind: string, content: Buffer | string, isPresent = true) => {
    if (isPresent) files[`blobs/sha256/${sha256(content)}`] = content;
    return { mediaType: `${OCI}.${kind}`, digest: `sha256:${sha256(content)}`, size: content.length };
  };
  const listing = (kind: string, fields: object) =>
    JSON.stringify({ schemaVersion: 2, mediaType: `${OCI}.${kind}`, ...fields });
  const manifests = [];
  for (const architecture of ["amd64", "arm64"]) {
    const [platform, isPresent] = [{ architecture, os: "linux" }, pulled.includes(architecture)];
    const root = await makeTar({ mark: randomUUID(), ...(architecture === "arm64" && { probe: programThatExits() }) });
    const layer = blob("layer.v1.tar", root, isPresent);
    const description = {
      ...platform,
      config: {},
      rootfs: { type: "layers", diff_ids: [layer.digest] },
      history: [{}],
    };
    const config = blob("config.v1+json", JSON.stringify(description), isPresent);
    manifests.push({
      ...blob("manifest.v1+json", listing("manifest.v1+json", { config, layers: [layer] }), isPresent),
      platform,
    });
  }
  const index = blob("index.v1+json", listing("index.v1+json", { manifests }));
  const annotations = { "io.containerd.image.name": `docker.io/library/${name}` };
  files["index.json"] = listing("index.v1+json", { manifests: [{ ...index, annotations }] });
  await waitForImage(engine.docker, await engine.docker.loadImage(Readable.from([await makeTar(files)])));
  removeAfterTest(name);
}

test.for(["arm64", "amd64 and arm64"])("a foreign platform is built for, on a base that has %s", async (pulled) => {
  const { docker } = engine;
  const platform = "linux/arm64";
  await loadImage("foreign:base", pulled);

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
  await loadImage(base);
  await loadImage("theirs:1");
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
