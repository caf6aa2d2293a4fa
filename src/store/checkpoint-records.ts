/**
 * An agent's files, while its attempt is under way. They are a chain of pieces: the first holds them all, and each
 * further one what changed since. A piece is written whole and never again, so any beginning of a chain is a checkpoint.
 *
 * Each start of the agent takes the next number, writes chains of its own, and removes only what comes before them.
 * The latest start's are used, so a worker that was given up for dead can spoil nothing.
 */
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import pLimit from "p-limit";
import { z } from "zod";
import { trialId } from "../domain/refs.ts";
import type { AttemptKey } from "./run-records.ts";
import type { Store } from "./store.ts";

const PieceHeader = z.object({
  /** The call that the agent was about to make. */
  call: z.number().int().positive(),
  /** Its own time until then, over all its starts. */
  ownSecs: z.number().nonnegative(),
  /** Files that were too large to keep. */
  leftOut: z.array(z.string()),
});
export type PieceHeader = z.infer<typeof PieceHeader>;

export interface Checkpoint extends PieceHeader {
  pieces: Buffer[];
}

export interface PieceKey {
  start: number;
  /** From 1. Piece 0 of chain 0 is empty, and claims the start's number. */
  chain: number;
  piece: number;
}

/** More than any chain that we write, unpacked. The run may be anyone's. */
const LARGEST_CHAIN = 512 << 20;
const AT_ONCE = 16;

const compareChains = (a: Omit<PieceKey, "piece">, b: Omit<PieceKey, "piece">) =>
  a.start - b.start || a.chain - b.chain;

export class CheckpointRecords {
  private readonly folder: string;
  private readonly throttled = pLimit(AT_ONCE);

  constructor(
    private readonly store: Store,
    at: AttemptKey,
  ) {
    this.folder = `records/checkpoints/${trialId(at)}.${at.round}-${at.attempt}`;
  }

  async claimStart(): Promise<number> {
    let start = ((await this.keys()).at(-1)?.start ?? 0) + 1;
    while (!(await this.store.putNew(this.path({ start, chain: 0, piece: 0 }), ""))) start++;
    return start;
  }

  async put(key: PieceKey, header: PieceHeader, changes: Buffer): Promise<void> {
    const content = Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), changes]);
    await this.store.put(this.path(key), await promisify(gzip)(content, { level: 1 }));
  }

  async latest(): Promise<Checkpoint | undefined> {
    const keys = await this.keys();
    const first = keys.findLast(({ chain, piece }) => chain > 0 && piece === 0);
    if (!first) return undefined;
    const chain = keys.filter((key) => compareChains(key, first) === 0).filter(({ piece }, index) => piece === index);
    const stored = await this.throttled.map(chain, (key) => this.store.get(this.path(key)));
    // Its writer is still alive, and has just replaced it.
    if (stored.includes(undefined) && !(await this.keys()).some((key) => this.path(key) === this.path(first))) {
      return this.latest();
    }
    return unpackChain(stored);
  }

  /** The chains before this one. */
  async removeBefore(chain: Omit<PieceKey, "piece">): Promise<void> {
    const earlier = (await this.keys()).filter((key) => compareChains(key, chain) < 0);
    // A start's claim stays for as long as it is the latest.
    const spent = earlier.filter((key) => key.chain > 0 || key.start < chain.start);
    // First pieces go first, so that no part of a chain is taken for all of it.
    for (const isFirst of [true, false]) {
      const keys = spent.filter(({ piece }) => (piece === 0) === isFirst);
      await this.throttled.map(keys, (key) => this.store.remove(this.path(key)));
    }
  }

  removeAll(): Promise<void> {
    return this.removeBefore({ start: Infinity, chain: 0 });
  }

  private async keys(): Promise<PieceKey[]> {
    return (await this.store.list(this.folder))
      .flatMap((name) => [...name.matchAll(/^(\d+)-(\d+)-(\d+)\.gz$/g)])
      .map(([, start, chain, piece]) => ({ start: Number(start), chain: Number(chain), piece: Number(piece) }))
      .sort((a, b) => compareChains(a, b) || a.piece - b.piece);
  }

  private path({ start, chain, piece }: PieceKey): string {
    return `${this.folder}/${start}-${chain}-${piece}.gz`;
  }
}

/** Up to the first piece that is missing or damaged. */
async function unpackChain(stored: (Buffer | undefined)[]): Promise<Checkpoint | undefined> {
  const pieces: Buffer[] = [];
  let header: PieceHeader | undefined;
  let room = LARGEST_CHAIN;
  for (const packed of stored) {
    const piece = packed && (await unpack(packed, room).catch(() => undefined));
    if (!piece) break;
    pieces.push(piece.changes);
    header = piece.header;
    room -= piece.changes.length;
  }
  return header && { ...header, pieces };
}

async function unpack(packed: Buffer, maxOutputLength: number) {
  const content = await promisify(gunzip)(packed, { maxOutputLength });
  const end = content.indexOf("\n");
  return {
    header: PieceHeader.parse(JSON.parse(content.toString("utf8", 0, end))),
    changes: content.subarray(end + 1),
  };
}
