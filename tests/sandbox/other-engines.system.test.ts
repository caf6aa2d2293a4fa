/** Engines that are not like ours. The real one runs the containers, behind a relay that changes its description. */
import { basename } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { AgentBoxes } from "../../src/agents/boxes.ts";
import { Caps } from "../../src/domain/settings.ts";
import { PROBE_IMAGE } from "../../src/sandbox/docker/platform.ts";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import { imageName } from "../../src/sandbox/docker/image.ts";
import { openGrader, tryFirstContainer } from "../../src/worker/resources.ts";
import type { Launch } from "../support/bench.ts";
import { benchJsonHere } from "../support/bench-here.ts";
import { disguiseEngine } from "../support/disguised-engine.ts";
import { scratch, writeTree } from "../support/folders.ts";

const GIB = 2 ** 30;
const ARM = { Architecture: "aarch64" };

async function doctor(env: Launch["env"], status = 0) {
  const { checks } = (await benchJsonHere(["doctor"], { env }, status)).report;
  return Object.fromEntries(checks.map((row: Record<string, string>) => [row.check, `${row.state}: ${row.detail}`]));
}

async function graderOn(env: Record<string, string | undefined>, jobs?: number) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const notices: string[] = [];
  const opening = openGrader({ jobs }, (notice) => notices.push(notice), new AbortController().signal);
  const grader = await opening.finally(() => vi.unstubAllEnvs());
  onTestFinished(() => grader.pool.close());
  return { grader, said: notices.join("\n") };
}

describe("an arm64 engine", () => {
  test("that runs x86-64 programs is asked for x86-64 containers", async () => {
    const { env, created } = await disguiseEngine({ info: ARM });
    const { grader, said } = await graderOn(env);
    expect(await tryFirstContainer(grader)).toContain("x86_64");
    expect(said).toMatch(/^The engine is arm64, and emulates x86-64/);
    expect(new Set(created.map(({ Image }) => Image))).toEqual(new Set([PROBE_IMAGE, await imageName()]));
    expect(new Set(created.map(({ platform }) => platform))).toEqual(new Set(["linux/amd64"]));
    expect((await doctor(env)).Processor).toMatch(/^note: .*emulates x86-64.*DOCKER_DEFAULT_PLATFORM=linux\/arm64/);
  });

  test("that does not gets an image of its own, and a warning", async () => {
    const exit = { status: 200, body: { StatusCode: 255 } };
    const answer = (url: URL) => (url.pathname.endsWith("/wait") && !url.search ? exit : undefined);
    const { env, created } = await disguiseEngine({ info: ARM, answer });
    expect((await doctor(env)).Processor).toMatch(/^note: .*graded on arm64.*ranked apart.*Rosetta/);

    // Our own image under that name, so that none is built.
    const [docker, name] = [await findEngine(), await imageName("arm64")];
    const [repo, tag] = name.split(":");
    await docker.getImage(await imageName()).tag({ repo, tag });
    onTestFinished(() => docker.getImage(name).remove());
    const { grader, said } = await graderOn(env);
    await tryFirstContainer(grader);
    expect(said).toMatch(/^Warning: code is graded on arm64/);
    expect(created.at(-1)).toMatchObject({ Image: name, platform: null });
  });

  test("is not taken to lack emulation when it fails for another reason", async () => {
    const failure = { status: 500, body: { message: "no space left on device" } };
    const { env } = await disguiseEngine({
      info: ARM,
      answer: (url) => (url.pathname.endsWith("/start") ? failure : undefined),
    });
    expect((await doctor(env, 2)).Processor).toMatch(/^problem: .*no space left/);
  });

  test("emulates nothing if the user has asked for arm64", async () => {
    const { env, created } = await disguiseEngine({ info: ARM });
    const { Processor } = await doctor({ ...env, DOCKER_DEFAULT_PLATFORM: "linux/arm64" });
    expect(Processor).toMatch(/^note: .*graded on arm64.*unset DOCKER_DEFAULT_PLATFORM/);
    expect(created).toEqual([]);
  });
});

describe("the jobs fit the engine, whatever this machine has", () => {
  test.for([
    { NCPU: 2, gib: 2, jobs: 1, agents: 2, warned: true },
    { NCPU: 10, gib: 7.7, jobs: 4, agents: 11, warned: false },
    { NCPU: 24, gib: 64, jobs: 24, agents: 124, warned: false },
  ])("$NCPU processors and $gib GiB", async ({ NCPU, gib, ...expected }) => {
    const { env } = await disguiseEngine({ info: { NCPU, MemTotal: gib * GIB } });
    const { grader, said } = await graderOn(env);
    const agents = new AgentBoxes(grader).slots;
    expect({ jobs: grader.pool.jobs, agents, warned: said.includes("colima start --memory") }).toEqual(expected);
    const state = expected.warned ? "note" : "ok";
    expect((await doctor(env)).Capacity).toContain(`${state}: ${NCPU} processors and ${gib} GiB: ${expected.jobs} job`);
  });

  test("--jobs is obeyed, with a warning if it is too many", async () => {
    const { env } = await disguiseEngine({ info: { NCPU: 2, MemTotal: 4 * GIB } });
    const { grader, said } = await graderOn(env, 8);
    expect(grader.pool.jobs).toBe(8);
    expect(said).toContain("lower --jobs to 2");
  });
});

test("the snap is not asked for no-new-privileges, and jobs have the flag all the same", async () => {
  const { env, created } = await disguiseEngine({ info: { DockerRootDir: "/var/snap/docker/common/var-lib-docker" } });
  const { grader } = await graderOn(env);
  const command = { program: "grep", args: ["NoNewPrivs", "/proc/self/status"] };
  const { stdout } = await grader.pool.withBox({ caps: Caps.parse({}) }, (box) =>
    box.run({ command, files: [], cwd: box.paths.work, timeoutSecs: 60, outputLimit: 1024 }),
  );
  expect(stdout.toString()).toBe("NoNewPrivs:\t1\n");
  expect(created[0].HostConfig.SecurityOpt).toEqual([]);
  expect((await doctor(env)).Snap).toMatch(/^note: .*install Docker from apt/);
});

test("a busy container is removed, though the engine fails at the first try as Podman can", async () => {
  const removals: string[] = [];
  const improper = { status: 500, body: { message: "container state improper: stopped" } };
  const { env } = await disguiseEngine({
    answer: (url) => (url.searchParams.has("force") && removals.push(url.pathname) === 1 ? improper : undefined),
  });
  const { grader } = await graderOn(env);
  const box = await grader.pool.sandbox.open(Caps.parse({}));
  const command = { program: "sleep", args: ["60"] };
  const job = box.run({ command, files: [], cwd: box.paths.work, timeoutSecs: 60, outputLimit: 1024 });
  await Promise.all([expect(job).rejects.toThrow("The container was closed."), box.close()]);

  const id = basename(removals[0]);
  expect(removals).toEqual([`/containers/${id}`, `/containers/${id}`]);
  expect(await (await findEngine()).listContainers({ all: true, filters: { id: [id] } })).toEqual([]);
});

test("bench doctor names Podman, Ubuntu's kernel setting, and caps that are not enforced", async () => {
  const { env } = await disguiseEngine({
    info: { OperatingSystem: "Ubuntu 24.04.1 LTS", MemoryLimit: false },
    version: { Version: "4.9.3", Components: [{ Name: "Podman Engine" }] },
  });
  expect(await doctor(env)).toMatchObject({
    Engine: "ok: Podman 4.9.3",
    Kernel: expect.stringMatching(/^ok: vm.mmap_rnd_bits.*change nothing/),
    Caps: expect.stringMatching(/^note: .*cgroup v2/),
  });
});

test("bench doctor names the login to make and a proxy that the engine lacks, and shows no secret", async () => {
  const { env } = await disguiseEngine({ info: { HttpProxy: "", HttpsProxy: "" } });
  const withConfig = (config: object) => {
    const DOCKER_CONFIG = writeTree(scratch(), { "config.json": JSON.stringify(config) });
    const own = { DOCKER_CONFIG, CARGO_HOME: scratch(), BENCH_BASE_IMAGE: "127.0.0.1:1/rust" };
    return doctor({ ...env, ...own, BENCH_MIRRORS_ONLY: undefined });
  };
  const checks = await withConfig({
    auths: { "127.0.0.1:1": { username: "me", password: "made-up-secret" } },
    proxies: { default: { httpsProxy: "http://me:made-up-secret@127.0.0.1:1" } },
  });
  expect(checks.Registry).toMatch(/^ok: 127.0.0.1:1\/rust is pulled .*login/);
  expect(checks.Network).toMatch(/^note: .*host's network, through your proxy.*daemon.json/);
  expect(JSON.stringify(checks)).not.toContain("made-up-secret");
});
