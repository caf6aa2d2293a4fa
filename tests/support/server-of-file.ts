/** One real Temporal server for a test file, with the settings that `bench` gives its own. */
import { afterAll } from "vitest";
import { type Cluster, loopbackCluster } from "../../src/worker/cluster.ts";
import { EmbeddedServer, freePort } from "../../src/worker/embedded-server.ts";
import { ensureTemporal } from "../../src/worker/temporal-binary.ts";
import { scratch } from "./folders.ts";

let server: EmbeddedServer | undefined;
let started: Promise<Cluster> | undefined;
afterAll(() => server?.stop());

/** The first call starts it. */
export function serverOfFile(): Promise<Cluster> {
  return (started ??= start());
}

async function start(): Promise<Cluster> {
  const [silent, port] = [() => undefined, await freePort()];
  server = new EmbeddedServer(await ensureTemporal(silent), port, scratch(), silent);
  await server.start();
  return loopbackCluster(port);
}
