/** `bench clean`, on a scratch cache and a stand-in for the engine. `npm run test:machines -- images` has a real one. */
import { once } from "node:events";
import { existsSync, readdirSync } from "node:fs";
import { rm } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { runCli } from "../../src/client/cli/cli.ts";
import { thisProcess } from "../../src/host/processes.ts";
import { imageName } from "../../src/sandbox/docker/image.ts";
import { fingerprint } from "../../src/store/hash.ts";
import { markCacheInUse } from "../../src/store/machine-cache.ts";
import { scratch, writeTree } from "../support/folders.ts";

vi.mock("node:fs/promises", { spy: true });

const MIB = 2 ** 20;
const KEY = fingerprint("anything");
const OURS = { [`checks/${KEY}`]: "x".repeat(MIB), "host-tools/0123456789ab/supervisor": "x".repeat(2 * MIB) };
const NOT_OURS_TO_REMOVE = [
  `unsaved-replies/${KEY}`,
  `docker/overlay2/${KEY}`,
  "bin/temporal-1.9.1",
  "runs/bench_1/records/run.json",
  `thumbnails/${KEY}`,
  "checks/notes.txt",
  `crates/${KEY}/Cargo.toml`,
  "host-tools/mine/tool",
];

let cache: string;
beforeEach(() => {
  cache = writeTree(scratch(), { ...OURS, ...Object.fromEntries(NOT_OURS_TO_REMOVE.map((path) => [path, ""])) });
  vi.stubEnv("BENCH_CACHE_DIR", cache);
  vi.stubEnv("DOCKER_HOST", `unix://${scratch()}/none.sock`);
  // With no toolchain, no host tools are this version's.
  vi.stubEnv("PATH", scratch());
});
afterEach(() => vi.unstubAllEnvs());

async function clean(...flags: string[]) {
  const printed = { stdout: "", stderr: "" };
  const spies = (["stdout", "stderr"] as const).map((name) =>
    vi.spyOn(process[name], "write").mockImplementation((text) => Boolean((printed[name] += String(text)))),
  );
  const status = await runCli(["clean", ...flags]).finally(() => spies.forEach((spy) => spy.mockRestore()));
  return { status, ...printed };
}

const present = (paths: string[]) => paths.filter((path) => existsSync(join(cache, path)));

/** Each letter of an image's value is a layer of 100 MiB. Resolves to the list of the tags that get removed. */
async function engineWith(
  images: Record<string, string>,
  { inUse = [] as string[], refused = "", onRemove = () => {} } = {},
) {
  const removed: string[] = [];
  const server = createServer(({ method, url = "" }, response) => {
    const path = decodeURIComponent(url.replace(/\?.*/, ""));
    const name = path.replace(/^\/images\/|\/json$/g, "");
    const answer = (body: unknown, status = 200) => response.writeHead(status).end(JSON.stringify(body));
    if (method === "DELETE") onRemove();
    if (method === "DELETE" && name === refused) return answer({ message: "it is being used" }, 409);
    if (method === "DELETE") return answer(removed.push(name));
    if (path === "/containers/json") return answer(inUse.map((ImageID) => ({ ImageID })));
    if (path !== "/images/json") return answer({ RootFS: { Layers: [...(images[name] ?? "")] } });
    const listed = Object.entries(images);
    answer(listed.map(([Id, layers]) => ({ Id, RepoTags: Id.split(","), Size: layers.length * 100 * MIB })));
  });
  const socket = join(scratch(), "engine.sock");
  await once(server.listen(socket), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  vi.stubEnv("DOCKER_HOST", `unix://${socket}`);
  return removed;
}

const named = (repository: string, digit: number) => `${repository}:${String(digit).repeat(12)}`;

test("it removes our caches and nothing else, and goes on without an engine", async () => {
  const { status, stdout, stderr } = await clean();
  expect(status).toBe(0);
  expect(stdout).toBe("    1.0 MiB  cache checks\n    2.0 MiB  cache host-tools\nFreed about 3.0 MiB.\n");
  expect(stderr).toContain("No Docker engine answers");
  expect(present([...Object.keys(OURS), ...NOT_OURS_TO_REMOVE])).toEqual(NOT_OURS_TO_REMOVE);
  expect((await clean()).stdout).toBe("There is nothing to remove.\n");
});

test("--dry-run gives the sizes, and removes nothing", async () => {
  const removed = await engineWith({ "rust:1": "abc", [named("oxbench", 1)]: "abcd" });
  expect((await clean("--dry-run")).stdout).toMatch(/100.0 MiB {2}image oxbench:1+\n.*Would free about 103.0 MiB/s);
  expect([removed, present(Object.keys(OURS))]).toEqual([[], Object.keys(OURS)]);
});

test("other versions' images go, layers first, but not one that a container or a user has", async () => {
  const current = await imageName();
  const images = {
    [named("oxbench-base", 0)]: "a",
    [current]: "ab",
    [named("oxbench-layer", 0)]: "abc",
    [named("oxbench", 1)]: "ad",
    [named("oxbench-layer", 1)]: "ade",
    [named("oxbench-layer", 2)]: "adf",
    [named("oxbench-base", 3)]: "g",
    [`localhost/${named("oxbench", 3)}`]: "gh",
    [named("oxbench-layer", 3)]: "ghi",
    [`${named("oxbench", 4)},mine:1`]: "j",
    "oxbench:latest": "k",
    [named("team/oxbench", 5)]: "l",
    [`${named("oxbench", 6)},${named("oxbench", 6)}-keep`]: "m",
    [`${named("oxbench", 7)}-arm64`]: "n",
  };
  const removed = await engineWith(images, { inUse: [named("oxbench-layer", 1)] });
  const old = [
    named("oxbench-layer", 3),
    `localhost/${named("oxbench", 3)}`,
    named("oxbench-base", 3),
    `${named("oxbench", 7)}-arm64`,
  ];
  await clean();
  expect(removed.splice(0)).toEqual(old);
  await clean("--all");
  expect(removed.splice(0).sort()).toEqual([...old, current, named("oxbench-layer", 0)].sort());
  await clean("--all", "--sandbox", "host");
  expect(removed).toEqual([]);
});

test("an image that the engine will not remove is named, and the rest still go", async () => {
  const [first, second] = [named("oxbench", 1), named("oxbench", 2)];
  const removed = await engineWith({ [first]: "a", [second]: "b" }, { refused: first });
  expect(await clean()).toMatchObject({ status: 1, stderr: expect.stringMatching(/oxbench:1+ could not.*being used/) });
  expect(removed).toEqual([second]);
});

test("nothing goes while another bench lives, and a dead one is no hindrance", async () => {
  const removed = await engineWith({ [named("oxbench", 1)]: "a" });
  await markCacheInUse();
  expect(await clean()).toMatchObject({ status: 1, stderr: expect.stringContaining(`Process ${process.pid} on`) });
  expect([removed, present(Object.keys(OURS))]).toEqual([[], Object.keys(OURS)]);

  const [mark] = readdirSync(join(cache, "in-use"));
  writeTree(cache, { [`in-use/${mark}`]: JSON.stringify({ ...thisProcess(), started: "earlier" }) });
  expect((await clean()).status).toBe(0);
  expect(present([...Object.keys(OURS), `in-use/${mark}`])).toEqual([]);
});

test("it stops if a bench starts meanwhile", async () => {
  const [first, second] = [named("oxbench", 1), named("oxbench", 2)];
  const onRemove = () => void writeTree(cache, { "in-use/new.bench": JSON.stringify(thisProcess()) });
  const removed = await engineWith({ [first]: "a", [second]: "b" }, { onRemove });
  expect(await clean()).toMatchObject({ status: 1, stderr: expect.stringContaining(`Process ${process.pid} on`) });
  expect([removed, present(Object.keys(OURS))]).toEqual([[first], ["host-tools/0123456789ab/supervisor"]]);
});

test("another user's bench counts as living where /proc hides it", async () => {
  const hidden = { ...thisProcess(), pid: 2 ** 22 + 1 };
  writeTree(cache, { "in-use/other.bench": JSON.stringify(hidden) });
  const kill = vi.spyOn(process, "kill").mockImplementation(() => {
    throw Object.assign(new Error("kill EPERM"), { code: "EPERM" });
  });
  expect((await clean().finally(() => kill.mockRestore())).status).toBe(1);
  expect((await clean()).status).toBe(0);
});

test("tools whose removal fails part of the way are not taken for whole ones", async () => {
  vi.mocked(rm).mockImplementation(() => Promise.reject(new Error("interrupted")));
  expect((await clean().finally(() => vi.mocked(rm).mockReset())).status).toBe(1);
  expect(present(["host-tools/0123456789ab"])).toEqual([]);
  await clean();
  expect(readdirSync(join(cache, "host-tools"))).toEqual(["mine"]);
});
