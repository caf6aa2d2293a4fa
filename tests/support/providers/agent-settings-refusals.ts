/** The fields and betas that each service refuses, from its API reference and its users' reports. */
import type { Refusal } from "./agent-refusals.ts";
import type { Message, ProviderCall } from "./agent-requests.ts";
import { blocksIn } from "./agent-signatures.ts";

const names = (text: string) => new Set(text.split(/\s+/));
const others = (known: Set<string>, fields: object) => Object.keys(fields).filter((name) => !known.has(name));
const invalid = (message: string, param?: string): Refusal => ({
  status: 400,
  body: { error: { type: "invalid_request_error", message, param } },
});

const CHAT = `model messages temperature top_p max_tokens stream stream_options stop metadata response_format tools
  tool_choice parallel_tool_calls presence_penalty frequency_penalty n reasoning_effort`;
const MESSAGE = "role content name tool_calls tool_call_id";

const GROQ = {
  fields: names(`${CHAT} max_completion_tokens seed user service_tier reasoning_format include_reasoning`),
  message: names(`${MESSAGE} reasoning function_call`),
};
const MISTRAL = {
  fields: names(`${CHAT} random_seed prediction prompt_mode safe_prompt`),
  message: names(`${MESSAGE} prefix`),
};

function* groq({ body }: ProviderCall) {
  for (const name of others(GROQ.fields, body)) yield invalid(`property '${name}' is unsupported`);
  for (const [at, message] of (body.messages as Message[]).entries()) {
    for (const name of others(GROQ.message, message)) {
      const broken = `('messages.${at}' : property '${name}' is unsupported)`;
      yield invalid(`'messages.${at}' : for 'role:${message.role}' the following must be satisfied[${broken}]`);
    }
  }
}

function* mistral({ body }: ProviderCall) {
  const inMessages = (body.messages as Message[]).flatMap((message, at) =>
    others(MISTRAL.message, message).map((name) => ["messages", at, message.role, name]),
  );
  const detail = [...others(MISTRAL.fields, body).map((name) => [name]), ...inMessages].map((path) => ({
    type: "extra_forbidden",
    loc: ["body", ...path],
    msg: "Extra inputs are not permitted",
  }));
  if (detail.length === 0) return;
  yield { status: 422, body: { object: "error", message: { detail }, type: "invalid_request_error" } };
}

function* chat(call: ProviderCall) {
  const { body, model, service, tools } = call;
  if (service === "groq") yield* groq(call);
  if (service === "mistral") yield* mistral(call);
  // Behind OpenRouter's Chat Completions is OpenAI's Responses, so its names for these models are not meant.
  if (/^gpt-(5\.[6-9]|[6-9])/.test(model) && tools.length > 0 && body.reasoning_effort !== "none") {
    const message = `Function tools with reasoning_effort are not supported for ${model} in /v1/chat/completions. To use function tools, use /v1/responses or set reasoning_effort to 'none'.`;
    yield invalid(message, "reasoning_effort");
  }
}

const RESPONSES = names(`background client_metadata context_management conversation include input instructions
  max_output_tokens max_tool_calls metadata model moderation parallel_tool_calls previous_response_id prompt
  prompt_cache_key prompt_cache_options prompt_cache_retention reasoning safety_identifier service_tier store stream
  stream_options temperature text tool_choice tools top_logprobs top_p truncation user`);

function* responses({ body, service }: ProviderCall) {
  if (service === "openrouter") return;
  for (const name of others(RESPONSES, body)) yield invalid(`Unknown parameter: '${name}'.`, name);
}

const MESSAGES = names(`max_tokens messages model cache_control container context_management inference_geo mcp_servers
  metadata output_config output_format service_tier speed stop_sequences stream system temperature thinking tool_choice
  tools top_k top_p anthropic_version anthropic_beta`);

const ON_BOTH_CLOUDS = `context-1m-2025-08-07 context-management-2025-06-27 interleaved-thinking-2025-05-14
  tool-search-tool-2025-10-19 token-efficient-tools-2025-02-19 fine-grained-tool-streaming-2025-05-14
  output-128k-2025-02-19 computer-use-2025-01-24 thinking-binding-controls-2026-08-01 thinking-display-updates-2026-08-18`;
const BEDROCK_BETAS = names(`${ON_BOTH_CLOUDS} effort-2025-11-24 tool-examples-2025-10-29`);
const VERTEX_BETAS = names(`${ON_BOTH_CLOUDS} claude-code-20250219 web-search-2025-03-05`);

function* messages({ body, headers, service, system }: ProviderCall) {
  const inHeader = String(headers["anthropic-beta"] ?? "").match(/[^\s,]+/g) ?? [];
  const betas = (body.anthropic_beta ?? inHeader) as string[];
  if (service === "bedrock" && betas.some((beta) => !BEDROCK_BETAS.has(beta))) {
    yield { status: 400, body: { message: "invalid beta flag" } };
  }
  if (service === "bedrock" && system.includes("x-anthropic-billing-header")) {
    yield invalid("x-anthropic-billing-header is a reserved keyword and may not be used in the system prompt.");
  }
  const unexpected = betas.filter((beta) => !VERTEX_BETAS.has(beta)).map((beta) => `\`${beta}\``);
  if (service === "vertex" && unexpected.length > 0) {
    yield invalid(`Unexpected value(s) ${unexpected.join(", ")} for the \`anthropic-beta\` header.`);
  }

  const extra = (path: string) => invalid(`${path}: Extra inputs are not permitted`);
  const lacks = (beta: string) => !betas.some((each) => each.startsWith(beta));
  yield* others(MESSAGES, body).map(extra);
  if (body.context_management && lacks("context-management")) yield extra("context_management");
  if ("block_binding" in Object(body.thinking) && lacks("thinking-binding")) yield extra("thinking.block_binding");
  const tools = (body.tools ?? []) as { cache_control?: object; input_examples?: unknown }[];
  const hasExamples = tools.findIndex((tool) => tool.input_examples);
  if (hasExamples >= 0 && (service === "bedrock" || service === "vertex") && lacks("tool-examples")) {
    yield extra(`tools.${hasExamples}.custom.input_examples`);
  }
  const said = (body.messages as Message[]).flatMap(({ content }) => blocksIn(content));
  const marks = [body, ...tools, ...blocksIn(body.system), ...said].flatMap((each) => each.cache_control ?? []);
  if (marks.length > 4)
    yield invalid(`A maximum of 4 blocks with cache_control may be provided. Found ${marks.length}.`);
  if (marks.some((mark) => "scope" in Object(mark)) && lacks("prompt-caching-scope")) {
    yield extra("system.0.cache_control.ephemeral.scope");
  }
}

export function refusedSettings(call: ProviderCall): Refusal | undefined {
  const [first] = { chat, responses, messages }[call.protocol](call);
  return first;
}
