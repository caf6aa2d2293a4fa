/** Our end of the conversation with the supervisor in a box. The other end is images/supervisor/src/protocol.rs. */
import { z } from "zod";
import { sha256 } from "../store/hash.ts";
import { FrameReader } from "./frames.ts";
import type { Command, Job, JobResult } from "./sandbox.ts";

const Files = z.array(z.object({ path: z.string(), mode: z.number(), sha256: z.string().nullable() })).nullable();
const Answer = z.object({
  outcome: z.object({
    ending: z.object({
      code: z.number().nullable(),
      signal: z.number().nullable(),
      stopped: z.enum(["timeout", "output", "strays"]).nullable(),
      startError: z.string().nullable(),
      cpuMicros: z.number(),
    }),
    setupFailed: z.boolean(),
    peakAtMemoryKill: z.number().nullable(),
    collected: z.array(z.string()),
    before: Files,
    after: Files,
  }),
  sizes: z.array(z.number()),
});

/** The supervisor keeps each job's time limit. This much later, it is the supervisor that has hung. */
const SUPERVISOR_SLACK_SECS = 60;
/** How far the supervisor may stretch a limit on a busy machine: see images/supervisor/src/clock.rs. */
const MOST_STRETCH = 4;

interface Waiting {
  job: Job;
  resolve: (result: JobResult) => void;
  reject: (error: Error) => void;
}

export class SupervisorConnection {
  private readonly waiting: Waiting[] = [];
  private readonly unsent: Buffer[] = [];
  private readonly sentBlobs = new Set<string>();
  private readonly frames = new FrameReader(
    (head) => head.readUInt32BE(0) + head.readUInt32BE(4),
    (head, body) => this.answer(body.subarray(0, head.readUInt32BE(0)), body.subarray(head.readUInt32BE(0))),
  );
  private watchdog?: NodeJS.Timeout;
  private failure?: Error;

  constructor(
    private readonly send: (data: Buffer) => void,
    private readonly baseEnv: Record<string, string>,
  ) {}

  /** In working order, with no job in hand. */
  get isIdle(): boolean {
    return !this.failure && this.waiting.length === 0;
  }

  run(job: Job): Promise<JobResult> {
    if (this.failure) return Promise.reject(this.failure);
    // Jobs that are asked for together go in one write.
    if (this.unsent.length === 0) setImmediate(() => this.sendUnsent());
    const files = job.files.map(({ path, content, executable }) => {
      const blob = sha256(content);
      if (!this.sentBlobs.has(blob)) this.unsent.push(...frame({ put: { blob } }, content));
      this.sentBlobs.add(blob);
      return { path, blob, mode: executable ? 0o755 : 0o644 };
    });
    const inBox = (command: Command) => ({ ...command, env: { ...this.baseEnv, ...command.env } });
    const { cwd, collect, watch, outputLimit } = job;
    const setup = job.setup && { ...job.setup, command: inBox(job.setup.command) };
    const timeoutMs = Math.ceil(job.timeoutSecs * 1000);
    const run = { files, command: inBox(job.command), cwd, setup, collect, watch, outputLimit, timeoutMs };
    this.unsent.push(...frame({ run }, job.stdin ?? ""));
    return new Promise((resolve, reject) => this.waiting.push({ job, resolve, reject }));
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
  }

  private sendUnsent(): void {
    const data = Buffer.concat(this.unsent.splice(0));
    if (this.failure) return;
    this.send(data);
    this.watch();
  }

  private answer(header: Buffer, body: Buffer): void {
    const { outcome, sizes } = Answer.parse(JSON.parse(header.toString()));
    let [index, offset] = [0, 0];
    const nextPart = () => body.subarray(offset, (offset += sizes[index++] ?? 0));
    const { ending, collected, ...rest } = outcome;
    const [stdout, stderr] = [nextPart(), nextPart()];
    const files = new Map(collected.map((path) => [path, nextPart()]));
    this.waiting.shift()?.resolve({ ...ending, ...rest, stdout, stderr, collected: files });
    this.watch();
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

function frame(message: object, content: Buffer | string): Buffer[] {
  const header = Buffer.from(JSON.stringify(message));
  const body = typeof content === "string" ? Buffer.from(content) : content;
  const lengths = Buffer.alloc(8);
  lengths.writeUInt32BE(header.length, 0);
  lengths.writeUInt32BE(body.length, 4);
  return [lengths, header, body];
}
