/**
 * What an agent may not ask of the provider, since it is untrusted and the key is the user's: anything that reaches the
 * network, another model, stored state or the account. Names are judged by their words, so next year's are caught too.
 */
import type { Json } from "../../domain/agents/conversation.ts";
import { isObject, objectIn, stringIn } from "../../domain/agents/protocols/json.ts";

const anyWord = (...lists: string[]) => new RegExp(`(^|_)(${lists.join(" ").replaceAll(" ", "|")})(e?s)?(_|$)`);

const NETWORK =
  "web search url uri mcp plugin server endpoint host proxy callback webhook source grounding retrieval tool";
const OTHER_MODEL =
  "model provider route routing fallback preset advisor agent lora moderation guardrail safeguard compaction";
const STORED = "store background conversation thread session container file skill cached slot retention alive kv id";
const ACCOUNT = "user account organization project workspace profile billing metadata tag label trace identifier geo";
/** These change the price, or get round the limit on a reply. */
const PRICE = "tier speed priority best prediction predict max min eos retries modalities audio image";
/** These would carry anything past the other rules. */
const WRAPPER = "api key auth secret credential header extra beta anthropic litellm";

const UNSAFE_WORD = anyWord(NETWORK, OTHER_MODEL, STORED, ACCOUNT, PRICE, WRAPPER);
/** Unsafe as a whole name only: `top_n_sigma` and `chat_template_kwargs` are harmless. */
const UNSAFE_NAME = /^(n|prompt|chat_template|options|mode|diagnostics)$/;
const SAFE_NAME = /^(min_p|stop_token_ids)$/;
const ADDRESS = /^\s*[a-z][a-z\d+.-]*:\/\//i;

const inSnakeCase = (name: string) => name.replace(/(?<=[a-z])(?=[A-Z])|\W/g, "_").toLowerCase();

/** For a setting that is not known to be safe. */
export function isUnsafeSetting(name: string, value: unknown): boolean {
  const words = inSnakeCase(name);
  if (UNSAFE_NAME.test(words) || (UNSAFE_WORD.test(words) && !SAFE_NAME.test(words))) return true;
  if (typeof value === "string") return ADDRESS.test(value);
  if (typeof value !== "object" || value === null) return false;
  return Object.entries(value).some(([inner, held]) => isUnsafeSetting(inner, held));
}

/** The provider's own tools at work, and pointers to what it has stored. */
const UNSAFE_TYPE =
  /^(server_tool|mcp|web_|file_search|code_|image_generation|multi_agent|advisor|container|fallback)|code_execution|^(item_reference|compaction_trigger)$/;
/** What the model reads or wrote, where an address is only text. */
const WORDS = new Set(["text", "content", "output", "arguments", "input", "thinking", "summary", "annotations"]);
const POINTER = /(^|_)(url|uri|file_data)s?$|(file|container|response|conversation|store)_ids?$|^model$/;

/** For an item, or a part of its content. Those in its own `content`, `output` and `tools` are judged one by one. */
export function isUnsafeContent({ content, output, tools, ...own }: Json): boolean {
  const { type, data } = objectIn(own.source);
  const isStored = isObject(own.source) && !(typeof data === "string" && /^(base64|text)$/.test(stringIn(type)));
  return isStored || UNSAFE_TYPE.test(stringIn(own.type)) || pointsOutside("", own);
}

function pointsOutside(name: string, value: unknown): boolean {
  if (typeof value === "string") {
    return POINTER.test(name) ? value !== "" && !value.startsWith("data:") : ADDRESS.test(value);
  }
  if (Array.isArray(value)) return value.some((each) => pointsOutside(name, each));
  return Object.entries(objectIn(value)).some(([inner, held]) => !WORDS.has(inner) && pointsOutside(inner, held));
}

/** Those that the agent runs itself. One with no type is such in Messages. A tool of any other type is the provider's. */
export function isAgentsTool({ type = "", execution, environment }: Json, mayLackType: boolean): boolean {
  if (!type) return mayLackType;
  if (type === "tool_search") return execution === "client";
  if (type === "shell") return !environment || objectIn(environment).type === "local";
  return /^(function|custom|namespace|local_shell|apply_patch|(bash|text_editor|memory)_\d+)$/.test(stringIn(type));
}

export const isUnsafeBeta = (beta: string): boolean =>
  !/^[a-z\d.-]+$/.test(beta) ||
  /mcp|code-execution|fast-mode|fallback|advisor|files-api|skills|web-|compact|oauth|threads|profiles/.test(beta);
