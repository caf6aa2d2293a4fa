/** The three protocols that an agent may speak: reading its requests, and writing what it is answered. */
import { Protocol } from "../agent.ts";
import type { AgentRequest, ParsedRequest, ProtocolFormat, Turn } from "../conversation.ts";
import { chat } from "./chat.ts";
import { isObject, jsonOrText, stringIn } from "./json.ts";
import { messages } from "./messages.ts";
import { responses } from "./responses.ts";

export const PROTOCOLS: Record<Protocol, ProtocolFormat> = { chat, responses, messages };

/** Far beyond any real request, and far short of what would overflow the stack of whoever walks one. */
const DEEPEST = 100;

/** The agent's own mistake, to be answered with a 400. */
export class BadAgentRequest extends Error {
  override readonly name = "BadAgentRequest";
}

/** `url` is a request's path, with or without its query. */
export function protocolOfPath(url: string): Protocol | undefined {
  const path = url.split("?")[0]?.replace(/\/$/, "") ?? "";
  return Protocol.options.find((protocol) => PROTOCOLS[protocol].path.test(path));
}

/** Throws `BadAgentRequest`. */
export function parseRequest(protocol: Protocol, body: string, headers: Record<string, unknown> = {}): ParsedRequest {
  const parsed = jsonOrText(body);
  if (parsed === body) throw new BadAgentRequest("The request's body is not JSON.");
  if (!isObject(parsed)) throw new BadAgentRequest("The request's body must be a JSON object.");
  if (isDeeperThan(DEEPEST, parsed)) throw new BadAgentRequest(`The request is nested more than ${DEEPEST} deep.`);

  const { conversation } = PROTOCOLS[protocol];
  const { [conversation]: given, stream, ...fields } = parsed;
  const items = protocol === "responses" && typeof given === "string" ? [{ role: "user", content: given }] : given;
  if (!Array.isArray(items) || items.length === 0 || !items.every(isObject)) {
    throw new BadAgentRequest(`"${conversation}" must be a list of one or more objects.`);
  }
  const stateful = ["previous_response_id", "conversation"].find((name) => protocol === "responses" && fields[name]);
  if (stateful) {
    throw new BadAgentRequest(`"${stateful}" cannot be used, as nothing is stored: send the whole conversation.`);
  }

  const betas = protocol === "messages" ? stringIn(headers["anthropic-beta"]) : "";
  const request = { protocol, items, fields, ...(betas && { headers: { "anthropic-beta": betas } }) };
  return { request, streams: stream === true };
}

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}

export const readTurns = (request: AgentRequest): Turn[] => PROTOCOLS[request.protocol].turns(request);
