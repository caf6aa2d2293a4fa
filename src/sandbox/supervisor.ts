/** Our end of the conversation with the supervisor in a box. The other end is images/supervisor/src/protocol.rs. */
import { spawn } from "node:child_process";
import { z } from "zod";
import { sha256 } from "../store/hash.ts";
import {
  type AgentJob,
  type AgentJobResult,
  type AgentLink,
  AgentOutcome,
  type BackendBox,
  BRIDGE_PORT,
  type Command,
  CommandEnding,
  type Job,
  JobOutcome,
  type JobResult,
  type Paths,
  type Placement,
  type Tree,
} from "./sandbox.ts";
import { AgentRelay, ChangesAnswer, RelayEvent } from "./agent-relay.ts";
import { FrameReader } from "./frames.ts";

/** The body holds the output, each collected file and each written file, with these `sizes`. */
const JobEnded = z.object({
  outcome: JobOutcome.extend({ ending: CommandEnding, collected: z.array(z.string()), written: z.array(z.string()) }),
  sizes: z.array(z.number()),
});
const AgentEnded = z.object({
  agentEnded: AgentOutcome.extend({ collected: z.array(z.string()) }),
  sizes: z.array(z.number()),
});
const AgentMessage = z.union([RelayEvent, ChangesAnswer, AgentEnded]);

/** The supervisor keeps each job's time limit. This much later, it is the supervisor that has hung. */
const SUPERVISOR_SLACK_SECS = 60;
/** How far the supervisor may stretch a limit on a busy machine: see images/supervisor/src/clock.rs. */
const MOST_STRETCH = 4;
const AGENT_OUTPUT_TAIL = 16 << 10;
/** Blobs count against the memory of the box, and every new input may bring files of its own. */
const KEPT_TREE_BYTES = 32 << 20;

interface RunningAgent {
  relay: AgentRelay;
  resolve: (result: AgentJobResult) => void;
  reject: (error: Error) => void;
}

interface PendingJob {
  job: Job;
  resolve: (result: JobResult) => void;
  reject: (error: Error) => void;
}

export class SupervisorConnection {
  private readonly waiting: PendingJob[] = [];
  private readonly unsent: Buffer[] = [];
  private readonly sentBlobs = new Set<string>();
  /** Those that only trees have named. */
  private readonly treeBlobs = new Set<string>();
  private treeBytes = 0;
  private readonly frames = new FrameReader(
    (head) => head.readUInt32BE(0) + head.readUInt32BE(4),
    (head, body) => {
      const headerLength = head.readUInt32BE(0);
      this.onMessage(body.subarray(0, headerLength), body.subarray(headerLength));
    },
  );
  private agent?: RunningAgent;
  private watchdog?: NodeJS.Timeout;
  private failure?: Error;

  constructor(
    private readonly send: (data: Buffer) => void,
    private readonly baseEnv: Record<string, string>,
  ) {}

  run(job: Job): Promise<JobResult> {
    if (this.failure) return Promise.reject(this.failure);
    if (this.agent) return Promise.reject(new Error("A box takes no job while an agent runs in it."));
    const files = this.put(job.files);
    const tree = job.tree && this.putTree(job.tree);
    const { cwd, collect, watch, audit, outputLimit } = job;
    const setup = job.setup && { ...job.setup, command: this.inBox(job.setup.command) };
    const timeoutMs = Math.ceil(job.timeoutSecs * 1000);
    const command = this.inBox(job.command);
    const run = { files, tree, command, cwd, setup, collect, watch, audit, outputLimit, timeoutMs };
    this.enqueue({ run }, job.stdin);
    return new Promise((resolve, reject) => this.waiting.push({ job, resolve, reject }));
  }

  runAgent(job: AgentJob, link: AgentLink): Promise<AgentJobResult> {
    if (this.failure) return Promise.reject(this.failure);
    if (this.waiting.length > 0 || this.agent)
      return Promise.reject(new Error("An agent needs a box that has no other job."));
    const restore = job.restore?.map((piece, index) => {
      const blob = `changes-${index}`;
      this.enqueue({ put: { blob } }, piece);
      return blob;
    });
    const runAgent = {
      restore,
      files: this.put(job.files),
      command: this.inBox(job.command),
      cwd: job.cwd,
      timeoutMs: Math.ceil(job.timeoutSecs * 1000),
      outputTail: AGENT_OUTPUT_TAIL,
      collect: job.collect,
      port: BRIDGE_PORT,
    };
    this.enqueue({ runAgent }, job.stdin);
    const relay = new AgentRelay(link, (control, body) => this.enqueue({ control }, body), {
      runningSecs: job.timeoutSecs * MOST_STRETCH + SUPERVISOR_SLACK_SECS,
      stoppingSecs: SUPERVISOR_SLACK_SECS,
      giveUp: () => this.fail(new Error("The sandbox did not end its agent in time.")),
    });
    return new Promise((resolve, reject) => (this.agent = { relay, resolve, reject }));
  }

  receive(data: Buffer): void {
    try {
      this.frames.push(data);
    } catch (cause) {
      this.fail(new Error("The sandbox sent an answer that cannot be read.", { cause }));
    }
  }

  /** Rejects the jobs in hand and all later ones. */
  fail(error: Error): void {
    this.failure ??= error;
    clearTimeout(this.watchdog);
    for (const { reject } of this.waiting.splice(0)) reject(this.failure);
    this.agent?.relay.close(this.failure);
    this.agent?.reject(this.failure);
    this.agent = undefined;
  }

  private put(files: Placement[]): { path: string; blob: string; mode: number }[] {
    return files.map(({ path, content, executable }) => {
      const blob = sha256(content);
      if (!this.sentBlobs.has(blob)) this.enqueue({ put: { blob } }, content);
      this.sentBlobs.add(blob);
      this.treeBlobs.delete(blob);
      return { path, blob, mode: executable ? 0o755 : 0o644 };
    });
  }

  private putTree(tree: Tree) {
    if (this.treeBytes > KEPT_TREE_BYTES) {
      this.enqueue({ forget: { blobs: [...this.treeBlobs] } });
      this.treeBlobs.clear();
      this.treeBytes = 0;
    }
    const entries = tree.entries.map((entry) => {
      if (entry.kind !== "file") return entry;
      const { content, ...rest } = entry;
      const blob = sha256(content);
      if (!this.sentBlobs.has(blob) && !this.treeBlobs.has(blob)) {
        this.enqueue({ put: { blob } }, content);
        this.treeBlobs.add(blob);
        this.treeBytes += content.length;
      }
      return { ...rest, blob };
    });
    return { ...tree, entries };
  }

  private inBox(command: Command): Command {
    return { ...command, env: { ...this.baseEnv, ...command.env } };
  }

  /** Messages that are made together go in one write. */
  private enqueue(message: object, body: Buffer | string = ""): void {
    if (this.unsent.length === 0) setImmediate(() => this.sendUnsent());
    this.unsent.push(...frame(message, body));
  }

  private sendUnsent(): void {
    const data = Buffer.concat(this.unsent.splice(0));
    if (this.failure) return;
    this.send(data);
    this.watch();
  }

  private onMessage(header: Buffer, body: Buffer): void {
    if (this.agent) return this.onAgentMessage(this.agent, header, body);
    const { outcome, sizes } = JobEnded.parse(JSON.parse(header.toString()));
    const nextPart = partReader(body, sizes);
    const { ending, collected, written, ...rest } = outcome;
    const [stdout, stderr] = [nextPart(), nextPart()];
    const files = new Map(collected.map((path) => [path, nextPart()]));
    const contents = new Map(written.map((path) => [path, nextPart()]));
    const after = rest.after && rest.after.map((file) => ({ ...file, content: contents.get(file.path) }));
    this.waiting.shift()?.resolve({ ...ending, ...rest, after, stdout, stderr, collected: files });
    this.watch();
  }

  private onAgentMessage({ relay, resolve }: RunningAgent, header: Buffer, body: Buffer): void {
    const message = AgentMessage.parse(JSON.parse(header.toString()));
    if ("event" in message) return relay.receive(message, body);
    if (!("agentEnded" in message)) return relay.receiveChanges(message, body);
    const nextPart = partReader(body, message.sizes);
    const output = nextPart();
    const collected = new Map(message.agentEnded.collected.map((path) => [path, nextPart()]));
    this.agent = undefined;
    relay.close();
    resolve({ ...message.agentEnded, output, collected });
  }

  private watch(): void {
    clearTimeout(this.watchdog);
    if (this.waiting.length === 0) return;
    // The supervisor may hold the first job's answer back until a later job has ended.
    const longest = this.waiting.reduce((most, { job }) => Math.max(most, job.timeoutSecs * (job.setup ? 2 : 1)), 0);
    const secs = longest * MOST_STRETCH + SUPERVISOR_SLACK_SECS;
    const giveUp = () => this.fail(new Error(`The sandbox gave no answer in ${secs} s.`));
    this.watchdog = setTimeout(giveUp, Math.min(secs * 1000, 2 ** 31 - 1));
  }
}

/** A box whose supervisor is, or is reached through, a command of this machine. `PATH` is that of its jobs. */
export function startProcessBox(program: string, args: string[], paths: Paths, PATH: string): BackendBox {
  // In a group of its own, so that Ctrl-C reaches only `bench`, which ends it in order.
  const child = spawn(program, args, { env: {}, cwd: "/", detached: true });
  const supervisor = new SupervisorConnection((data) => child.stdin.write(data), {
    PATH,
    HOME: paths.tmp,
    TMPDIR: paths.tmp,
    // Only there can a job see this machine's /etc/localtime.
    ...(paths.workInAnyBox !== undefined && { TZ: "UTC0" }),
  });
  let stderr = "";
  child.stdout.on("data", (data: Buffer) => supervisor.receive(data));
  child.stderr.on("data", (data) => (stderr += String(data)));
  child.stdin.on("error", () => undefined);
  child.on("error", (error) => (stderr = error.message));
  const ended = new Promise<void>((resolve) => child.on("close", () => resolve()));
  void ended.then(() => supervisor.fail(new Error(`The sandbox ended unexpectedly. ${stderr}`.trim())));
  return {
    paths,
    run: (job) => supervisor.run(job),
    runAgent: (job, link) => supervisor.runAgent(job, link),
    async close() {
      supervisor.fail(new Error("The sandbox was closed."));
      // The supervisor kills its job and ends when its input closes, unless the job has stopped it.
      child.stdin.destroy();
      const killTimer = setTimeout(() => child.kill("SIGKILL"), 5000);
      await ended.finally(() => clearTimeout(killTimer));
    },
  };
}

function partReader(body: Buffer, sizes: number[]): () => Buffer {
  let index = 0;
  let end = 0;
  return () => {
    const start = end;
    end += sizes[index++] ?? 0;
    return body.subarray(start, end);
  };
}

function frame(message: object, content: Buffer | string): Buffer[] {
  const header = Buffer.from(JSON.stringify(message));
  const body = typeof content === "string" ? Buffer.from(content) : content;
  const lengths = Buffer.alloc(8);
  lengths.writeUInt32BE(header.length, 0);
  lengths.writeUInt32BE(body.length, 4);
  return [lengths, header, body];
}
