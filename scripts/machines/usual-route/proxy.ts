/** A company's proxy and mirror of crates. It passes on to the registry on loopback and the package managers only. */
import { once } from "node:events";
import { readdir, readFile } from "node:fs/promises";
import { createServer, type IncomingMessage, request, type ServerResponse } from "node:http";
import { type AddressInfo, connect } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
import { type Duplex, pipeline } from "node:stream";
import { z } from "zod";
import { debianMirror } from "../support/debian.ts";

/** Names that only the proxy can serve. */
export const [REGISTRY_HOST, MIRROR_HOST] = ["registry.test", "crates.test"];

export interface Proxy {
  address: string;
  /** Each request that was passed on: a URL, or a tunnel's `host:port`. */
  passed: string[];
  refused: string[];
  stop(): void;
}

export async function startProxy(registryPort: number): Promise<Proxy> {
  const crates = await machineCrateIndex();
  const debian = new URL(await debianMirror());
  const tunnels = [crates.downloads, debian].map(({ hostname }) => `${hostname}:443`);
  const [passed, refused]: [string[], string[]] = [[], []];

  const server = createServer((asked, answer) => {
    const url = new URL(asked.url ?? "", "http://unnamed.test");
    const isKnown = [REGISTRY_HOST, MIRROR_HOST, debian.host].includes(url.host);
    (isKnown ? passed : refused).push(url.href);
    if (!isKnown) answer.writeHead(403).end();
    else if (url.host === MIRROR_HOST)
      mirror(new URL(url.pathname, crates.index), answer).catch(() => answer.destroy());
    else if (url.host === REGISTRY_HOST)
      forward(`http://127.0.0.1:${registryPort}${url.pathname}${url.search}`, asked, answer);
    else forward(url.href, asked, answer);
  });
  server.on("connect", ({ url = "" }: IncomingMessage, client: Duplex) => {
    client.on("error", () => undefined);
    if (!tunnels.includes(url)) {
      // An engine tries TLS first, which this registry does not have.
      if (url !== `${REGISTRY_HOST}:443`) refused.push(url);
      return void client.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    }
    passed.push(url);
    client.write("HTTP/1.1 200 OK\r\n\r\n");
    pipeline(client, connect(443, url.replace(/:443$/, "")), client, () => undefined);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { address, passed, refused, stop: () => server.close().closeAllConnections() };
}

function forward(url: string, asked: IncomingMessage, answer: ServerResponse): void {
  const onward = request(url, { method: asked.method, headers: asked.headers }, (reply) => {
    pipeline(reply, answer.writeHead(reply.statusCode ?? 502, reply.headers), () => undefined);
  });
  asked.pipe(onward.on("error", () => answer.destroy()));
}

async function mirror(url: URL, answer: ServerResponse): Promise<void> {
  const reply = await fetch(url, { redirect: "error" });
  const body = Buffer.from(await reply.arrayBuffer());
  answer.writeHead(reply.status).end(body);
}

/** Where this machine's cargo gets crates. It keeps each index in a folder named `<host>-<hash>`. */
async function machineCrateIndex(): Promise<{ index: URL; downloads: URL }> {
  const folder = join(process.env.CARGO_HOME || join(homedir(), ".cargo"), "registry/index");
  const [name] = await readdir(folder).catch(() => []);
  if (!name) throw new Error(`${folder} is empty. Run \`cargo fetch\` in images/ first.`);
  const config = await readFile(join(folder, name, "config.json"), "utf8");
  const { dl } = z.object({ dl: z.string() }).parse(JSON.parse(config));
  return { index: new URL(`https://${name.replace(/-\w+$/, "")}`), downloads: new URL(dl) };
}
