/** What the stand-in understands of a request, for a script to choose its answer by. */
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { json } from "node:stream/consumers";
import { PATHS } from "./provider-server.ts";

/** Those with ways of their own. Groq and Mistral must be named; the others are told by their paths. */
export type Service = "groq" | "mistral" | "openrouter" | "bedrock" | "vertex";

export interface ProviderCall {
  service?: Service;
  protocol: "chat" | "responses" | "messages";
  /** With its query. */
  path: string;
  model: string;
  streams: boolean;
  /** How many assistant turns the conversation has so far: 0 in its first call. */
  step: number;
  system: string;
  /** All that the user said, joined. */
  user: string;
  /** What the tools gave, in order. */
  results: string[];
  /** The tools on offer, with the JSON schema of each one's arguments. */
  tools: { name: string; properties: Record<string, { type?: string }>; required: string[] }[];
  body: Record<string, unknown>;
  headers: IncomingHttpHeaders;
  /** When it arrived, as `Date.now()`. */
  at: number;
}

export interface Block {
  type?: string;
  text?: string;
  content?: Content;
  id?: string;
  name?: string;
  input?: unknown;
  tool_use_id?: string;
  thinking?: string;
  signature?: string;
  cache_control?: object;
}

/** A message of any protocol, or an item of Responses. */
export interface Message {
  role?: string;
  type?: string;
  content?: Content;
  output?: Content;
  tools?: Tool[];
  id?: string;
  call_id?: string;
  arguments?: string;
  encrypted_content?: string;
  reasoning_details?: { text?: string; signature?: string }[];
  tool_call_id?: string;
  tool_calls?: {
    id: string;
    function?: { name: string; arguments: string };
    extra_content?: { google?: { thought_signature?: string } };
  }[];
}

type Content = string | Block[] | null | undefined;
type Schema = Partial<Pick<ProviderCall["tools"][number], "properties" | "required">>;
type Tool = {
  name?: string;
  type?: string;
  function?: Tool;
  tools?: Tool[];
  parameters?: Schema;
  input_schema?: Schema;
};

const textOf = (content: Content): string =>
  typeof content === "string" ? content : (content ?? []).map(({ text }) => text ?? "").join("");

const isAssistants = (item?: Message) => item?.role === "assistant" || /^reasoning$|_call$/.test(item?.type ?? "");

function resultsIn({ role, type, content, output }: Message): string[] {
  if (role === "tool") return [textOf(content)];
  if (type?.endsWith("_call_output")) return [textOf(output)];
  const blocks = Array.isArray(content) ? content : [];
  return blocks.filter((block) => block.type === "tool_result").map((block) => textOf(block.content));
}

function described(tool: Tool): ProviderCall["tools"] {
  if (tool.tools) return tool.tools.flatMap(described);
  const { name, parameters, input_schema } = tool.function ?? tool;
  const { properties = {}, required = [] } = parameters ?? input_schema ?? {};
  return [{ name: name ?? tool.type ?? "", properties, required }];
}

function serviceAt(path: string): Service | undefined {
  if (path.startsWith("/api/v1/")) return "openrouter";
  if (path.endsWith("/invoke-with-response-stream")) return "bedrock";
  return path.includes("/projects/") ? "vertex" : undefined;
}

export async function readCall(request: IncomingMessage, service?: Service): Promise<ProviderCall | undefined> {
  const path = request.url ?? "";
  const route = PATHS.find(([pattern]) => pattern.test(path.split("?")[0] ?? ""))?.[1];
  if (!route) return undefined;
  const body = (await json(request)) as Record<string, unknown>;
  const listed = body.input ?? body.messages;
  const items = (typeof listed === "string" ? [{ role: "user", content: listed }] : listed) as Message[];
  const said = (...roles: string[]) =>
    items.filter(({ role = "" }) => roles.includes(role)).map(({ content }) => textOf(content));
  const system = [textOf((body.instructions ?? body.system) as Content), ...said("system", "developer")];
  return {
    service: service ?? serviceAt(path),
    protocol: route === "anthropic" ? "messages" : route,
    path,
    // Bedrock and Vertex take the model from the path.
    model: String(body.model ?? decodeURIComponent(/\/models?\/(.*)[/:]/.exec(path)?.[1] ?? "")),
    streams: body.stream === true || path.endsWith("-stream"),
    step: items.filter((item, index) => isAssistants(item) && !isAssistants(items[index - 1])).length,
    system: system.filter(Boolean).join("\n"),
    user: said("user").filter(Boolean).join("\n"),
    results: items.flatMap(resultsIn),
    tools: [...((body.tools ?? []) as Tool[]), ...items.flatMap(({ tools }) => tools ?? [])].flatMap(described),
    body,
    headers: request.headers,
    at: Date.now(),
  };
}
