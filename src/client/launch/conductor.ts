/** Decides who does a run's work (this process, another `bench` here, or a cluster's workers), and sees it through. */
import { mkdir } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { Options } from "../../config/options.ts";
import type { Notify } from "../../domain/events.ts";
import { messageOf, UsageError } from "../../domain/fault.ts";
import type { Manifest } from "../../domain/manifest.ts";
import { SHARED_QUEUE } from "../../domain/refs.ts";
import { isFinished } from "../../domain/result.ts";
import { translatorOf } from "../../domain/translator.ts";
import { unlessAborted } from "../../host/unless-aborted.ts";
import { priceOf } from "../../models/price.ts";
import { withLimits } from "../../runs/limits.ts";
import { hasSharedStore, type Run } from "../../runs/run.ts";
import { readTrials } from "../../store/results.ts";
import { clientsFor } from "../../translators/clients.ts";
import { otherPrompts, PROMPTS_HASH } from "../../translators/prompt.ts";
import { clusterIsNamed, namedCluster } from "../../worker/cluster.ts";
import { freePort } from "../../worker/embedded-server.ts";
import { openGrader } from "../../worker/resources.ts";
import { ensureTemporal } from "../../worker/temporal-binary.ts";
import type { Ending, Temporal } from "../temporal/temporal.ts";
import { follow } from "./follow.ts";
import { fullDiskMessage, isFull } from "./full-disk.ts";
import { logging, notifierOf, type Observer } from "./observer.ts";
import { handOver, warnOfAbsentWorkers, watchOnCluster } from "./on-cluster.ts";
import { liveOwner, takeOwnership, wasAbandoned } from "./owner.ts";
import { type WorkerResources, workHere } from "./work-here.ts";

type Calls = Pick<Manifest, "models" | "pace" | "regradeOf" | "promptsHash">;

export async function withConductor<T>(
  options: Options,
  observer: Observer,
  work: (conductor: Conductor) => Promise<T>,
) {
  if (options.detach && !clusterIsNamed()) {
    throw new UsageError("--detach needs a cluster to hand the run to. Set TEMPORAL_ADDRESS, and run `bench worker`.");
  }
  const connect = async () => (await import("../temporal/temporal.ts")).Temporal.connect(await namedCluster());
  const conductor = new Conductor(options, observer, clusterIsNamed() ? await connect() : undefined);
  try {
    return await work(conductor);
  } finally {
    await conductor.close();
  }
}

class Conductor {
  private readonly notify: Notify;
  private resources?: WorkerResources;
  private settingUp?: Promise<void>;

  constructor(
    private readonly options: Options,
    private readonly observer: Observer,
    private readonly temporal: Temporal | undefined,
  ) {
    this.notify = notifierOf(observer);
  }

  /** Refuses a missing price, key or engine before anything is written. `workHere` tries out the first container. */
  async prepare({ models, pace, regradeOf, promptsHash }: Calls, sharedStore: boolean): Promise<void> {
    const called = regradeOf ? [] : models.filter((model) => translatorOf(model).isCalled);
    if (called.length > 0 && promptsHash !== PROMPTS_HASH) throw new UsageError(otherPrompts(promptsHash));
    for (const model of pace.maxCost === undefined ? [] : called) {
      if (await priceOf(model)) continue;
      throw new UsageError(`--max-cost needs a price for ${model.name}, and none is known. Give one in bench.toml.`);
    }
    if (this.resources) return;
    if (this.temporal && (sharedStore || this.options.detach || (await this.temporal.listeners()).length > 0)) {
      if (this.options.apiKey)
        throw new UsageError("--api-key cannot reach a cluster's workers: they use their own keys.");
      return;
    }
    this.settingUp = this.setUp(called, pace);
    await unlessAborted(this.settingUp, this.observer.signal);
  }

  async isLive(run: Run): Promise<boolean> {
    return (await liveOwner(run.folder)) !== undefined || (await this.isLiveOnCluster(run));
  }

  /** Returns when the run has ended, was stopped, or is detached. The store then says how far it got. */
  async conduct(stored: Run): Promise<Run> {
    const run = withLimits(stored, this.options);
    try {
      const ending = (await this.isLive(run)) ? await this.attach(run) : await this.launch(run);
      if (ending?.how === "cancelled") this.notify("The run was cancelled.");
      for (const { model, reason } of ending?.how === "finished" ? ending.stops : []) {
        this.notify(`${run.manifest.models[model]?.name} stopped early: ${reason}`);
      }
    } catch (error) {
      if (this.observer.signal.aborted) return run;
      if (!(await isFull(run.folder))) throw error;
      this.notify(`${fullDiskMessage(run.folder)} (${messageOf(error)})`);
    }
    return run;
  }

  async close(): Promise<void> {
    const release = () => {
      this.resources?.stop.abort();
      return this.resources?.grader.pool.close();
    };
    // An interrupted set-up may last minutes, and Docker may hang. What is left then, the next start clears.
    const released = this.settingUp?.then(release, release);
    const deadline = sleep(this.observer.signal.aborted ? 3000 : 30_000, undefined, { ref: false });
    this.temporal?.close();
    await Promise.race([released, deadline]);
  }

  private async setUp(called: Calls["models"], { sandbox }: Calls["pace"]): Promise<void> {
    const [clientFor, stop] = [clientsFor(called, this.options), new AbortController()];
    this.resources = {
      clientFor,
      stop,
      grader: await openGrader({ ...this.options, sandbox }, this.notify, stop.signal),
    };
    if (!this.temporal) await ensureTemporal(this.notify);
  }

  private async launch(run: Run): Promise<Ending | undefined> {
    const open = (await readTrials(run.records, run.manifest)).filter(({ result }) => !isFinished(result));
    if (open.length === 0) return undefined;
    const models = run.manifest.models.filter((_, index) => open.some(({ key }) => key.model === index));
    await this.prepare({ ...run.manifest, models }, hasSharedStore(run));
    if (this.temporal && !this.resources) return this.handOver(run, this.temporal);
    if (!this.resources) return undefined;

    if (this.temporal) this.notify("No worker is listening on the cluster, so this process does the work.");
    const place = this.temporal?.cluster ?? (await freePort());
    await mkdir(run.folder, { recursive: true });
    const release = await takeOwnership(run.folder, typeof place === "number" ? place : undefined);
    if (!release) return this.attach(run);
    return workHere(run, this.resources, place, logging(this.observer, run.folder)).finally(release);
  }

  private async handOver(run: Run, temporal: Temporal): Promise<Ending | undefined> {
    await handOver(run, temporal);
    if (this.options.detach) return warnOfAbsentWorkers(temporal, this.notify).then(() => undefined);
    try {
      return await watchOnCluster(run, temporal, this.observer);
    } finally {
      if (this.observer.signal.aborted) await temporal.cancel(run.manifest);
    }
  }

  /** Only watches, so an interrupt leaves the run going. If whoever runs it dies, this process takes over. */
  private async attach(run: Run): Promise<Ending | undefined> {
    const { maxCost, concurrency, detach } = this.options;
    const unchanged = maxCost === undefined && concurrency === undefined ? "" : " Its limits stay as they are.";
    this.notify(`${run.manifest.name} is running already${detach ? "" : "; attaching to it"}.${unchanged}`);
    if (detach) return undefined;
    const { signal } = this.observer;
    if (this.temporal && (await this.isLiveOnCluster(run))) return watchOnCluster(run, this.temporal, this.observer);
    const ownerGone = async () => {
      while (await liveOwner(run.folder)) await sleep(300, undefined, { signal });
    };
    await follow(run, this.observer, ownerGone());
    return (await wasAbandoned(run.folder)) ? this.launch(run) : undefined;
  }

  /** A workflow that looks for a folder that has moved, or for a worker that was private to a dead process, is stuck. */
  private async isLiveOnCluster(run: Run): Promise<boolean> {
    const live = await this.temporal?.live(run.manifest);
    return live?.queue === SHARED_QUEUE && (hasSharedStore(run) || live.location === run.records.store.location);
  }
}
