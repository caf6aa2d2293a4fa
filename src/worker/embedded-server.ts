/** The real Temporal dev server, on loopback, for as long as one `bench` command needs it. */
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { type AddressInfo, createServer } from "node:net";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Notify } from "../domain/events.ts";
import { messageOf } from "../domain/fault.ts";
import { loopbackCluster } from "./cluster.ts";
import { isAlive, startServer } from "./start-server.ts";

/** The server is killed when our end of a pipe closes, which happens however `bench` dies. */
const TIED_TO_PARENT = 'exec 3<&0; (read -r _ <&3; kill -9 0) > /dev/null 2>&1 & exec "$@" 3<&- < /dev/null';

/** The defaults suit a cluster that keeps its data. This server shares the cores with the builds, and keeps nothing. */
const SETTINGS = {
  // Each of a trial's steps waits on this queue.
  "history.transferProcessorMaxPollRPS": 500,
  // Nothing waits on these, so they are taken in batches.
  "history.timerProcessorMaxPollRPS": 4,
  "history.visibilityProcessorMaxPollRPS": 2,
  // Ended workflows would otherwise stay in memory for an hour.
  "history.hostLevelCacheMaxSize": 500,
  "matching.numTaskqueueReadPartitions": 1,
  "matching.numTaskqueueWritePartitions": 1,
  "system.forceSearchAttributesCacheRefreshOnRead": false,
};
/** Unflushed writes outlive the process. They are lost only with the machine, and each start empties the database. */
const PRAGMAS = ["journal_mode=WAL", "synchronous=OFF", "locking_mode=EXCLUSIVE"];

export async function freePort(): Promise<number> {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address() as AddressInfo;
  await once(listener.close(), "close");
  return port;
}

export class EmbeddedServer {
  private child?: ChildProcess;
  private scratch?: string;
  private stopped = false;
  private lastError = "";

  constructor(
    private readonly binary: string,
    private readonly port: number,
    private folder: string,
    private readonly notify: Notify,
  ) {}

  get isUp(): boolean {
    return this.child !== undefined && isAlive(this.child);
  }

  /** With an empty database: the store says what is left to do, and an old history would only wait on dead steps. */
  async start(): Promise<void> {
    await this.emptyFolder();
    for (let tries = 1; !this.stopped && !(await this.launch()); tries++) {
      if (tries === 3) throw new Error(`The Temporal server did not start: ${this.lastError}`);
      await this.emptyFolder();
      // SQLite's write-ahead log does not open on every network file system.
      if (tries === 2) this.folder = this.scratch = await mkdtemp(join(tmpdir(), "oxbench-"));
    }
  }

  async stop(): Promise<void> {
    this.stopped = true;
    const child = this.child;
    child?.stdin?.destroy();
    if (child && isAlive(child)) await once(child, "exit");
    if (this.scratch) await rm(this.scratch, { recursive: true, force: true });
  }

  /** Stops it and deletes its database, which nothing depends on, to make room on a full disk. */
  async discard(): Promise<void> {
    await this.stop();
    await rm(this.folder, { recursive: true, force: true });
  }

  private async launch(): Promise<boolean> {
    try {
      const child = await startServer(loopbackCluster(this.port), () => this.spawnServer());
      child.once("exit", () => void this.revive());
      return isAlive(child);
    } catch (error) {
      this.lastError = messageOf(error);
      this.child?.stdin?.destroy();
      return false;
    }
  }

  private spawnServer(): ChildProcess {
    if (this.stopped) throw new Error("It was stopped.");
    const args = [
      ...["server", "start-dev", "--headless", "--ip", "127.0.0.1", "--port", String(this.port)],
      ...["--log-level", "error", "--db-filename", join(this.folder, "temporal.db")],
      ...PRAGMAS.flatMap((pragma) => ["--sqlite-pragma", pragma]),
      ...Object.entries(SETTINGS).flatMap(([name, value]) => ["--dynamic-config-value", `${name}=${value}`]),
    ];
    // Given every core, Go spends much of its time waking threads and collecting a small heap.
    const runtime = { GOMAXPROCS: String(Math.ceil(availableParallelism() / 4)), GOGC: "200" };
    // No key of the user's, and none of their Temporal settings.
    const env = { PATH: process.env.PATH, HOME: process.env.HOME, TEMPORAL_VERSION_CHECK_DISABLED: "1", ...runtime };
    const child = spawn("sh", ["-c", TIED_TO_PARENT, "sh", this.binary, ...args], {
      env,
      detached: true,
      stdio: ["pipe", "ignore", "pipe"],
    });
    this.child = child;
    return child.once("exit", () => child.stdin.destroy());
  }

  /** On the same port, so that the worker finds it again. A database that no longer opens is done without. */
  private async revive(): Promise<void> {
    if (this.stopped) return;
    this.notify("The Temporal server died, and is being restarted.");
    for (let tries = 1; !this.stopped && !(await this.launch()); tries++) {
      await this.emptyFolder().catch(() => undefined);
      if (tries > 1) await sleep(500);
    }
  }

  private async emptyFolder(): Promise<void> {
    await rm(this.folder, { recursive: true, force: true });
    await mkdir(this.folder, { recursive: true });
  }
}
