/** What an agent is answered, as the official SDKs read it, and how its requests read back. The words are scripted. */
import { Anthropic } from "@anthropic-ai/sdk";
import { OpenAI } from "openai";
import { describe, expect, onTestFinished, test } from "vitest";
import { Protocol } from "../../src/domain/agents/agent.ts";
import type { Json } from "../../src/domain/agents/conversation.ts";
import {
  BadAgentRequest,
  parseRequest,
  protocolOfPath,
  PROTOCOLS,
  readTurns,
} from "../../src/domain/agents/protocols/index.ts";
import { startAgentProvider } from "../support/providers/agent-provider.ts";

const PATHS = { chat: "/v1/chat/completions", responses: "/v1/responses", messages: "/v1/messages?beta=true" };
const user = { role: "user" as const, content: "Go" };
const asked = { model: "m", max_tokens: 9, messages: [user] };

async function scriptedAnswer(protocol: Protocol): Promise<Json> {
  const toolCalls = ["ls", "echo 'é\n'"].map((command) => ({ name: "bash", arguments: { command } }));
  const provider = await startAgentProvider(() => ({ text: "Looking.", reasoning: "Hmm.", toolCalls }));
  onTestFinished(provider.close);
  const body = JSON.stringify(protocol === "responses" ? { model: "m", input: [user] } : asked);
  const response = await fetch(provider.url + PATHS[protocol], { method: "POST", body });
  return (await response.json()) as Json;
}

function rebuiltBySdk(protocol: Protocol, events: string): Promise<unknown> {
  const fetch = () => Promise.resolve(new Response(events, { headers: { "content-type": "text/event-stream" } }));
  const options = { apiKey: "unused", baseURL: "http://127.0.0.1", fetch };
  if (protocol === "messages") return new Anthropic(options).messages.stream(asked).finalMessage();
  if (protocol === "chat") return new OpenAI(options).chat.completions.stream(asked).finalChatCompletion();
  return new OpenAI(options).responses.stream({ model: "m", input: "Go" }).finalResponse();
}

function nextRequest(protocol: Protocol, answer: Json): Json {
  if (protocol === "responses") {
    const result = { type: "function_call_output", call_id: "call_0_0", output: "main.c" };
    return { instructions: "Be exact.", input: [user, ...(answer.output as Json[]), result] };
  }
  if (protocol === "messages") {
    const result = { role: "user", content: [{ type: "tool_result", tool_use_id: "call_0_0", content: "main.c" }] };
    return { system: "Be exact.", messages: [user, { role: "assistant", content: answer.content }, result] };
  }
  const result = { role: "tool", tool_call_id: "call_0_0", content: "main.c" };
  return { messages: [{ role: "system", content: "Be exact." }, user, (answer.choices as Json[])[0].message, result] };
}

describe.each(Protocol.options)("%s", (protocol) => {
  const conversation = protocol === "responses" ? "input" : "messages";

  test("is told by its path", () => {
    expect(protocolOfPath(PATHS[protocol])).toBe(protocol);
    expect(protocolOfPath(PATHS[protocol].replace(/\?.*|$/, "/count_tokens"))).toBeUndefined();
  });

  test.each([true, false])("the SDK rebuilds the whole answer after pings (usage asked for: %s)", async (wanted) => {
    const answer = await scriptedAnswer(protocol);
    const request = { protocol, items: [user], fields: { stream_options: { include_usage: wanted } } };
    const events = PROTOCOLS[protocol].ping.repeat(2) + PROTOCOLS[protocol].stream(answer, request);
    expect(await rebuiltBySdk(protocol, events)).toMatchObject(answer);
  });

  test("the SDK throws an error that comes after a ping", async () => {
    const events =
      PROTOCOLS[protocol].ping + PROTOCOLS[protocol].errorEvent(PROTOCOLS[protocol].errorBody(400, "No more calls."));
    await expect(rebuiltBySdk(protocol, events)).rejects.toThrow("No more calls.");
  });

  test("an answer that is sent back reads as the same turn", async () => {
    const answer = await scriptedAnswer(protocol);
    const said = PROTOCOLS[protocol].answerTurn(answer);
    expect(said).toMatchObject({
      text: "Looking.",
      reasoning: "Hmm.",
      toolCalls: [{ name: "bash" }, { name: "bash" }],
    });
    expect(readTurns(parseRequest(protocol, JSON.stringify(nextRequest(protocol, answer))).request)).toEqual([
      { role: "system", text: "Be exact." },
      { role: "user", text: "Go" },
      said,
      { role: "tool", callId: "call_0_0", text: "main.c" },
    ]);
  });

  test.each([
    ["{", "not JSON"],
    ["[]", "a JSON object"],
    ["{}", conversation],
    [`{"${conversation}":[null]}`, "objects"],
    [`{"a":${"[".repeat(200)}${"]".repeat(200)}}`, "nested"],
  ])("a bad request is refused with the cause (%#)", (body, cause) => {
    expect(() => parseRequest(protocol, body)).toThrow(BadAgentRequest);
    expect(() => parseRequest(protocol, body)).toThrow(cause);
  });

  test("items of the wrong shape read as empty", () => {
    const items = [{ role: "assistant", content: [null, 4], tool_calls: "x" }];
    expect(readTurns({ protocol, items, fields: {} })).toEqual([{ role: "assistant", text: "", toolCalls: [] }]);
  });
});

test("a request that leans on a stored response is refused, since its conversation would be lost", () => {
  expect(() => parseRequest("responses", '{"input":"Go","previous_response_id":"r"}')).toThrow("whole conversation");
});
