import { LRUCache } from "lru-cache";
import { messageOf, WrongWorker } from "../domain/fault.ts";
import { type Manifest, modelAndProgram } from "../domain/manifest.ts";
import type { Program } from "../domain/program.ts";
import type { CheckRecord } from "../domain/records.ts";
import type { RunRef, TrialKey } from "../domain/refs.ts";
import { WORKER_NAME } from "../host/processes.ts";
import { AgentRecords } from "../store/agent-records.ts";
import { BatchRecords } from "../store/batch-records.ts";
import { Ledger } from "../store/ledger.ts";
import { below, openStore } from "../store/open-store.ts";
import { RunRecords } from "../store/run-records.ts";

const CACHED_PROGRAM_BYTES = 32 << 20;

/** The programs used lately, of all runs together. */
const programs = new LRUCache<string, Program, () => Promise<Program>>({
  max: 1024,
  maxSize: CACHED_PROGRAM_BYTES,
  // A larger program is kept alone, or each step would read it several times.
  sizeCalculation: (program) => Math.min(roughBytes(program), CACHED_PROGRAM_BYTES),
  ignoreFetchAbort: true,
  fetchMethod: (_key, _stale, { context: load }) => load(),
});

function roughBytes(value: unknown): number {
  if (typeof value === "string") return 16 + value.length;
  if (typeof value !== "object" || value === null) return 8;
  return Object.values(value).reduce((total: number, member) => total + roughBytes(member), 16);
}

/** A run as one worker sees it during one launch. */
export class OpenRun {
  readonly ledger: Ledger;
  readonly batches: BatchRecords;
  readonly agents: AgentRecords;
  private toolchain?: string;

  constructor(
    readonly manifest: Manifest,
    readonly records: RunRecords,
    readonly launch: string,
  ) {
    this.ledger = new Ledger(records.store, launch);
    this.batches = new BatchRecords(records);
    this.agents = new AgentRecords(records);
  }

  program(hash = ""): Promise<Program> {
    return programs.forceFetch(`${this.launch}/${hash}`, { context: () => this.records.program(hash) });
  }

  /** For planning. A record that cannot be read is left to fail its own program's trials, and no others. */
  checkIfReadable(key: TrialKey): Promise<CheckRecord | undefined> {
    return this.records.check(modelAndProgram(this.manifest, key).info.hash).catch(() => undefined);
  }

  /** Verdicts from two compilers are not one benchmark. */
  async requireToolchain(own: string): Promise<void> {
    this.toolchain ??= await this.records.settleToolchain(own);
    if (this.toolchain === own) return;
    throw new WrongWorker(
      `Worker ${WORKER_NAME} grades nothing of ${this.manifest.name}: its toolchain is ${own}, and the run's is ${this.toolchain}.`,
    );
  }
}

export class OpenRuns {
  private readonly runs = new LRUCache<string, OpenRun, RunRef>({
    max: 32,
    ignoreFetchAbort: true,
    fetchMethod: (_launch, _stale, { context }) => this.find(context),
  });

  /** `ownStore` is where this worker reaches the shared store, if it was told. */
  constructor(private readonly ownStore?: string) {}

  open(ref: RunRef): Promise<OpenRun> {
    return this.runs.forceFetch(ref.launch, { context: ref });
  }

  private async find({ id, name, location, launch }: RunRef): Promise<OpenRun> {
    const places = this.ownStore ? [below(this.ownStore, name), location] : [location];
    let cause = "the run is not there";
    for (const place of places) {
      try {
        const records = new RunRecords(await openStore(place));
        const manifest = await records.manifest();
        if (manifest?.id !== id) continue;
        await records.upgradeFormat(manifest);
        return new OpenRun(manifest, records, launch);
      } catch (error) {
        cause = messageOf(error);
      }
    }
    throw new WrongWorker(
      `Worker ${WORKER_NAME} cannot see the store of ${name} at ${places[0]}: ${cause}. Give \`start\` and the worker the same --store.`,
    );
  }
}
