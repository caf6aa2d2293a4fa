/** The package as users get it: installed outside the checkout, and run by someone who is not root. */
import { execFile } from "node:child_process";
import { chmodSync, chownSync, copyFileSync, cpSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import { findTemporal } from "../../src/worker/temporal-binary.ts";
import { cleanEnv, read, ROOT } from "../../tests/support/bench.ts";
import { DockerRelay } from "../../tests/support/docker-relay.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";

const NOBODY = 65534;
/** npm fetches and builds every package twice, which can take many minutes with a cold cache. */
const INSTALL_LIMIT_MS = 30 * 60_000;
const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
const run = async (cwd: string, program: string, args: string[], options?: object) =>
  (await promisify(execFile)(program, args, { cwd, env: cleanEnv(), ...options })).stdout.toString();

let relay: DockerRelay;
const bin = scratch();
const project = writeTree(scratch(), { "package.json": '{ "private": true, "type": "module" }' });
const home = join(project, "home");
const examples = join(project, "node_modules/oxbench/examples");

beforeAll(async () => {
  // Another user can reach neither root's socket nor root's home, so gets a socket, a Node and a Temporal here.
  relay = await new DockerRelay(await findEngine()).listen();
  const socket = relay.env.DOCKER_HOST.replace("unix://", "");
  if (user) for (const path of [socket, join(socket, "..")]) chownSync(path, NOBODY, NOBODY);
  for (const folder of [bin, project]) chmodSync(folder, 0o755);
  mkdirSync(home);
  if (user) chownSync(home, NOBODY, NOBODY);
  copyFileSync(process.execPath, join(bin, "node"));
  copyFileSync(findTemporal() ?? "temporal", join(bin, "temporal"));
  await installFromGit();
}, INSTALL_LIMIT_MS);
afterAll(() => relay.close());

/** npm clones it, builds it, packs it as `npm pack` would, and installs that tarball. */
async function installFromGit() {
  const repository = scratch();
  const unbuilt = (path: string) => !/^(node_modules|dist|runs|tests|\.git)$|\/target$/.test(relative(ROOT, path));
  cpSync(ROOT, repository, { recursive: true, filter: unbuilt });
  const author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], [...author, "commit", "-m", "All"]]) await run(repository, "git", args);
  await run(project, "npm", [
    "install",
    "--prefer-offline",
    "--no-audit",
    "--no-fund",
    `oxbench@git+file://${repository}`,
  ]);
}

function asUser(program: string, ...args: string[]) {
  const PATH = `${project}/node_modules/.bin:${bin}:/usr/bin:/bin`;
  return run(home, program, args, { ...user, env: { ...relay.env, BENCH_MIRRORS_ONLY: "1", HOME: home, PATH } });
}

test("a git URL installs the very files that the checkout's tarball holds", async () => {
  expect(JSON.parse(read(project, "package.json")).dependencies.oxbench).toMatch(/^git\+file:/);
  const [{ files }] = JSON.parse(await run(ROOT, "npm", ["pack", "--json", "--dry-run", "--ignore-scripts"]));
  const installed = join(project, "node_modules/oxbench");
  const found = readdirSync(installed, { recursive: true, encoding: "utf8" }).filter(
    (path) => !path.startsWith("node_modules") && statSync(join(installed, path)).isFile(),
  );
  expect(found.sort()).toEqual(files.map(({ path }) => path).sort());
});

test("the demo works", async () => {
  const demo = await asUser("bench", "demo", "--match", "hex_encode", "--format", "json");
  expect(JSON.parse(demo)).toMatchObject({ total_programs: 4, success_count: 4 });
});

test("start works", async () => {
  const [program, replay] = [`${examples}/corpus/basics/caesar`, `replay/${examples}/scripted/learner`];
  const start = await asUser("bench", "start", program, "--models", replay, "--format", "json");
  expect(JSON.parse(start).results).toMatchObject([{ status: "success", attempts: 2 }]);
});

test("the library's example works", async () => {
  expect(await asUser("node", `${examples}/library/own-client.mjs`)).toBe("1 of 2 passed\n");
});

test("the library's types compile", async () => {
  writeTree(project, {
    "typed.ts": `import { TranslationAgent } from "oxbench";
      import type { TranslationConfig, TranslationReport, TranslationResult, ProgramStatus, ProgramInfo } from "oxbench";
      import type { ProgramType, SourceType, LlmClient, LlmRequest, LlmResponse, RunEvent } from "oxbench";
      const report: TranslationReport = await new TranslationAgent({ maxRetries: 3 }).translateAll([]);
      // @ts-expect-error A count is no text.
      export const wrong: string = report.success_count;`,
  });
  const tsc = [
    join(ROOT, "node_modules/typescript/bin/tsc"),
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "--skipLibCheck",
  ];
  expect(await run(project, process.execPath, [...tsc, "typed.ts"])).toBe("");
});
