/** What else a call may pass on its way: a proxy and Google's token service, on loopback. */
import { createServer, request as forward, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { scratch, writeTree } from "../folders.ts";

const GOOGLE_TOKEN = "ya29.made-up-google-0123456789";

async function listen(listener: RequestListener) {
  const server = createServer(listener);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  return { server, host: `127.0.0.1:${(server.address() as AddressInfo).port}` };
}

/** Forwards plain requests to loopback, and refuses every tunnel. */
export async function startProxy() {
  const seen: { target?: string; login?: string }[] = [];
  const { server, host } = await listen((request, response) => {
    const { url = "", method, headers } = request;
    seen.push({ target: url, login: headers["proxy-authorization"] });
    if (!url.startsWith("http://127.0.0.1:")) return void response.writeHead(403).end();
    const relayed = forward(url, { method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers)),
    );
    request.pipe(relayed).on("error", () => response.destroy());
  });
  server.on("connect", ({ url, headers }, socket) => {
    seen.push({ target: url, login: headers["proxy-authorization"] });
    socket.end("HTTP/1.1 407 Proxy Authentication Required\r\n\r\n");
  });
  return { host, seen };
}

/** A file of federated credentials: the one kind that names its own token service. */
export async function googleCredentials(status = 200): Promise<string> {
  const { host } = await listen((_, response) => {
    const body = status === 200 ? { access_token: GOOGLE_TOKEN, expires_in: 3600 } : { error: "invalid_grant" };
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  });
  const folder = scratch();
  const credentials = {
    type: "external_account",
    audience: "made-up",
    subject_token_type: "urn:ietf:params:oauth:token-type:jwt",
    token_url: `http://${host}/token`,
    credential_source: { file: join(folder, "identity") },
  };
  return join(writeTree(folder, { identity: "made-up", "google.json": JSON.stringify(credentials) }), "google.json");
}

/** Every provider's variables, each with a key of its own and with `url` as its server. */
export async function everyProvider(url: string) {
  return {
    OPENAI_BASE_URL: `${url}/v1`,
    OPENAI_API_KEY: "made-up-openai-0123456789",
    ANTHROPIC_BASE_URL: url,
    ANTHROPIC_API_KEY: "made-up-anthropic-0123456789",
    OPENROUTER_BASE_URL: `${url}/api/v1`,
    OPENROUTER_API_KEY: "made-up-openrouter-0123456789",
    OLLAMA_HOST: new URL(url).host,
    GOOGLE_GEMINI_BASE_URL: url,
    GEMINI_API_KEY: "made-up-gemini-0123456789",
    AZURE_OPENAI_ENDPOINT: `${url}/`,
    AZURE_OPENAI_API_KEY: "made-up-azure-0123456789",
    ANTHROPIC_BEDROCK_BASE_URL: url,
    AWS_BEDROCK_BASE_URL: `${url}/openai/v1`,
    AWS_REGION: "eu-west-1",
    AWS_ACCESS_KEY_ID: "made-up-aws-id-0123456789",
    AWS_SECRET_ACCESS_KEY: "made-up-aws-secret-0123456789",
    AWS_SESSION_TOKEN: "made-up-aws-session-0123456789",
    AWS_EC2_METADATA_DISABLED: "true",
    ANTHROPIC_VERTEX_BASE_URL: `${url}/v1`,
    GOOGLE_VERTEX_BASE_URL: url,
    GOOGLE_CLOUD_PROJECT: "acme",
    GOOGLE_APPLICATION_CREDENTIALS: await googleCredentials(),
    METADATA_SERVER_DETECTION: "none",
  };
}
