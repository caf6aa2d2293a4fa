/** Takes out of an agent's request what is unsafe, and names it. All the rest passes, known here or not. */
import type { Protocol } from "../../domain/agents/agent.ts";
import type { AgentRequest, Json } from "../../domain/agents/conversation.ts";
import { isObject, objectIn, objectsIn, stringIn } from "../../domain/agents/protocols/json.ts";
import { LIMIT_FIELDS } from "../reply-limit.ts";
import { isAgentsTool, isUnsafeBeta, isUnsafeContent, isUnsafeSetting } from "./unsafe.ts";

/** A request on its way to the provider. */
export interface Outgoing {
  protocol: Protocol;
  items: Json[];
  fields: Json;
  betas: string[];
}

/** The client writes these itself, from the run's settings and the agent's. `agent_state` is only for a resume. */
const SETTLED = new Set(["model", "stream_options", "temperature", "agent_state", ...LIMIT_FIELDS]);
/** As they are if nothing is said. */
const DEFAULTS: Json = { store: false, background: false, n: 1 };
/** These hold the agent's own words and schemas, in which any name may stand, or are screened in a way of their own. */
const KNOWN = new Set([
  ...["system", "instructions", "tools", "functions", "stop", "stop_sequences", "include", "context_management"],
  ...["response_format", "text", "output_config", "output_format", "reasoning", "thinking", "tool_choice"],
  ...["cache_control", "prompt_cache_key", "prompt_cache_options", "parallel_tool_calls"],
]);

/** Nearly every item, field of one and part is one of these, which have nowhere to hold an address. */
const PLAIN_ITEM = /^(message|reasoning|(function|custom_tool|local_shell|shell|apply_patch)_call(_output)?)$/;
const PLAIN_FIELD = /^(role|type|content|output|arguments|input|tool_calls|(tool_)?call_id|reasoning(_content)?)$/;
const PLAIN_PART = /^((input_|output_|reasoning_)?text|refusal|(redacted_)?thinking|tool_(use|result|reference))$/;

const LEFT_OUT = "[Left out: the model is sent nothing by reference, such as a URL or a file's id.]";

/** What it leaves out is added to `leftOut`. */
export function screenRequest({ protocol, items, fields, headers }: AgentRequest, leftOut: Set<string>): Outgoing {
  const screen = new Screen(protocol, leftOut);
  const betas = headers?.["anthropic-beta"]?.match(/[^\s,]+/g) ?? [];
  return {
    protocol,
    items: objectsIn(items).flatMap((item) => screen.item(item)),
    fields: screen.fields(fields),
    betas: betas.filter((beta) => screen.passes(!isUnsafeBeta(beta), `beta ${beta}`)),
  };
}

class Screen {
  constructor(
    private readonly protocol: Protocol,
    private readonly leftOut: Set<string>,
  ) {}

  passes(isSafe: boolean, name: string): boolean {
    if (!isSafe) this.leftOut.add(name);
    return isSafe;
  }

  /** A copy with the fields that are safe. The others are named after `label`. */
  private only(given: Json, isSafe: (name: string, value: unknown) => boolean, label: string): Json {
    const kept = Object.entries(given).filter(([name, value]) => this.passes(isSafe(name, value), label + name));
    return Object.fromEntries(kept);
  }

  fields(given: Json): Json {
    const said = Object.entries(given).filter(
      ([name, value]) => !SETTLED.has(name) && value !== null && value !== DEFAULTS[name],
    );
    const fields = Object.fromEntries(
      said.filter(([name, value]) => this.passes(KNOWN.has(name) || !isUnsafeSetting(name, value), name)),
    );
    const tools = this.tools(fields.tools);
    fields.tools = tools;
    if (tools.length === 0) fields.tools = fields.tool_choice = fields.parallel_tool_calls = undefined;
    if (fields.reasoning) fields.reasoning = this.reasoning(objectIn(fields.reasoning));
    fields.system = this.content(fields.system);
    if (fields.instructions && !this.passes(typeof fields.instructions === "string", "instructions")) {
      fields.instructions = undefined;
    }
    if (fields.context_management) fields.context_management = this.contextEdits(fields.context_management);
    return fields;
  }

  /** `mode` can choose a dearer model. */
  private reasoning(given: Json): Json {
    const isSafe = (name: string, value: unknown) => name === "max_tokens" || !isUnsafeSetting(name, value);
    return this.only(given, isSafe, "reasoning.");
  }

  /** The other kind of edit, compaction, is a call of its own that the usage leaves out. */
  private contextEdits(given: unknown): Json | undefined {
    if (!this.passes(this.protocol === "messages", "context_management")) return undefined;
    const edits = objectsIn(objectIn(given).edits).filter(({ type }) =>
      this.passes(stringIn(type).startsWith("clear_"), `edit ${stringIn(type)}`),
    );
    return { edits };
  }

  item(item: Json): Json[] {
    if (this.protocol === "responses") {
      const type = stringIn(item.type) || (item.role ? "message" : "item_reference");
      if (!PLAIN_ITEM.test(type) && !this.passes(!isUnsafeContent({ ...item, type }), `item ${type}`)) return [];
    }
    // `audio` is the id of a stored sound.
    const isSafe = (name: string, value: unknown) =>
      value === null || PLAIN_FIELD.test(name) || (name !== "audio" && !isUnsafeContent({ [name]: value }));
    const kept = this.only(item, isSafe, "messages.");
    if ("content" in kept) kept.content = this.content(kept.content);
    if ("output" in kept && kept.type !== "shell_call_output") kept.output = this.content(kept.output);
    if ("tools" in kept) kept.tools = this.tools(kept.tools);
    return [kept];
  }

  private tools(tools: unknown): Json[] {
    return objectsIn(tools)
      .filter((tool) => this.isOwnTool(tool))
      .map((tool) => ("tools" in tool ? { ...tool, tools: this.tools(tool.tools) } : tool))
      .map((tool) => (this.protocol === "chat" ? this.chatTool(tool) : tool));
  }

  private isOwnTool(tool: Json): boolean {
    const name = stringIn(tool.type) || Object.keys(tool)[0];
    return this.passes(isAgentsTool(tool, this.protocol === "messages"), `tool ${name}`);
  }

  /** Gemini takes its own tools as further keys of any other. */
  private chatTool(tool: Json): Json {
    return this.only(tool, (name) => /^(type|function|custom|cache_control)$/.test(name), "tool ");
  }

  private content(content: unknown): unknown {
    if (isObject(content)) return [this.part(content)];
    if (!Array.isArray(content)) return content;
    return content.map((part: unknown) => (isObject(part) ? this.part(part) : part));
  }

  private part(part: Json): Json {
    if (this.passes(this.isSafePart(part), `part ${stringIn(part.type)}`)) {
      return "content" in part ? { ...part, content: this.content(part.content) } : part;
    }
    return { type: this.protocol === "responses" ? "input_text" : "text", text: LEFT_OUT };
  }

  private isSafePart(part: Json): boolean {
    if (part.type !== "tool_addition") {
      const holdsMedia = "image_url" in part || "file" in part || "file_id" in part || "file_url" in part;
      return (PLAIN_PART.test(stringIn(part.type)) && !holdsMedia) || !isUnsafeContent(part);
    }
    const { type, definition } = objectIn(part.tool);
    return type === "tool_reference" || (isObject(definition) && this.isOwnTool(definition));
  }
}
