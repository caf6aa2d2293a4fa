/**
 * What of an agent's request may reach the provider. The agent is untrusted and the key is the user's, so these are lists
 * of what passes: a provider's next field or tool that reaches outside, stores state or has its own price is left out too.
 */
import type { Protocol } from "../../domain/agents/agent.ts";
import type { AgentRequest, Json } from "../../domain/agents/conversation.ts";
import { isObject, objectIn, objectsIn, stringIn } from "../../domain/agents/protocols/json.ts";

const SHARED = ["tools", "tool_choice", "top_p"];
const OPENAI = [...SHARED, "parallel_tool_calls", "reasoning", "prompt_cache_key", "prompt_cache_options"];
const SAMPLING = ["stop", "seed", "top_k", "frequency_penalty", "presence_penalty"];
const ANTHROPIC = [...SHARED, "system", "thinking", "stop_sequences", "top_k", "cache_control"];

/** The temperature and the limit are not here, as they are settled with the server. */
const FIELDS: Record<Protocol, string[]> = {
  chat: [...OPENAI, ...SAMPLING, "response_format", "verbosity", "reasoning_effort"],
  responses: [...OPENAI, "instructions", "text", "truncation", "include"],
  messages: [...ANTHROPIC, "output_config", "output_format", "context_management"],
};

/** `reasoning.mode` is left out: it can choose a dearer model. */
const REASONING = ["effort", "summary", "context", "max_tokens", "exclude", "enabled"];

/** Tools that the agent runs itself. One with no type is the agent's own in Messages. */
const OWN_TOOL = /^(|function|custom|namespace|local_shell|apply_patch|(bash|text_editor|memory)_\d+)$/;
const OWN_CALL = /^(function|custom_tool|local_shell|shell|apply_patch|tool_search)_(call|call_output|output)$/;
const OTHER_ITEM = /^(message|reasoning|additional_tools|compaction)$/;
const PLAIN_PART = /^((input_|output_|reasoning_)?text|refusal|(redacted_)?thinking|tool_(use|result|reference))$/;
const OUTSIDE_BETA =
  /mcp|code-execution|fast-mode|fallback|advisor|files-api|skills|web-|compact|oauth|threads|profiles/;

const LEFT_OUT = "[Left out: the model is sent nothing by reference, such as a URL or a file's id.]";

export function screenRequest({ protocol, items, fields, headers }: AgentRequest, keepsCacheMarks: boolean) {
  const screen = new Screen(protocol, keepsCacheMarks);
  const betas = (headers?.["anthropic-beta"] ?? "").split(",").map((beta) => beta.trim());
  const kept = betas.filter((beta) => /^[a-z\d.-]+$/.test(beta) && !OUTSIDE_BETA.test(beta));
  return {
    protocol,
    items: objectsIn(items).flatMap((item) => screen.item(item)),
    fields: screen.fields(fields),
    ...(kept.length > 0 && { headers: { "anthropic-beta": kept.join(",") } }),
  };
}

function only(names: string[], fields: Json): Json {
  return Object.fromEntries(Object.entries(fields).filter(([name]) => names.includes(name)));
}

class Screen {
  constructor(
    private readonly protocol: Protocol,
    private readonly keepsCacheMarks: boolean,
  ) {}

  fields(given: Json): Json {
    const fields = this.unmarked(only(FIELDS[this.protocol], given));
    const tools = this.tools(fields.tools);
    fields.tools = tools;
    if (tools.length === 0) fields.tools = fields.tool_choice = fields.parallel_tool_calls = undefined;
    if (fields.reasoning) fields.reasoning = only(REASONING, objectIn(fields.reasoning));
    fields.system = this.content(fields.system);
    if (typeof fields.instructions !== "string") fields.instructions = undefined;
    if (fields.context_management) {
      // The other kind of edit, compaction, is a call of its own that the usage leaves out.
      const { edits } = objectIn(fields.context_management);
      fields.context_management = { edits: objectsIn(edits).filter(({ type }) => stringIn(type).startsWith("clear_")) };
    }
    return fields;
  }

  item(item: Json): Json[] {
    if (this.protocol === "messages") return [{ role: item.role, content: this.content(item.content) }];
    if (this.protocol === "responses") {
      // With no type and no role, it refers to something stored.
      const type = stringIn(item.type) || (item.role ? "message" : "");
      if (!OWN_CALL.test(type) && !OTHER_ITEM.test(type)) return [];
    }
    const { audio, ...kept } = this.unmarked(item);
    if ("content" in kept) kept.content = this.content(kept.content);
    if ("output" in kept && kept.type !== "shell_call_output") kept.output = this.content(kept.output);
    if ("tools" in kept) kept.tools = this.tools(kept.tools);
    return [kept];
  }

  private tools(tools: unknown): Json[] {
    return objectsIn(tools)
      .filter((tool) => this.isOwnTool(tool))
      .map((tool) => this.unmarked("tools" in tool ? { ...tool, tools: this.tools(tool.tools) } : tool))
      .map((tool) => (this.protocol === "chat" ? only(["type", "function", "custom", "cache_control"], tool) : tool));
  }

  private isOwnTool({ type = "", execution, environment }: Json): boolean {
    if (this.protocol !== "messages" && !type) return false;
    if (type === "tool_search") return execution === "client";
    if (type === "shell") return !environment || objectIn(environment).type === "local";
    return type === null || (typeof type === "string" && OWN_TOOL.test(type));
  }

  private content(content: unknown): unknown {
    if (isObject(content)) return [this.part(content)];
    if (!Array.isArray(content)) return content;
    return content.map((part: unknown) => (isObject(part) ? this.part(part) : part));
  }

  private part(part: Json): Json {
    if (refersOutside(part) || !(PLAIN_PART.test(stringIn(part.type)) || holdsItsData(part))) {
      return { type: this.protocol === "responses" ? "input_text" : "text", text: LEFT_OUT };
    }
    return this.unmarked("content" in part ? { ...part, content: this.content(part.content) } : part);
  }

  private unmarked(marked: Json): Json {
    const { cache_control, prompt_cache_breakpoint, prompt_cache_key, prompt_cache_options, ...plain } = marked;
    return this.keepsCacheMarks ? marked : plain;
  }
}

/** The places where a part may have an image or a file, as data or as an address. */
function addressesIn({ image_url, file_data, file }: Json): unknown[] {
  const all = [isObject(image_url) ? image_url.url : image_url, file_data, objectIn(file).file_data];
  return all.filter((address) => address !== undefined && address !== null);
}

function refersOutside(part: Json): boolean {
  if (part.file_id || part.file_url || objectIn(part.file).file_id) return true;
  return addressesIn(part).some((address) => !stringIn(address).startsWith("data:"));
}

function holdsItsData(part: Json): boolean {
  const type = stringIn(part.type);
  if (type === "image" || type === "document") return /^(base64|text)$/.test(stringIn(objectIn(part.source).type));
  return /^(image_url|file|input_image|input_file)$/.test(type) && addressesIn(part).length > 0;
}
