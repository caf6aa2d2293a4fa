import { setMaxListeners } from "node:events";
import { readdir, readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { LRUCache } from "lru-cache";
import type { z } from "zod";
import type { Notify } from "../domain/events.ts";
import { Caps, type Settings } from "../domain/settings.ts";
import { SingleFlight } from "../host/promises.ts";
import type { BoxPool, BoxRequest } from "../sandbox/pool.ts";
import type { Box } from "../sandbox/sandbox.ts";
import { fingerprint } from "../store/hash.ts";
import type { CacheKind } from "../store/machine-cache.ts";
import type { Store } from "../store/store.ts";

/** The folders of all the code that grading runs. A change to any of it empties the cache, but for crates and runners. */
export const HASHED_ROOMS = ["grading", "sandbox", "store", "host", "domain"];

interface CacheOptions<Value> {
  /** Whether the result may depend on the moment, so that the next run should find it out again. */
  isTransient?: (value: Value) => boolean;
  /** Makes it even if it is in the cache. */
  afresh?: boolean;
}

/** What all the graders of a process have in common. */
class SharedWork {
  readonly making = new SingleFlight<Buffer>();
  /** Every trial of a program needs its runner, and the same buffer is read and hashed only once. */
  readonly inMemory = new LRUCache<string, Buffer>({
    maxSize: 64 << 20,
    sizeCalculation: (content) => content.length + 1,
  });
  graderId?: Promise<string>;
  private readonly layered = new Map<string, Promise<BoxPool>>();

  constructor(private readonly plainPool: BoxPool) {}

  async poolWith(packages: string[], notify: Notify): Promise<BoxPool> {
    if (packages.length === 0) return this.plainPool;
    const name = packages.join(", ");
    const open = async () =>
      this.plainPool.beside(await this.plainPool.sandbox.withLayer({ name, packages }, notify), packages);
    const opening = this.layered.get(name) ?? open();
    this.layered.set(name, opening);
    // The mirror may answer next time.
    opening.catch(() => this.layered.delete(name));
    return opening;
  }
}

/** A box that knows its grader, so that work in it can use the machine's cache. */
export interface OwnBox extends Box {
  readonly grader: Grader;
}

export type GraderSettings = Pick<Settings, "packages" | "caps" | "testTimeoutSecs">;

/** Where grading happens: the boxes, their limits, and what this machine has made in them before. */
export class Grader {
  constructor(
    readonly pool: BoxPool,
    private readonly cache: Store,
    readonly notify: Notify,
    /** Ends shared work, which no single trial may cancel. */
    readonly stopping: AbortSignal,
    readonly caps = Caps.parse({}),
    readonly testTimeoutSecs?: number,
    private readonly shared = new SharedWork(pool),
  ) {
    // Every box in hand listens to it.
    setMaxListeners(0, stopping);
  }

  /** The grader with a run's limits and Debian packages. The first call on a machine installs those. */
  async withSettings({ packages = [], caps, testTimeoutSecs }: GraderSettings): Promise<Grader> {
    const pool = await this.shared.poolWith(packages, this.notify);
    return new Grader(pool, this.cache, this.notify, this.stopping, caps, testTimeoutSecs, this.shared);
  }

  /** A new box, closed afterwards. By default no trial can cancel the work, since it may serve many. */
  withOwnBox<T>(work: (box: OwnBox) => Promise<T>, request: Partial<BoxRequest> = {}): Promise<T> {
    return this.pool.withBox({ caps: this.caps, signal: this.stopping, ...request }, (box) =>
      work({ ...box, grader: this }),
    );
  }

  /** Makes a thing once for this machine, sandbox and version of the grader. */
  async cachedJson<Schema extends z.ZodType, Value extends z.output<Schema>>(
    kind: CacheKind,
    inputs: unknown,
    schema: Schema,
    make: () => Promise<Value>,
    { isTransient, afresh }: CacheOptions<Value> = {},
  ): Promise<z.output<Schema>> {
    const makeEntry = async () => {
      const value = await make();
      return { content: Buffer.from(JSON.stringify(schema.encode(value))), transient: isTransient?.(value) };
    };
    const content = await this.findOrMake(await this.cacheKey(kind, inputs), makeEntry, afresh);
    return schema.parse(JSON.parse(content.toString()));
  }

  /** For what a tool makes from `inputs` alone. It outlasts a change to our code, so they must hold the whole job. */
  cachedForSandbox(kind: CacheKind, inputs: unknown, make: () => Promise<Buffer>): Promise<Buffer> {
    const key = `${kind}/${fingerprint([this.pool.sandbox.id, inputs])}`;
    return this.findOrMake(key, async () => ({ content: await make() }));
  }

  private findOrMake(key: string, make: () => Promise<{ content: Buffer; transient?: boolean }>, afresh = false) {
    return this.shared.making.share(key, async () => {
      const kept = afresh ? undefined : (this.shared.inMemory.get(key) ?? (await this.cache.get(key)));
      this.shared.inMemory.set(key, kept);
      if (kept) return kept;
      const { content, transient } = await make();
      // A cache that is full or read-only costs time, not results.
      await (transient ? this.cache.remove(key) : this.cache.put(key, content)).catch(() => undefined);
      return content;
    });
  }

  /** The JSON that `cachedJson` has kept, if any. */
  async fromCache(kind: CacheKind, inputs: unknown): Promise<Buffer | undefined> {
    return this.cache.get(await this.cacheKey(kind, inputs));
  }

  /** A name for what is made of `inputs` by this sandbox and grader, and by the code of further rooms. */
  async nameOfWork(inputs: unknown, rooms: string[]): Promise<string> {
    const folders = [...HASHED_ROOMS, ...rooms].map((room) => new URL(`../${room}/`, import.meta.url));
    return fingerprint([this.pool.sandbox.id, await hashOfCode(folders), inputs]);
  }

  private async cacheKey(kind: CacheKind, inputs: unknown): Promise<string> {
    this.shared.graderId ??= hashOfCode(HASHED_ROOMS.map((room) => new URL(`../${room}/`, import.meta.url)));
    return `${kind}/${fingerprint([this.pool.sandbox.id, await this.shared.graderId, inputs])}`;
  }
}

/** A version number could be forgotten, and a mended grader would then be served its old verdicts. */
async function hashOfCode(folders: URL[]): Promise<string> {
  const read = async (folder: URL) => {
    const names = await readdir(fileURLToPath(folder), { recursive: true });
    const modules = names.filter((name) => /(?<!\.d)\.[jt]s$/.test(name)).sort();
    return Promise.all(modules.map((name) => readFile(new URL(name, folder), "utf8")));
  };
  return fingerprint(await Promise.all(folders.map(read)));
}
