/** What every stand-in for a provider needs: a port, made-up keys, and the variables that lead the SDKs to it. */
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";

export const KEYS = { openai: "sk-made-up-openai-0123456789", anthropic: "sk-made-up-anthropic-0123456789" };

export interface StandIn {
  url: string;
  /** Points both SDKs here. OpenAI then speaks Chat Completions; add `OPENAI_API: "responses"` for the other. */
  env: Record<"OPENAI_BASE_URL" | "OPENAI_API_KEY" | "ANTHROPIC_BASE_URL" | "ANTHROPIC_API_KEY", string>;
  close(): Promise<void>;
}

export async function serveOnLoopback(
  serve: (request: IncomingMessage, response: ServerResponse) => Promise<void>,
): Promise<StandIn> {
  const server = createServer((request, response) => {
    // A 400, so that a mistake in a test fails it at once instead of being waited out.
    serve(request, response).catch((error: unknown) =>
      response.headersSent ? response.destroy() : sendJson(response, 400, { error: { message: String(error) } }),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url,
    env: {
      OPENAI_BASE_URL: `${url}/v1`,
      OPENAI_API_KEY: KEYS.openai,
      ANTHROPIC_BASE_URL: url,
      ANTHROPIC_API_KEY: KEYS.anthropic,
    },
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

export function sendJson(
  response: ServerResponse,
  status: number,
  body: unknown,
  headers?: Record<string, string>,
): void {
  response.writeHead(status, { "content-type": "application/json", ...headers });
  response.end(typeof body === "string" ? body : JSON.stringify(body));
}
