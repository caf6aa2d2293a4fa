/** The demo's agent. */
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { z } from "zod";
import { PRESETS } from "../../domain/agents/agent.ts";
import type { Model } from "../../domain/calls/model.ts";
import { messageOf } from "../../domain/fault.ts";

const Request = z.object({ messages: z.array(z.object({ role: z.string() })) });

/**
 * The real built-in agent, whose model is a script that is served on the loopback. `folder` holds the model's turns as
 * `1.md`, `2.md` and so on: what it says, and then a command in a `sh` block.
 */
export async function withScriptedAgent<T>(folder: string, use: (agent: Model) => Promise<T>): Promise<T> {
  const server = createServer((request, response) => {
    nextTurn(folder, request).then(
      (stream) => response.writeHead(200, { "content-type": "text/event-stream" }).end(stream),
      (error: unknown) => response.writeHead(400).end(JSON.stringify({ error: { message: messageOf(error) } })),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    return await use({
      kind: "agent",
      name: "scripted-agent",
      // The provider for a server on this machine: it needs no key, and takes no proxy.
      provider: "ollama",
      id: "scripted",
      baseUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`,
      price: { input: 0, output: 0 },
      agent: {
        name: "built-in",
        preset: "built-in",
        version: PRESETS["built-in"].version,
        maxCalls: 10,
        timeoutSecs: 300,
      },
    });
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

/** As a stream of Chat Completions. */
async function nextTurn(folder: string, request: IncomingMessage): Promise<string> {
  const { messages } = Request.parse(await json(request));
  const turn = messages.filter(({ role }) => role === "assistant").length + 1;
  const [said = "", command] = (await readFile(join(folder, `${turn}.md`), "utf8")).split(/^```(?:sh)?\r?\n/m);
  const shell = command && { name: "shell", arguments: JSON.stringify({ command: command.replaceAll("\r", "") }) };
  const calls = shell && { tool_calls: [{ index: 0, id: `call_${turn}`, type: "function", function: shell }] };
  const delta = { role: "assistant", content: said.trim(), ...calls };
  const chunk = {
    id: `scripted-${turn}`,
    object: "chat.completion.chunk",
    model: "scripted",
    choices: [{ index: 0, delta, finish_reason: shell ? "tool_calls" : "stop" }],
    // As made up as the words. A call with no tokens would have an unknown cost.
    usage: { prompt_tokens: 1000, completion_tokens: 100, total_tokens: 1100 },
  };
  return `data: ${JSON.stringify(chunk)}\n\ndata: [DONE]\n\n`;
}
