/**
 * Set-up as most users have it: no root, no Rust, an empty engine, and no BENCH_MIRRORS_ONLY. Nothing can go elsewhere:
 * the base and `temporal` are named, and the engine, apt and cargo all use a proxy that refuses any other host.
 */
import { chmodSync, copyFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { execute } from "../../src/host/commands.ts";
import { packagePath } from "../../src/host/paths.ts";
import { ensureTemporal } from "../../src/worker/temporal-binary.ts";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import type { EngineProcess } from "./support/engine-process.ts";
import { startProxiedEngine } from "./usual-route/engine.ts";
import { MIRROR_HOST, type Proxy, REGISTRY_HOST, startProxy } from "./usual-route/proxy.ts";
import { LOGIN, startRegistry } from "./usual-route/registry.ts";

const ACCOUNT = `oxbench-${process.pid}`;
const TOKEN = "made-up-cargo-token";
const CERTIFICATES = process.env.SSL_CERT_FILE || "/etc/ssl/certs/ca-certificates.crt";
const folder = scratch();
const home = join(folder, "home");
const cleanUps: (() => unknown)[] = [];
let [proxy, engine, base] = [] as unknown as [Proxy, EngineProcess, string];

beforeAll(async () => {
  if (process.getuid?.() !== 0) throw new Error("Only root can make an account and start an engine.");
  chmodSync(folder, 0o755);
  await execute("useradd", ["--no-create-home", "--no-log-init", "--user-group", "--home-dir", home, ACCOUNT]);
  cleanUps.push(() => execute("userdel", ["--force", ACCOUNT]));
  const registry = await startRegistry(folder);
  cleanUps.push(() => registry.stop());
  base = `${REGISTRY_HOST}/${registry.image}`;
  proxy = await startProxy(registry.port);
  cleanUps.push(() => proxy.stop());
  engine = await startProxiedEngine(folder, proxy.address, ACCOUNT);
  cleanUps.push(() => engine.stop());
  await furnishHome();
});

afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

async function furnishHome(): Promise<void> {
  writeTree(home, {
    ".cargo/config.toml": `
      source.crates-io.replace-with = "company"
      registries.company = { index = "sparse+http://${MIRROR_HOST}/", token = "${TOKEN}" }
      http.cainfo = "company.pem"`,
  });
  for (const name of ["bin", "oxbench"]) mkdirSync(join(home, name));
  copyFileSync(CERTIFICATES, join(home, "company.pem"));
  copyFileSync(process.execPath, join(home, "bin/node"));
  copyFileSync(await ensureTemporal(console.error), join(home, "bin/temporal"));
  logIn(undefined);
  await execute("chown", ["-R", `${ACCOUNT}:`, home]);
}

function logIn(password: string | undefined): void {
  const auths = password ? { [REGISTRY_HOST]: { auth: btoa(`${LOGIN.username}:${password}`) } } : {};
  const proxies = { default: { httpProxy: proxy.address, httpsProxy: proxy.address } };
  writeTree(home, { ".docker/config.json": JSON.stringify({ auths, proxies }) });
}

/** The checkout may be in root's home, so the account sees it through a mount that ends with the command. */
function asUser(...command: string[]): Promise<string> {
  const script = 'mount -n --bind "$1" "$HOME/oxbench"; cd "$HOME"; shift; exec "$@"';
  const drop = ["setpriv", "--reuid", ACCOUNT, "--regid", ACCOUNT, "--init-groups"];
  const env = { HOME: home, PATH: `${home}/bin:/usr/bin:/bin`, DOCKER_HOST: engine.address, BENCH_BASE_IMAGE: base };
  const onLine = (line: string) => /^( {2})?[A-Z]/.test(line) && console.error(line);
  return execute("unshare", ["--mount", "sh", "-ec", script, "sh", packagePath(), ...drop, ...command], {
    env,
    onLine,
  });
}

const bench = (...args: string[]) => asUser("node", "oxbench/dist/client/bench.js", ...args);
const passed = (text: string) => proxy.passed.filter((request) => request.includes(text));

test("the account has no root and no Rust", async () => {
  expect(await asUser("sh", "-c", "id -un; command -v cargo rustc || true")).toBe(`${ACCOUNT}\n`);
});

test.for([undefined, "wrong"])("with the password %s, the advice is to log in", async (password) => {
  logIn(password);
  await expect(bench("setup")).rejects.toThrow(`docker login ${REGISTRY_HOST}`);
});

test("the base is pulled with the login, and the image built on it, all through the proxy", async () => {
  logIn(LOGIN.password);
  await bench("setup");
  expect(passed(`${REGISTRY_HOST}/v2/rust/blobs/`)).toHaveLength(3);
  expect(passed("/ninja-build_")).not.toEqual([]);
  expect(passed(`${MIRROR_HOST}/se/rd/serde_json`)).not.toEqual([]);

  const [image] = await engine.docker.listImages({ filters: { reference: ["oxbench"] } });
  const built = engine.docker.getImage(image?.Id ?? "oxbench");
  expect(JSON.stringify([await built.inspect(), await built.history()])).not.toContain(proxy.address);
});

test("the demo passes", async () => {
  const demo = await bench("demo", "--match", "hex_encode", "--format", "json");
  expect(JSON.parse(demo)).toMatchObject({ total_programs: 4, success_count: 4 });
});

test("a run's crates are fetched in a container, and its packages by their layer", async () => {
  proxy.passed.length = 0;
  writeTree(home, {
    "corpus/answer/test_case/src/main.c": '#include <stdio.h>\nint main(void) { printf("42"); }\n',
    "corpus/answer/test_vectors/one.json": '{ "stdout": { "pattern": "42" } }',
    "scripted/answer/translated_rust/Cargo.toml":
      '[package]\nname = "driver"\nedition = "2021"\n[dependencies]\nitoa = "1"\n',
    "scripted/answer/translated_rust/src/main.rs": 'fn main() { print!("{}", itoa::Buffer::new().format(42)); }',
  });
  await execute("chown", ["-R", `${ACCOUNT}:`, join(home, "corpus")]);
  const extras = ["--project", "--crates", "itoa", "--packages", "zlib1g-dev"];
  const report = await bench("start", "corpus", "--models", "replay/scripted", ...extras, "--format", "json");
  expect(JSON.parse(report).results).toMatchObject([{ status: "success" }]);
  expect(passed("/zlib1g-dev_")).not.toEqual([]);
  expect(passed(`${MIRROR_HOST}/it/oa/itoa`)).not.toEqual([]);
});

test("nothing asked for any other host", () => {
  expect(proxy.refused).toEqual([]);
});
