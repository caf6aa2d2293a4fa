/** What one server does not take of agents' requests. It is learnt from refusals, which cost nothing. */
import type { Json } from "../../domain/agents/conversation.ts";
import { PROTOCOLS } from "../../domain/agents/protocols/index.ts";
import { isObject, jsonOrText, objectIn, objectsIn, stringIn } from "../../domain/agents/protocols/json.ts";
import type { APICallError } from "../providers/api-call-error.ts";
import { type FieldPath, refusedFields, without } from "./refused-fields.ts";
import type { Outgoing } from "./screen.ts";

const ON_CLOUDS = /^(context-(1m|management)|interleaved-thinking|tool-search-tool|thinking-(binding|display))-/;

/** The clouds refuse a request for one beta that they lack, and Claude Code sends many. */
const CLOUD_BETAS: Record<string, (beta: string) => boolean> = {
  bedrock: (beta) => ON_CLOUDS.test(beta) || beta.startsWith("effort-"),
  vertex: (beta) => ON_CLOUDS.test(beta),
};

/** Bedrock does not say which it refuses, and that varies by model and region. So ever fewer are kept. */
const EVER_FEWER_BETAS = [ON_CLOUDS, /^interleaved-thinking-/, /^$/];

/** Claude Code's first block of the system prompt. Anthropic takes it out before the model reads, and Bedrock refuses it. */
const ATTRIBUTION = "x-anthropic-billing-header";
const isAttribution = ({ text }: Json) => stringIn(text).startsWith(`${ATTRIBUTION}:`);

export class ServerQuirks {
  private readonly fields = new Map<string, FieldPath>();
  private readonly betas = new Set<string>();
  private parsesArguments = false;
  private refusesAttribution: boolean;

  constructor(private readonly provider: string) {
    this.refusesAttribution = provider in CLOUD_BETAS;
  }

  /** The request as this server takes it. What it leaves out is added to `leftOut`. */
  fit(request: Outgoing, leftOut: Set<string>): Outgoing {
    const lacks = (beta: string) => this.betas.has(beta) || CLOUD_BETAS[this.provider]?.(beta) === false;
    for (const beta of request.betas.filter(lacks)) leftOut.add(`beta ${beta}`);
    let fitted = { ...request, betas: request.betas.filter((beta) => !lacks(beta)) };
    for (const [name, path] of this.fields) {
      const less = withoutField(fitted, path);
      if (less) leftOut.add(name);
      fitted = less ?? fitted;
    }
    const system = objectsIn(fitted.fields.system);
    if (this.refusesAttribution && system.some(isAttribution)) {
      leftOut.add(ATTRIBUTION);
      fitted = { ...fitted, fields: { ...fitted.fields, system: system.filter((block) => !isAttribution(block)) } };
    }
    if (!this.parsesArguments || !hasBrokenArguments(fitted)) return fitted;
    leftOut.add("arguments that are not JSON (sent as a string)");
    return { ...fitted, items: fitted.items.map(withJsonArguments) };
  }

  /** Whether `sent` would now be fitted otherwise, and so is worth sending again. */
  learn(refusal: APICallError, sent: Outgoing): boolean {
    const { reason, mayBeAboutRequest } = refusal;
    if (refusal.isAboutWindow || refusal.isBlock) return false;
    const paths = mayBeAboutRequest ? refusedFields(reason).filter((path) => withoutField(sent, path)) : [];
    for (const path of paths) this.fields.set(path.join("."), path);
    const betas = mayBeAboutRequest ? refusedBetas(reason, sent.betas) : [];
    for (const beta of betas) this.betas.add(beta);
    const isForAttribution = reason.includes(ATTRIBUTION) && objectsIn(sent.fields.system).some(isAttribution);
    this.refusesAttribution ||= isForAttribution;
    if (paths.length + betas.length > 0 || isForAttribution) return true;

    // vLLM gives only its JSON parser's words, and llama.cpp answers 500.
    const isForArguments = (mayBeAboutRequest || /tool.call/i.test(reason)) && hasBrokenArguments(sent);
    this.parsesArguments ||= isForArguments;
    return isForArguments;
  }
}

function refusedBetas(said: string, sent: string[]): string[] {
  if (/anthropic.beta/i.test(said) && /unexpected|unsupported|invalid value/i.test(said)) {
    return sent.filter((beta) => said.includes(beta));
  }
  if (!/invalid beta flag/i.test(said)) return [];
  const choices = EVER_FEWER_BETAS.map((kept) => sent.filter((beta) => !kept.test(beta)));
  return choices.find((dropped) => dropped.length > 0) ?? [];
}

/** Gives nothing if the request has no such field. */
function withoutField(request: Outgoing, path: FieldPath): Outgoing | undefined {
  const isInItems = path[0] === PROTOCOLS[request.protocol].conversation;
  const items = isInItems ? (without(request.items, path.slice(1)) as Json[]) : request.items;
  const fields = isInItems ? request.fields : (without(request.fields, path) as Json);
  return items === request.items && fields === request.fields ? undefined : { ...request, items, fields };
}

const isBroken = (call: Json) => typeof call.arguments === "string" && !isObject(jsonOrText(call.arguments));

/** In Responses an item is the call, and in Chat Completions it lists them. */
const hasBrokenArguments = ({ items }: Outgoing) =>
  items.some((item) => isBroken(item) || objectsIn(item.tool_calls).some((call) => isBroken(objectIn(call.function))));

/** The model still sees what it wrote. */
function withJsonArguments(item: Json): Json {
  if (isBroken(item)) return { ...item, arguments: JSON.stringify({ invalid_json: item.arguments }) };
  if (isObject(item.function)) return { ...item, function: withJsonArguments(item.function) };
  return Array.isArray(item.tool_calls)
    ? { ...item, tool_calls: objectsIn(item.tool_calls).map(withJsonArguments) }
    : item;
}
