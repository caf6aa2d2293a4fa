/** OpenTelemetry's and Temporal's own variables work as their manuals say. */
import { once } from "node:events";
import { createServer, type IncomingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { namedCluster } from "../../src/worker/cluster.ts";
import { startTracing } from "../../src/worker/tracing.ts";
import { scratch, writeTree } from "../support/folders.ts";

afterEach(() => vi.unstubAllEnvs());

test.each([
  ["http/protobuf", "application/x-protobuf"],
  ["http/json", "application/json"],
])("spans go out as %s, with the headers and the resource that are set", async (protocol, contentType) => {
  const requests: { url?: string; headers: IncomingHttpHeaders; body: Buffer }[] = [];
  const collector = createServer(async (request, response) => {
    requests.push({ url: request.url, headers: request.headers, body: await buffer(request) });
    response.end();
  }).listen(0, "127.0.0.1");
  onTestFinished(() => collector.close().closeAllConnections());
  await once(collector, "listening");
  vi.stubEnv("OTEL_EXPORTER_OTLP_ENDPOINT", `http://127.0.0.1:${(collector.address() as AddressInfo).port}`);
  vi.stubEnv("OTEL_EXPORTER_OTLP_PROTOCOL", protocol);
  vi.stubEnv("OTEL_EXPORTER_OTLP_HEADERS", "x-team=a%20b");
  vi.stubEnv("OTEL_EXPORTER_OTLP_COMPRESSION", "gzip");
  vi.stubEnv("OTEL_RESOURCE_ATTRIBUTES", "site=the-site");
  vi.stubEnv("OTEL_SERVICE_NAME", "the-service");

  const tracing = await startTracing(() => undefined);
  const event = { type: "step_finished", step: "build", attempt: 1, secs: 1, program: "the-program" };
  tracing.emit(event, { manifest: { name: "the-run" } });
  await tracing.close();

  expect(requests).toMatchObject([{ url: "/v1/traces", headers: { "content-type": contentType, "x-team": "a b" } }]);
  const body = String(gunzipSync(requests[0].body));
  for (const text of ["the-service", "the-site", "the-run", "the-program"]) expect(body).toContain(text);
});

test("a cluster is read from a Temporal profile, and variables override it", async () => {
  const folder = writeTree(scratch(), {
    "temporal.toml": '[profile.team]\naddress = "127.0.0.1:1"\nnamespace = "from-file"\napi_key = "key"\n',
  });
  vi.stubEnv("TEMPORAL_ADDRESS", undefined);
  vi.stubEnv("TEMPORAL_CONFIG_FILE", join(folder, "temporal.toml"));
  vi.stubEnv("TEMPORAL_NAMESPACE", "from-variable");
  vi.stubEnv("TEMPORAL_PROFILE", "team");
  expect(await namedCluster()).toMatchObject({
    connection: { address: "127.0.0.1:1", apiKey: "key", tls: true },
    namespace: "from-variable",
  });
  vi.stubEnv("TEMPORAL_PROFILE", "absent");
  await expect(namedCluster()).rejects.toThrow(/cannot be read.*absent/);
});
