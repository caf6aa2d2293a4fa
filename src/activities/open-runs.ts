import { realpath } from "node:fs/promises";
import { basename } from "node:path";
import { LRUCache } from "lru-cache";
import type { RunEvent } from "../domain/events.ts";
import { messageOf, WrongWorker } from "../domain/fault.ts";
import type { Manifest } from "../domain/manifest.ts";
import type { Program } from "../domain/program.ts";
import { getLeaseMs, type RunRef, type TrialKey } from "../domain/refs.ts";
import { WORKER_NAME } from "../host/processes.ts";
import { CallSlots } from "../models/call-slots.ts";
import { AgentRecords } from "../store/agent-records.ts";
import { BatchRecords } from "../store/batch-records.ts";
import { Ledger } from "../store/ledger.ts";
import { below, openStore } from "../store/open-store.ts";
import { RunRecords } from "../store/run-records.ts";

/** What every activity is made with. */
export interface WorkerContext {
  runs: OpenRuns;
  /** `run` is absent when the event is that the run cannot be opened. */
  emit: (event: RunEvent, run?: OpenRun) => void;
  /** The worker is going down now, without waiting for its steps. */
  stopping: AbortSignal;
  /** The worker lets its steps in hand finish, but begins no further call. */
  draining?: AbortSignal;
  /** Holds the steps under way. */
  stepsInProgress?: Set<Promise<unknown>>;
}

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

/** Vectors share the contents of their files, so an object counts once. */
function roughBytes(value: unknown, counted = new Set<object>()): number {
  if (typeof value === "string") return 16 + value.length;
  if (typeof value !== "object" || value === null || counted.has(value)) return 8;
  counted.add(value);
  return Object.values(value).reduce((total: number, member) => total + roughBytes(member, counted), 16);
}

/** A run as one worker sees it during one launch. */
export class OpenRun {
  readonly ledger: Ledger;
  readonly batches: BatchRecords;
  readonly agents: AgentRecords;
  /** Why each model that this worker calls no more was stopped. */
  readonly stoppedModels = new Map<number, string>();
  private readonly slots = new Map<number, CallSlots>();
  private readonly seen = new Set<string>();
  private toolchain?: string;

  constructor(
    readonly manifest: Manifest,
    readonly records: RunRecords,
    readonly launch: string,
    private readonly leaseMs = getLeaseMs({}),
  ) {
    this.ledger = new Ledger(records.store, launch, leaseMs);
    this.batches = new BatchRecords(records);
    this.agents = new AgentRecords(records.store);
  }

  program(hash = ""): Promise<Program> {
    return programs.forceFetch(`${this.launch}/${hash}`, { context: () => this.records.program(hash) });
  }

  /** The model's `--concurrency`. A dead worker's slots come free when its steps move to others. */
  callSlots({ model }: TrialKey): CallSlots {
    const folder = `records/slots/${this.launch}-m${model}`;
    const limit = this.manifest.models[model]?.concurrency ?? this.manifest.pace.concurrency;
    const slots = this.slots.get(model) ?? new CallSlots(this.records.store, folder, limit, this.leaseMs);
    this.slots.set(model, slots);
    return slots;
  }

  /** For what is said only once in a launch. */
  isFirstTime(subject: string): boolean {
    if (this.seen.has(subject)) return false;
    this.seen.add(subject);
    return true;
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

/** The runs that a worker may open. Whoever starts a workflow chooses its references, so none is taken on trust. */
export class OpenRuns {
  private readonly runs = new LRUCache<string, OpenRun, RunRef>({
    max: 32,
    ignoreFetchAbort: true,
    fetchMethod: (_key, _stale, { context }) => this.find(context),
  });

  private constructor(
    private readonly roots: string[],
    private readonly findPlaces: (root: string, ref: RunRef) => Promise<string[]>,
  ) {}

  /** For the worker that a run starts for itself. */
  static only(location: string): OpenRuns {
    return new OpenRuns([location], (root) => Promise.resolve([root]));
  }

  /** For `bench worker`. It may reach a store by another path than the terminal that started the run. */
  static under(...stores: string[]): OpenRuns {
    return new OpenRuns(stores, async (root, { location }) => {
      const places = [below(root, basename(location)), location];
      const [realRoot, ...realPlaces] = await Promise.all([root, ...places].map(toRealLocation));
      return realPlaces.flatMap((place) => (realRoot && place?.startsWith(below(realRoot, "")) ? place : []));
    });
  }

  open(ref: RunRef): Promise<OpenRun> {
    return this.runs.forceFetch(`${ref.id}/${ref.launch}`, { context: ref });
  }

  private async find(ref: RunRef): Promise<OpenRun> {
    let cause = "the run is not there";
    for (const root of this.roots) {
      for (const place of await this.findPlaces(root, ref)) {
        try {
          const records = new RunRecords(await openStore(place));
          const manifest = await records.manifest();
          if (manifest?.id !== ref.id) continue;
          await records.upgradeFormat(manifest);
          return new OpenRun(manifest, records, ref.launch, getLeaseMs(ref));
        } catch (error) {
          cause = messageOf(error);
        }
      }
    }
    throw new WrongWorker(
      `Worker ${WORKER_NAME} cannot see the store of ${ref.name} in ${this.roots.join(" or ")}: ${cause}. Give \`start\` and the worker the same --store.`,
    );
  }
}

/** With no `..` or symbolic link in it. Gives nothing for a place that is not there. */
async function toRealLocation(location: string): Promise<string | undefined> {
  if (location.startsWith("s3://")) return location.split("/").includes("..") ? undefined : location;
  return openStore(location)
    .then((store) => realpath(store.location))
    .catch(() => undefined);
}
