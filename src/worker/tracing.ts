/**
 * OpenTelemetry spans, made from a run's events. A trial's ids are hashes of its name, so its steps join one trace
 * whichever workers take them. This file is loaded only when there is somewhere to send spans.
 */
import { randomBytes } from "node:crypto";
import { type Attributes, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace, TraceFlags } from "@opentelemetry/api";
import { detectResources, envDetector, resourceFromAttributes } from "@opentelemetry/resources";
import { BasicTracerProvider, BatchSpanProcessor } from "@opentelemetry/sdk-trace-base";
import type { WorkerContext } from "../activities/open-runs.ts";
import { samplingSettings } from "../domain/calls/model.ts";
import type { RunEvent } from "../domain/events.ts";
import type { Manifest } from "../domain/manifest.ts";
import type { TrialNames } from "../domain/result.ts";
import { sha256 } from "../store/hash.ts";

interface FinishedSpan {
  name: string;
  secs: number;
  /** What names it and its parent within the trial. */
  id?: string;
  parent?: string;
  attributes: Attributes;
  kind?: SpanKind;
  error?: string;
}

type Emit = WorkerContext["emit"];

/** Its `emit` passes each event on, and also makes a span of it. */
export async function startTracing(emit: Emit) {
  const protocol = process.env.OTEL_EXPORTER_OTLP_TRACES_PROTOCOL ?? process.env.OTEL_EXPORTER_OTLP_PROTOCOL;
  const { OTLPTraceExporter } = await (protocol === "http/json"
    ? import("@opentelemetry/exporter-trace-otlp-http")
    : import("@opentelemetry/exporter-trace-otlp-proto"));
  let next = { traceId: "", spanId: "" };
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ "service.name": "oxbench" }).merge(
      detectResources({ detectors: [envDetector] }),
    ),
    spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())],
    idGenerator: { generateTraceId: () => next.traceId, generateSpanId: () => next.spanId },
  });
  const tracer = provider.getTracer("oxbench");

  const send = (manifest: Manifest, { model, collection, program, sample }: TrialNames, span: FinishedSpan) => {
    const trial = JSON.stringify([manifest.id, manifest.rounds, model, collection, program, sample]);
    const getSpanId = (name = randomBytes(8).toString("hex")) => sha256(trial + name).slice(0, 16);
    next = { traceId: sha256(trial).slice(0, 32), spanId: getSpanId(span.id) };
    const parent = { traceId: next.traceId, spanId: getSpanId(span.parent), traceFlags: TraceFlags.SAMPLED };
    const about = { run: manifest.name, model, collection, program, sample };
    const attributes = {
      ...Object.fromEntries(Object.entries(about).map(([k, v]) => [`oxbench.${k}`, v])),
      ...span.attributes,
    };
    const options = { startTime: new Date(Date.now() - span.secs * 1000), kind: span.kind, attributes };
    const started = tracer.startSpan(
      span.name,
      options,
      span.parent ? trace.setSpanContext(ROOT_CONTEXT, parent) : ROOT_CONTEXT,
    );
    if (span.error !== undefined) started.setStatus({ code: SpanStatusCode.ERROR, message: span.error });
    started.end(new Date());
  };
  const tracedEmit: Emit = (event, run) => {
    emit(event, run);
    if (!run || event.type === "notice") return;
    const span = toSpan(event, run.manifest);
    if (span) send(run.manifest, event.type === "trial_ended" ? event.result : event, span);
  };
  // A collector that is down must not fail a run.
  return { emit: tracedEmit, close: () => provider.shutdown().catch(() => undefined) };
}

/** The conventions' names for the providers that we name otherwise. */
const GEN_AI_PROVIDERS: Record<string, string> = {
  azure: "azure.ai.openai",
  bedrock: "aws.bedrock",
  gemini: "gcp.gemini",
  vertex: "gcp.vertex_ai",
};

function toSpan(event: RunEvent, { models }: Manifest): FinishedSpan | undefined {
  if (event.type === "trial_ended") {
    const { status, failure_kind, attempts, error } = event.result;
    const attributes = { "oxbench.status": status, "oxbench.failure_kind": failure_kind, "oxbench.attempts": attempts };
    return { name: "trial", id: "trial", secs: event.secs ?? 0, attributes, error };
  }
  if (event.type === "notice" || event.type === "step_started") return undefined;
  const attributes = { "oxbench.attempt": event.attempt };
  if (event.type === "step_waiting")
    return { name: event.step, parent: "trial", secs: 0, attributes, error: event.reason };
  if (event.type === "step_finished") {
    return { name: event.step, id: `${event.step} ${event.attempt}`, parent: "trial", secs: event.secs, attributes };
  }
  const model = models.find(({ name }) => name === event.model);
  if (!model) return undefined;
  const { id, provider } = model;
  const { temperature, maxTokens } = samplingSettings(model);
  const genAi = {
    "gen_ai.operation.name": "chat",
    "gen_ai.provider.name": GEN_AI_PROVIDERS[provider] ?? provider,
    "gen_ai.request.model": id,
    "gen_ai.request.temperature": temperature,
    "gen_ai.request.max_tokens": maxTokens,
    "gen_ai.response.model": event.served_model,
    "gen_ai.response.finish_reasons": [event.finish],
    "gen_ai.usage.input_tokens": event.input_tokens,
    "gen_ai.usage.output_tokens": event.output_tokens,
  };
  const parent = `translate ${event.attempt}`;
  return {
    name: `chat ${id}`,
    parent,
    secs: event.secs,
    kind: SpanKind.CLIENT,
    attributes: { ...attributes, ...genAi },
  };
}
