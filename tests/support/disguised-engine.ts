/** A relay that passes everything on to the real engine, but changes what the engine says about itself. */
import { once } from "node:events";
import { createServer, type IncomingMessage, request, type ServerResponse } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import type { Duplex } from "node:stream";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { findEngine } from "../../src/sandbox/docker/engine.ts";
import { scratch } from "./folders.ts";

export interface Disguise {
  info?: object;
  version?: object;
  /** Answers in the engine's place, unless it returns undefined. */
  answer?: (url: URL) => { status: number; body: object } | undefined;
}

export interface Created {
  /** From the query, where the engine reads it. */
  platform: string | null;
  Image: string;
  HostConfig: { SecurityOpt?: string[] };
}

/** It lasts until the test ends. */
export async function disguiseEngine({ info, version, answer }: Disguise) {
  const docker = await findEngine();
  const { socketPath, host, port } = docker.modem as { socketPath?: string; host?: string; port?: number };
  const changed: Record<string, object> = {
    "/info": { ...(await docker.info()), ...info },
    "/version": { ...(await docker.version()), ...version },
  };
  const created: Created[] = [];

  const relay = async (asked: IncomingMessage, reply: ServerResponse) => {
    const [url, body] = [new URL(asked.url ?? "", "http://engine"), await buffer(asked)];
    const own = url.pathname in changed ? { status: 200, body: changed[url.pathname] } : answer?.(url);
    if (own) return void reply.writeHead(own.status).end(JSON.stringify(own.body));
    if (url.pathname === "/containers/create")
      created.push({ ...JSON.parse(body.toString()), platform: url.searchParams.get("platform") });
    const { method, headers, url: path } = asked;
    request({ socketPath, host, port, method, headers, path }, (answered) => {
      reply.writeHead(answered.statusCode ?? 500, answered.headers).flushHeaders();
      answered.pipe(reply);
    })
      .on("error", () => reply.destroy())
      .end(body);
  };
  const attach = (asked: IncomingMessage, client: Duplex, head: Buffer) => {
    const engine = socketPath ? connect(socketPath) : connect(Number(port), host);
    const headers = Object.entries(asked.headers).map(([name, value]) => `${name}: ${String(value)}\r\n`);
    engine.write(`${asked.method} ${asked.url} HTTP/1.1\r\n${headers.join("")}\r\n`);
    engine.write(head);
    client.on("error", () => engine.destroy()).on("close", () => engine.destroy());
    engine.on("error", () => client.destroy());
    client.pipe(engine).pipe(client);
  };

  const path = join(scratch(), "docker.sock");
  const server = createServer((asked, reply) => void relay(asked, reply)).on("upgrade", attach);
  await once(server.listen(path), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return { env: { DOCKER_HOST: `unix://${path}`, DOCKER_DEFAULT_PLATFORM: undefined }, created };
}
