import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { expect, test } from "vitest";
import { benchJson } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { DOUBLER, doubler, reply, under } from "../support/programs.ts";
import { startProviderServer } from "../support/providers/provider-server.ts";
import { standInForSandbox } from "../support/stand-in-sandbox.ts";

standInForSandbox();

interface Span {
  name: string;
  traceId: string;
  spanId: string;
  parentSpanId?: string;
  attributes: { key: string; value: object }[];
}

test("a trial is one trace of its steps, with its model call in the GenAI conventions", async () => {
  const spans: Span[] = [];
  const collector = createServer(async (request, response) => {
    const { resourceSpans } = (await json(request)) as { resourceSpans: { scopeSpans: { spans: Span[] }[] }[] };
    spans.push(...resourceSpans[0].scopeSpans[0].spans);
    response.end("{}");
  }).listen(0, "127.0.0.1");
  await once(collector, "listening");
  const provider = await startProviderServer(() => ({ text: reply(DOUBLER.right), usage: { input: 7, output: 9 } }));
  const env = {
    ...provider.env,
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${(collector.address() as AddressInfo).port}`,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
  };
  const cwd = writeTree(scratch(), under("c/p", doubler()));
  await benchJson(["c", "--models", "scripted"], { cwd, env }).finally(() => (collector.close(), provider.close()));

  const parentOf = (span: Span) => spans.find(({ spanId }) => spanId === span.parentSpanId)?.name ?? "none";
  expect(Object.fromEntries(spans.map((span) => [span.name, parentOf(span)]))).toMatchObject({
    trial: "none",
    translate: "trial",
    "chat scripted": "translate",
    build: "trial",
    test: "trial",
    score: "trial",
  });
  expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(1);
  const { attributes = [] } = spans.find(({ name }) => name === "chat scripted") ?? {};
  expect(Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]))).toMatchObject({
    "gen_ai.operation.name": "chat",
    "gen_ai.provider.name": "openai",
    "gen_ai.request.model": "scripted",
    "gen_ai.usage.input_tokens": 7,
    "gen_ai.usage.output_tokens": 9,
  });
});
