/** A relay to a scripted stand-in, and an agent's first request. */
import { onTestFinished, vi } from "vitest";
import type { Protocol } from "../../src/domain/agents/agent.ts";
import type { Json } from "../../src/domain/agents/conversation.ts";
import { parseRequest } from "../../src/domain/agents/protocols/index.ts";
import type { PlainModel } from "../../src/domain/calls/model.ts";
import { createRelay, type RelayOptions } from "../../src/models/relay/index.ts";
import { type AgentScript, type ScriptedAnswer, startAgentProvider } from "../support/providers/agent-provider.ts";
import type { Service } from "../support/providers/agent-requests.ts";
import { everyProvider } from "../support/providers/cloud-stand-ins.ts";

const schema = { type: "object", properties: { command: { type: "string" } } };
export const user = { role: "user", content: "Translate it." };
export const BASH = {
  chat: { type: "function", function: { name: "bash", parameters: schema } },
  responses: { type: "function", name: "bash", parameters: schema },
  messages: { name: "bash", input_schema: schema },
};
export const MODELS = { chat: "openai/gpt-4.1", responses: "openai/gpt-5.2", messages: "anthropic/claude-sonnet-4-6" };
export const modelOf = (name: string): PlainModel => ({
  kind: "model",
  name,
  provider: name.split("/")[0],
  id: name.replace(/^\w+\//, ""),
});
export const refusal = (message: string, status = 400) => ({ status, body: { error: { message } } });

export async function standIn(
  protocol: Protocol,
  answer: ScriptedAnswer | AgentScript,
  own: Partial<PlainModel> = {},
  service?: Service,
) {
  vi.stubEnv("no_proxy", "127.0.0.1");
  onTestFinished(() => void vi.unstubAllEnvs());
  const provider = await startAgentProvider(typeof answer === "function" ? answer : () => answer, service);
  onTestFinished(provider.close);
  const env = { ...(await everyProvider(provider.url)), ...provider.env };
  const relay = createRelay({ ...modelOf(own.name ?? MODELS[protocol]), ...own }, { env });
  const send = (fields: Json = {}, headers = {}, options?: RelayOptions) => {
    const conversation = { [protocol === "responses" ? "input" : "messages"]: [user] };
    const body = { model: "dearest", tools: [BASH[protocol]], ...conversation, ...fields };
    return relay.send(parseRequest(protocol, JSON.stringify(body), headers).request, options);
  };
  return { ...provider, send };
}
