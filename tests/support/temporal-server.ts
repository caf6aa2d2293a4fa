/** A Temporal dev server that no `bench` owns, with a namespace of its own. */
import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { type ClientHttp2Session, connect, createSecureServer } from "node:http2";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { Client, Connection } from "@temporalio/client";
import { freePort } from "../../src/worker/embedded-server.ts";
import { startServer } from "../../src/worker/start-server.ts";
import { ensureTemporal } from "../../src/worker/temporal-binary.ts";
import { cleanEnv, read } from "./bench.ts";
import { scratch } from "./folders.ts";

export const NAMESPACE = "benchmarks";
/** gRPC's codes. */
const [UNAVAILABLE, UNAUTHENTICATED] = [14, 16];

export class TemporalServer {
  readonly env: { TEMPORAL_ADDRESS: string; TEMPORAL_NAMESPACE: string };
  private child?: ChildProcess;
  private folder = scratch();

  protected constructor(protected readonly port: number) {
    this.env = { TEMPORAL_ADDRESS: `127.0.0.1:${port}`, TEMPORAL_NAMESPACE: NAMESPACE };
  }

  static async create(): Promise<TemporalServer> {
    const server = new this(await freePort());
    await server.start();
    return server;
  }

  async start({ loseDatabase = false } = {}): Promise<void> {
    const cluster = { connection: { address: this.env.TEMPORAL_ADDRESS }, namespace: NAMESPACE };
    await startServer(cluster, async () => (this.child = await this.spawnServer(loseDatabase)));
  }

  protected async spawnServer(loseDatabase: boolean): Promise<ChildProcess> {
    if (loseDatabase) this.folder = scratch();
    const args = [
      ...["server", "start-dev", "--headless", "--ip", "127.0.0.1", "--port", String(this.port)],
      ...["--namespace", NAMESPACE, "--db-filename", join(this.folder, "temporal.db")],
      ...["--sqlite-pragma", "journal_mode=WAL", "--sqlite-pragma", "synchronous=NORMAL"],
      ...["--dynamic-config-value", "history.transferProcessorMaxPollRPS=500"],
    ];
    // Given every core, Go spends much of its time waking threads.
    const env = cleanEnv({ TEMPORAL_VERSION_CHECK_DISABLED: "1", GOMAXPROCS: "1", GOGC: "200" });
    const child = spawn(await ensureTemporal(() => undefined), args, { env, stdio: ["ignore", "ignore", "pipe"] });
    let lastWords = "";
    child.stderr.on("data", (text) => (lastWords = (lastWords + text).slice(-4000)));
    return child.on("close", (status, signal) => {
      if (!child.killed) console.error(`The test's Temporal server ended unasked (${signal ?? status}): ${lastWords}`);
    });
  }

  async kill(): Promise<void> {
    if (this.child?.kill("SIGKILL")) await once(this.child, "exit");
  }

  async withClient<T>(use: (client: Client) => Promise<T>): Promise<T> {
    const connection = await Connection.connect({ address: this.env.TEMPORAL_ADDRESS });
    return use(new Client({ connection, namespace: NAMESPACE })).finally(() => connection.close());
  }

  /** A front such as a hosted cluster has: TLS, and a key demanded of every request. */
  async startGuardedFront(key: string) {
    const cwd = scratch();
    const request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost";
    const extensions = ["-addext", "subjectAltName=DNS:localhost", "-addext", "basicConstraints=CA:FALSE"];
    execFileSync("openssl", [...request.split(" "), ...extensions], { cwd, stdio: "ignore" });
    let upstream: ClientHttp2Session | undefined;
    const front = createSecureServer({ key: read(cwd, "key.pem"), cert: read(cwd, "cert.pem") });
    front.on("stream", (stream, headers) => {
      stream.on("error", () => undefined);
      const refuse = (code: number, why: string) => {
        if (stream.headersSent || stream.closed || stream.destroyed) return stream.destroy();
        const refusal = { "content-type": "application/grpc", "grpc-status": String(code), "grpc-message": why };
        stream.respond({ ":status": 200, ...refusal }, { endStream: true });
      };
      if (headers.authorization !== `Bearer ${key}`) return refuse(UNAUTHENTICATED, "Unknown key");
      if (!upstream || upstream.closed || upstream.destroyed) {
        upstream = connect(`http://${this.env.TEMPORAL_ADDRESS}`).on("error", () => undefined);
      }
      let trailers = {};
      const call = upstream.request({ ...headers, ":scheme": "http" });
      call.on("error", ({ message }) => refuse(UNAVAILABLE, `The server behind this proxy failed: ${message}`));
      call.on("trailers", (sent) => (trailers = sent));
      call.on("response", (response) => {
        if (stream.closed || stream.destroyed) return;
        const onlyTrailers = "grpc-status" in response;
        stream.respond(response, onlyTrailers ? { endStream: true } : { waitForTrailers: true });
        if (!onlyTrailers) call.pipe(stream);
      });
      stream.on("wantTrailers", () => stream.sendTrailers(trailers));
      stream.on("close", () => call.destroy());
      stream.pipe(call);
    });
    await once(front.listen(0, "127.0.0.1"), "listening");
    const env = {
      TEMPORAL_ADDRESS: `127.0.0.1:${(front.address() as AddressInfo).port}`,
      TEMPORAL_API_KEY: key,
      TEMPORAL_TLS_SERVER_CA_CERT_PATH: join(cwd, "cert.pem"),
      TEMPORAL_TLS_SERVER_NAME: "localhost",
    };
    return { env, close: () => void [front.close(), upstream?.destroy()] };
  }
}
