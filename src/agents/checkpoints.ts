/** Keeps an agent's files at each call that it could resume from. docs/at-scale/crashes.md says what is kept. */
import pLimit from "p-limit";
import type { AgentRequest } from "../domain/agents/conversation.ts";
import { MIB } from "../domain/files.ts";
import { PROJECT_LIMITS } from "../domain/project.ts";
import type { Caps } from "../domain/settings.ts";
import { excerpt } from "../domain/text/display.ts";
import type { FileChanges, ReadChanges } from "../sandbox/sandbox.ts";
import type { Checkpoint, CheckpointRecords } from "../store/checkpoint-records.ts";
import { readOnceWritten } from "./late-session.ts";

const MOST_KEPT_MB = 128;
/** A box is restored from a chain in its own memory, which is at most three times the files. */
const SHARE_OF_MEMORY = 16;

/** A new chain begins once the changes outweigh the files, or are this many. So a resume reads little, however late. */
const MOST_PIECES = 256;
const SMALL_CHANGES = 4 * MIB;

interface CheckpointOptions {
  /** Whole paths that a new box is given anyway. */
  skip: string[];
  /** What an agent that writes its session late will have written of a request. */
  lateText?: (request: AgentRequest) => string;
  caps: Caps;
  warn: (message: string) => void;
}

/** The checkpoints of one start of an agent. */
export class Checkpoints {
  private readonly oneAtATime = pLimit(1);
  private readonly warned = new Set<string>();
  private readChanges?: ReadChanges;
  private chains = 0;
  /** Absent if the next piece must hold all the files. */
  private chain?: { pieces: number; wholeBytes: number; changedBytes: number };

  private constructor(
    private readonly records: CheckpointRecords,
    private readonly plan: CheckpointOptions,
    private readonly start: number,
    /** Where this start goes on from. */
    readonly resumed?: Checkpoint,
  ) {}

  static async open(records: CheckpointRecords, plan: CheckpointOptions): Promise<Checkpoints> {
    return new Checkpoints(records, plan, await records.claimStart(), await records.latest());
  }

  /** For the box's link. */
  readonly onStart = (readChanges: ReadChanges): void => {
    this.readChanges = readChanges;
    // The box has them now, and the attempt may last for hours.
    this.resumed?.pieces.splice(0);
  };

  /** For the bridge. Files that cannot be kept leave the last checkpoint standing, which is older but true. */
  readonly keepFiles = (call: number, request: AgentRequest): Promise<void> =>
    this.oneAtATime(async () => {
      const { readChanges } = this;
      if (!readChanges || call === this.resumed?.call) return;
      const { skip, caps, lateText } = this.plan;
      const wanted = {
        whole: !this.chain,
        skip,
        maxBytes: Math.floor(Math.min(MOST_KEPT_MB, caps.memoryMb / SHARE_OF_MEMORY)) * MIB,
        alwaysKeptBytes: PROJECT_LIMITS.bytes,
      };
      const changes = await (lateText ? readOnceWritten(readChanges, wanted, lateText(request)) : readChanges(wanted));
      if (!changes) return;
      if ("refused" in changes) {
        return this.warnOnce(
          "refused",
          `cannot be saved at call ${call}: ${changes.refused}. A resume would go further back.`,
        );
      }
      if (changes.leftOut.length > 0) {
        const names = excerpt(changes.leftOut.join(", "), 300);
        this.warnOnce("left out", `has files that are too large to save, and would resume without them: ${names}`);
      }
      await this.store(call, changes);
    });

  /** For a checkpoint that the agent could not go on from. */
  discardResumed(): Promise<void> {
    return this.records.removeBefore({ start: this.start, chain: 0 });
  }

  private async store(call: number, { bytes, ownSecs, leftOut }: FileChanges): Promise<void> {
    const chain = this.chain ?? { pieces: 0, wholeBytes: bytes.length, changedBytes: 0 };
    const key = { start: this.start, chain: this.chain ? this.chains : ++this.chains, piece: chain.pieces++ };
    // If this piece is not stored, no later one may build on it.
    this.chain = undefined;
    await this.records.put(key, { call, ownSecs: (this.resumed?.ownSecs ?? 0) + ownSecs, leftOut }, bytes);
    if (key.piece === 0) await this.records.removeBefore(key);
    else chain.changedBytes += bytes.length;
    const isLong = chain.pieces >= MOST_PIECES || chain.changedBytes > Math.max(chain.wholeBytes, SMALL_CHANGES);
    if (!isLong) this.chain = chain;
  }

  private warnOnce(kind: string, message: string): void {
    if (!this.warned.has(kind)) this.plan.warn(message);
    this.warned.add(kind);
  }
}
