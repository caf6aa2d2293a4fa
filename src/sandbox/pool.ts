import pLimit, { type LimitFunction } from "p-limit";
import { Caps } from "../domain/settings.ts";
import { MemoryKills } from "./memory-kills.ts";
import type { BackendBox, Box, Sandbox } from "./sandbox.ts";

/** How long a box waits for its trial's next step, which another worker may have taken. */
const KEEP_MS = 15_000;

export interface BoxRequest {
  caps: Caps;
  signal?: AbortSignal;
  /** Names the attempt that the box serves. Its next step gets the same box, if `keep` asked for that. */
  owner?: string;
}

/** Hands out boxes: at most `jobs` at work, one started ahead, and none that another trial has used. */
export class BoxPool {
  /** Whether to take a box starts the next. */
  startsAhead = true;
  private readonly kept = new Map<string, { box: Box; timer: NodeJS.Timeout }>();
  private readonly closing = new Set<Promise<unknown>>();
  private spare?: { caps: string; box: Promise<BackendBox | undefined> };
  private knownToolchain?: string;
  private closed = false;
  private readonly layered: BoxPool[] = [];

  constructor(
    readonly sandbox: Sandbox,
    readonly jobs: number,
    private readonly throttled: LimitFunction = pLimit(jobs),
    private readonly memoryKills = new MemoryKills(),
    private readonly packages?: string[],
  ) {}

  /** A pool of another sandbox's boxes, which shares this one's `jobs` and is closed with it. */
  beside(sandbox: Sandbox, packages?: string[]): BoxPool {
    const pool = new BoxPool(sandbox, this.jobs, this.throttled, this.memoryKills, packages);
    pool.closed = this.closed;
    this.layered.push(pool);
    return pool;
  }

  withBox<T>(
    boxRequest: BoxRequest,
    work: (box: Box) => Promise<T>,
    keep: (result: T) => boolean = () => false,
  ): Promise<T> {
    const own = this.reclaim(boxRequest.owner);
    return this.throttled(() => this.lend(boxRequest, own, work, keep));
  }

  /**
   * For work that holds a box already, and runs jobs in only one of the two at a time. It takes no slot: if it did, the
   * holders of all the slots could wait for each other. The box is kept for its owner.
   */
  withSecondBox<T>(boxRequest: BoxRequest, work: (box: Box) => Promise<T>): Promise<T> {
    return this.lend(boxRequest, this.reclaim(boxRequest.owner), work, () => true);
  }

  private async lend<T>(
    { caps, signal, owner }: BoxRequest,
    own: Box | undefined,
    work: (box: Box) => Promise<T>,
    keep: (result: T) => boolean,
  ): Promise<T> {
    let box = own;
    const abort = () => this.discard(box);
    signal?.addEventListener("abort", abort);
    try {
      signal?.throwIfAborted();
      box ??= { ...this.memoryKills.retriedIn(await this.fresh(caps)), caps, packages: this.packages };
      signal?.throwIfAborted();
      const result = await work(box);
      if (owner !== undefined && keep(result) && !this.closed) {
        this.discard(this.reclaim(owner));
        this.kept.set(owner, { box, timer: setTimeout(() => this.discard(this.reclaim(owner)), KEEP_MS) });
        box = undefined;
      }
      return result;
    } finally {
      signal?.removeEventListener("abort", abort);
      this.discard(box);
    }
  }

  /** Closes the box that is kept for `owner`, if one is. */
  release(owner: string): void {
    this.discard(this.reclaim(owner));
  }

  /** The compiler, libc crate and target that verdicts here depend on. The first call asks a box with these caps. */
  async toolchain(caps = Caps.parse({})): Promise<string> {
    this.knownToolchain ??= await this.throttled(() => this.askToolchain(caps));
    return this.knownToolchain;
  }

  /** The box has then served no trial, so it becomes the one that is started ahead. */
  private async askToolchain(caps: Caps): Promise<string> {
    let box: BackendBox | undefined = await this.sandbox.open(caps);
    try {
      const path = `${box.paths.tools}/toolchain`;
      const job = { files: [], cwd: box.paths.work, timeoutSecs: 60, outputLimit: 1024, collect: [path] };
      const { code, collected } = await this.memoryKills
        .retriedIn(box)
        .run({ ...job, command: { program: "true", args: [] } });
      const toolchain = collected.get(path)?.toString().trim();
      if (code !== 0 || !toolchain) throw new Error("The sandbox starts, but cannot run its tools.");
      if (!this.spare && !this.closed) {
        this.spare = { caps: JSON.stringify(caps), box: Promise.resolve(box) };
        box = undefined;
      }
      return toolchain;
    } finally {
      this.discard(box);
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const owner of [...this.kept.keys()]) this.discard(this.reclaim(owner));
    this.discard(this.spare?.box);
    this.spare = undefined;
    await Promise.all([...this.closing, ...this.layered.map((pool) => pool.close())]);
  }

  private async fresh(caps: Caps): Promise<BackendBox> {
    const [taken, wanted] = [this.spare, JSON.stringify(caps)];
    // A spare that fails to start is no loss: whoever needs it tries again, and gets the error.
    this.spare =
      this.closed || !this.startsAhead
        ? undefined
        : { caps: wanted, box: this.sandbox.open(caps).catch(() => undefined) };
    if (taken?.caps === wanted) return (await taken.box) ?? this.sandbox.open(caps);
    this.discard(taken?.box);
    return this.sandbox.open(caps);
  }

  private reclaim(owner = ""): Box | undefined {
    const entry = this.kept.get(owner);
    this.kept.delete(owner);
    clearTimeout(entry?.timer);
    return entry?.box;
  }

  private discard(box: BackendBox | undefined | Promise<BackendBox | undefined>): void {
    // A box that cannot be removed now is swept up by the next start.
    const closing = Promise.resolve(box)
      .then((ready) => ready?.close())
      .catch(() => undefined)
      .finally(() => this.closing.delete(closing));
    this.closing.add(closing);
  }
}
