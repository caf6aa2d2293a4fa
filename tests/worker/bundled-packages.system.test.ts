/** What scripts/bundle-packages.js copied into dist/ works where only `dependencies` are installed. */
import { execFile } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { createServer, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import { gunzipSync, gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { beforeAll, expect, test } from "vitest";
import { packagePath } from "../../src/host/paths.ts";
import { scratch, writeTree } from "../support/folders.ts";

const { dependencies, devDependencies } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
const installed = scratch();

beforeAll(() => {
  for (const name of ["dist", "package.json"]) cpSync(packagePath(name), join(installed, name), { recursive: true });
  for (const name of Object.keys(dependencies)) {
    const link = join(installed, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(packagePath("node_modules", name), link);
  }
});

async function evaluate(script: string, env: Record<string, string> = {}): Promise<string> {
  const args = ["--input-type=module", "--eval", script];
  return (await promisify(execFile)(process.execPath, args, { cwd: installed, env })).stdout;
}

test("no compiled file imports a devDependency, but for esbuild where the sources are run as they are", () => {
  const files = readdirSync(join(installed, "dist"), { recursive: true, encoding: "utf8" });
  const imported = files
    .filter((file) => file.endsWith(".js"))
    .flatMap((file) => [...readFileSync(join(installed, "dist", file), "utf8").matchAll(/(?:from |import\()"(.+?)"/g)])
    .map(([, specifier]) => /^(@[^/]+\/)?[^/]*/.exec(specifier)?.[0] ?? "");
  expect([...new Set(imported)].filter((name) => name in devDependencies)).toEqual(["esbuild"]);
});

test.each([
  ["http/protobuf", "application/x-protobuf"],
  ["http/json", "application/json"],
])("spans go out as %s, under OpenTelemetry's standard variables", async (protocol, contentType) => {
  const requests: { url?: string; headers: IncomingHttpHeaders; body: Buffer }[] = [];
  const collector = createServer(async (request, response) => {
    requests.push({ url: request.url, headers: request.headers, body: await buffer(request) });
    response.end();
  }).listen(0, "127.0.0.1");
  await once(collector, "listening");
  const script = `const tracing = await (await import("./dist/worker/tracing.js")).startTracing();
    const event = { type: "step_finished", step: "build", attempt: 1, secs: 1, program: "the-program" };
    tracing.traced({ emit() {} }).emit(event, { manifest: { name: "the-run" } });
    await tracing.close();`;
  await evaluate(script, {
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${(collector.address() as AddressInfo).port}`,
    OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
    OTEL_EXPORTER_OTLP_HEADERS: "x-team=a%20b",
    OTEL_EXPORTER_OTLP_COMPRESSION: "gzip",
    OTEL_RESOURCE_ATTRIBUTES: "site=the-site",
    OTEL_SERVICE_NAME: "the-service",
  }).finally(() => collector.close());

  expect(requests).toMatchObject([{ url: "/v1/traces", headers: { "content-type": contentType, "x-team": "a b" } }]);
  const body = String(gunzipSync(requests[0].body));
  for (const text of ["the-service", "the-site", "the-run", "the-program"]) expect(body).toContain(text);
});

test("a cluster is read from a Temporal profile, and variables override it", async () => {
  const folder = writeTree(scratch(), {
    "temporal.toml": '[profile.team]\naddress = "127.0.0.1:1"\nnamespace = "from-file"\napi_key = "key"\n',
  });
  const script = `const { namedCluster } = await import("./dist/worker/cluster.js");
    console.log(JSON.stringify(await namedCluster()));`;
  const env = { TEMPORAL_CONFIG_FILE: join(folder, "temporal.toml"), TEMPORAL_NAMESPACE: "from-variable" };
  expect(JSON.parse(await evaluate(script, { ...env, TEMPORAL_PROFILE: "team" }))).toMatchObject({
    connection: { address: "127.0.0.1:1", apiKey: "key", tls: true },
    namespace: "from-variable",
  });
  await expect(evaluate(script, { ...env, TEMPORAL_PROFILE: "absent" })).rejects.toThrow(/cannot be read.*absent/);
});

test("a vector's archive of file changes is read", async () => {
  const tar = pack();
  tar.entry({ name: "out.txt", mode: 0o640 }, "abc");
  tar.finalize();
  writeTree(installed, { "changes.tar.gz": gzipSync(await buffer(tar)) });
  const script = `const { parseFileChanges } = await import("./dist/corpus/vectors/file-changes.js");
    console.log(JSON.stringify(await parseFileChanges(fs.readFileSync("changes.tar.gz"), { bytes: 1e6 })));`;
  expect(JSON.parse(await evaluate(script))).toMatchObject([{ kind: "file", path: "/out.txt", mode: 0o640 }]);
});
