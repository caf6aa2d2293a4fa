/** The three protocols that an agent may speak: reading its requests, and writing what it is answered. */
import { Protocol } from "../agent.ts";
import type { AgentRequest, Json, Turn } from "../conversation.ts";
import { chat } from "./chat.ts";
import type { AssistantTurn, Format } from "./format.ts";
import { isObject } from "./json.ts";
import { messages } from "./messages.ts";
import { responses } from "./responses.ts";

export type { AssistantTurn };

const FORMATS: Record<Protocol, Format> = { chat, responses, messages };

export const PROTOCOL_NAMES: Record<Protocol, string> = {
  chat: "Chat Completions",
  responses: "Responses",
  messages: "Messages",
};

/** Far beyond any real request, and far short of what would overflow the stack of whoever walks one. */
const DEEPEST = 100;

/** The agent's own mistake, to be answered with a 400. */
export class BadAgentRequest extends Error {
  override readonly name = "BadAgentRequest";
}

/** `url` is a request's path, with or without its query. */
export function protocolOfPath(url: string): Protocol | undefined {
  const path = url.split("?")[0]?.replace(/\/$/, "") ?? "";
  return Protocol.options.find((protocol) => FORMATS[protocol].path.test(path));
}

/** `body` is the request's text, or its parsed JSON. Throws `BadAgentRequest`. */
export function parseRequest(
  protocol: Protocol,
  body: unknown,
  headers: Record<string, string | string[] | undefined> = {},
): { request: AgentRequest; streams: boolean } {
  const parsed = typeof body === "string" ? parseJson(body) : body;
  if (!isObject(parsed)) throw new BadAgentRequest("The request's body must be a JSON object.");
  if (isDeeperThan(DEEPEST, parsed)) throw new BadAgentRequest(`The request is nested more than ${DEEPEST} deep.`);

  const { conversation } = FORMATS[protocol];
  const { [conversation]: given, stream, ...fields } = parsed;
  const items = protocol === "responses" && typeof given === "string" ? [{ role: "user", content: given }] : given;
  if (!Array.isArray(items) || items.length === 0 || !items.every(isObject)) {
    throw new BadAgentRequest(`"${conversation}" must be a list of one or more objects.`);
  }
  const stateful = ["previous_response_id", "conversation"].find((name) => protocol === "responses" && fields[name]);
  if (stateful) {
    throw new BadAgentRequest(`"${stateful}" cannot be used, as nothing is stored: send the whole conversation.`);
  }

  const betas = protocol === "messages" ? [headers["anthropic-beta"] ?? []].flat().join(",") : "";
  const request = { protocol, items, fields, ...(betas && { headers: { "anthropic-beta": betas } }) };
  return { request, streams: stream === true };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new BadAgentRequest("The request's body is not JSON.");
  }
}

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}

/** A whole answer as the server-sent events from which a client rebuilds it. */
export function streamOf(protocol: Protocol, body: Json, request?: AgentRequest): string {
  return FORMATS[protocol].stream(body, request);
}

/** Keeps a stream alive. It may come before the first event. */
export const pingOf = (protocol: Protocol): string => FORMATS[protocol].ping;

/** `code` is for OpenAI's protocols, such as `context_length_exceeded`. */
export function errorBody(protocol: Protocol, status: number, message: string, code?: string): Json {
  return FORMATS[protocol].errorBody(status, message, code);
}

/** An error for a stream that has begun. `body` is from `errorBody`, or that of an answer whose status is not 200. */
export const errorEvent = (protocol: Protocol, body: Json): string => FORMATS[protocol].errorEvent(body);

/** The conversation so far, the system prompt first. It never throws, whatever the agent sent. */
export const turnsOf = (request: AgentRequest): Turn[] => FORMATS[request.protocol].turns(request);

/** What the model said, as `turnsOf` will give it once the agent has sent it back. It is empty for an error's body. */
export const answerTurn = (protocol: Protocol, body: Json): AssistantTurn => FORMATS[protocol].answerTurn(body);
