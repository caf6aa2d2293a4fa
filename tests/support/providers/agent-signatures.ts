/**
 * What a provider signs or encrypts. A signature is made of checksums, so checking one needs no memory of the call that
 * gave it, and one pass over a conversation checks them all.
 *
 * Claude's rules are those of Anthropic's "Preserved thinking", to which any model is held here: a block is bound to the
 * system prompt, the tools, the messages and the thinking before it. Cache marks do not count, and thinking may be taken
 * away from the front.
 */
import { crc32 } from "node:zlib";
import type { Block, Message, ProviderCall } from "./agent-requests.ts";

/** Keys in any order, and a null, are the same to a provider. */
function checksum(value: unknown, sum = 0): number {
  if (typeof value !== "object" || value === null) return crc32(`${String(value)}\0`, sum);
  const fields = value as Record<string, unknown>;
  for (const name of Array.isArray(value) ? value.keys() : Object.keys(fields).sort()) {
    if (name !== "cache_control" && fields[name] !== null) sum = checksum(fields[name], sum);
  }
  return sum;
}

export const blocksIn = (content: unknown): Block[] =>
  typeof content === "string" ? [{ type: "text", text: content }] : ((content ?? []) as Block[]);

function blockChecksum(block: Block, sum: number): number {
  if (block.type === "text") return checksum(block.text, sum);
  if (block.type === "tool_use") return checksum([block.id, block.name, block.input], sum);
  if (block.type !== "tool_result") return checksum(block, sum);
  return blocksIn(block.content).reduce((all, inner) => blockChecksum(inner, all), checksum(block.tool_use_id, sum));
}

/** Anthropic takes Claude Code's attribution out before the model sees it. */
function openingChecksum({ system, tools = [] }: ProviderCall["body"]): number {
  const said = blocksIn(system).filter(({ text }) => !text?.startsWith("x-anthropic-billing-header:"));
  const loaded = (tools as { defer_loading?: boolean }[]).filter((tool) => !tool.defer_loading);
  return checksum([said.map(({ text }) => text), loaded.map((tool) => checksum(tool)).sort()]);
}

const BOUND_ELSEWHERE =
  ' The block is bound to a different conversation. Remove the block, or set `thinking.block_binding.prefix_mismatch_behavior` to "drop_block".';

interface Thinking {
  /** Each block that would be refused: where it is, and the provider's words. */
  faults: { signature: string; message: string; isMismatch: boolean }[];
  /** The signature of a block that comes next. */
  sign(thought: string): string;
}

export const isClaudeAtOpenRouter = ({ service, model }: ProviderCall) =>
  service === "openrouter" && /claude/.test(model);

/** As OpenRouter passes a message of Chat Completions on to Claude. */
function asClaudes({ role, content, tool_calls = [], tool_call_id, reasoning_details = [] }: Message): Message {
  if (role === "tool") return { role: "user", content: [{ type: "tool_result", tool_use_id: tool_call_id, content }] };
  const thoughts = reasoning_details.map(({ text, signature }) => ({ type: "thinking", thinking: text, signature }));
  const calls = tool_calls.map(({ id, function: input }) => ({ type: "tool_use", id, input }));
  return { role, content: [...thoughts, ...blocksIn(content || []), ...calls] };
}

export function readThinking({ body, protocol }: ProviderCall): Thinking {
  const messages = protocol === "chat" ? (body.messages as Message[]).map(asClaudes) : (body.messages as Message[]);
  const faults: Thinking["faults"] = [];
  let [prefix, previous, role] = [openingChecksum(body), 0, ""];
  const turnTo = (next: string) => {
    // Messages of one role in a row are one turn.
    if (next !== role) prefix = checksum((role = next), prefix);
  };
  for (const [at, message] of messages.entries()) {
    turnTo(message.role ?? "");
    for (const [index, block] of blocksIn(message.content).entries()) {
      if (block.type !== "thinking") {
        if (block.type !== "redacted_thinking") prefix = blockChecksum(block, prefix);
        continue;
      }
      const { signature = "", thinking } = block;
      const [, own, before, follows] = signature.split("-").map(Number);
      const isOwn = own === checksum(thinking);
      if (!isOwn || before !== prefix || (previous !== 0 && follows !== previous)) {
        const invalid = `messages.${at}.content.${index}: Invalid \`signature\` in \`thinking\` block.`;
        faults.push({ signature, message: isOwn ? invalid + BOUND_ELSEWHERE : invalid, isMismatch: isOwn });
      }
      previous = checksum(signature);
    }
  }
  turnTo("assistant");
  return { faults, sign: (thought) => `signature-${checksum(thought)}-${prefix}-${previous}` };
}

/** OpenAI's encrypted reasoning and Gemini's thought signature belong to one item, wherever that stands. */
export const seal = (kind: "encrypted" | "signature", id: string): string => `${kind}-${id}-${checksum(id)}`;

/** The id that it was made for, unless it has been changed. */
export function unseal(sealed: string): string | undefined {
  const [, id = "", sum] = /^\w+-(.*)-(\d+)$/.exec(sealed) ?? [];
  return Number(sum) === checksum(id) ? id : undefined;
}
