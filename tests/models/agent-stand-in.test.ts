/** The stand-in refuses what the services refuse. Were it lax, the tests of agents would pass in vain. */
import { expect, onTestFinished, test } from "vitest";
import { startAgentProvider } from "../support/providers/agent-provider.ts";
import type { Block, Message, Service } from "../support/providers/agent-requests.ts";

const PATHS = { chat: "/v1/chat/completions", responses: "/v1/responses", messages: "/v1/messages" };
const user = { role: "user", content: "Go" };

/** A conversation of three steps with reasoning, and a way to send another in its place. */
async function converse(protocol: keyof typeof PATHS, model = "m", service?: Service) {
  const toolCalls = [{ name: "bash", arguments: { command: "ls" } }];
  const provider = await startAgentProvider(({ step }) => ({ reasoning: `Step ${step}.`, toolCalls }), service);
  onTestFinished(provider.close);
  const send = async (items: object[], fields = {}) => {
    const body = JSON.stringify({ model, [protocol === "responses" ? "input" : "messages"]: items, ...fields });
    return (await fetch(provider.url + PATHS[protocol], { method: "POST", body })).text();
  };
  const items: Message[] = [{ ...user }];
  for (let step = 0; step < (service === "groq" ? 1 : 3); step++) {
    const { choices, output, content } = JSON.parse(await send(items));
    const id = `call_${step}_0`;
    if (choices) items.push(choices[0].message, { role: "tool", tool_call_id: id, content: "a.c" });
    if (output) items.push(...output, { type: "function_call_output", call_id: id, output: "a.c" });
    const result = { type: "tool_result", tool_use_id: id, content: "a.c" };
    if (content) items.push({ role: "assistant", content }, { role: "user", content: [result] });
  }
  expect(provider.refusals).toEqual([]);
  return { items, send };
}

const blocks = (message: Message) => message.content as Block[];
type Edit = (items: Message[]) => unknown;

test.each<[keyof typeof PATHS, string, Edit]>([
  ["messages", "bound to a different", (items) => (items[0].content = "Go on")],
  ["messages", "bound to a different", (items) => (blocks(items[4])[0].content = "b.c")],
  ["messages", "bound to a different", (items) => items.splice(1, 2)],
  ["messages", "bound to a different", (items) => blocks(items[3]).shift()],
  ["messages", "Invalid `signature`", (items) => (blocks(items[1])[0].thinking = "Other words.")],
  ["messages", "without `tool_result`", (items) => (items[6] = user)],
  ["messages", "non-empty content", (items) => items.push({ role: "assistant", content: [] }, user)],
  ["responses", "could not be verified", (items) => (items[1].encrypted_content += "0")],
  ["responses", "required following item", (items) => items.splice(2, 2, user)],
  ["responses", "No tool output", (items) => items.pop()],
  ["responses", "as JSON", (items) => (items[2].arguments = '{"command')],
  ["chat", "missing a thought_signature", (items) => delete items[3].tool_calls?.[0].extra_content],
  ["chat", "must be followed by tool messages", (items) => items.splice(2, 1)],
  ["chat", "either content or tool_calls", (items) => items.push({ role: "assistant", content: "" }, user)],
  ["chat", "as JSON", (items) => Object.assign(items[1].tool_calls?.[0].function ?? {}, { arguments: "{" })],
])("%s refuses an edited history: %s (%#)", async (protocol, words, edit) => {
  const { items, send } = await converse(protocol, protocol === "chat" ? "gemini-3-pro" : "m");
  expect(await send(items)).toContain("Step 3.");
  edit(items);
  expect(await send(items)).toContain(words);
});

test("Claude's thinking outlasts a cache mark and the loss of earlier thinking, but not another system prompt", async () => {
  const { items, send } = await converse("messages");
  items[0].content = [{ type: "text", text: "Go", cache_control: { type: "ephemeral" } }];
  blocks(items[1]).shift();
  expect(await send(items)).toContain("Step 3.");
  expect(await send(items, { system: "Be brief." })).toContain("bound to a different");
});

test("Claude's thinking is bound behind OpenRouter too", async () => {
  const { items, send } = await converse("chat", "anthropic/claude-opus-5.5", "openrouter");
  items[2].content = "b.c";
  expect(await send(items)).toContain("bound to a different");
});

test("Groq refuses its own `channel`, and Mistral a `reasoning_content`", async () => {
  const groq = await converse("chat", "m", "groq");
  expect(await groq.send(groq.items)).toContain("property 'channel' is unsupported");
  const { items, send } = await converse("chat", "m", "mistral");
  expect(await send([user, { ...items[1], reasoning_content: "Hmm." }, items[2]])).toContain("extra_forbidden");
});
