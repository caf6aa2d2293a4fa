/** Decides who does a run's work (this process, another `bench` here, or a cluster's workers), and sees it through. */
import { mkdir } from "node:fs/promises";
import type { ClientOptions, Flags, LimitOptions, SandboxOptions } from "../../config/options.ts";
import type { Notify } from "../../domain/events.ts";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { SHARED_QUEUE } from "../../domain/refs.ts";
import { unlessAborted } from "../../host/promises.ts";
import { withLimits } from "../../runs/limits.ts";
import { hasSharedStore, modelsWithWorkLeft, type Run } from "../../runs/run.ts";
import { clusterIsNamed } from "../../worker/cluster.ts";
import { freePort } from "../../worker/embedded-server.ts";
import { closeLocalResources, type LocalResources, openLocalResources } from "../../worker/resources.ts";
import { ensureTemporal } from "../../worker/temporal-binary.ts";
import { connectToNamedCluster } from "../temporal/find-server.ts";
import type { LaunchOutcome, Temporal } from "../temporal/temporal.ts";
import { checkModelsToCall, type PlannedCalls } from "./check-models.ts";
import { followRun, handOver, warnOfAbsentWorkers, watchOnCluster } from "./follow.ts";
import { fullDiskMessage, isFull, runLocally } from "./run-locally.ts";
import { logging, type Observer, toNotify, warningEarly } from "./observer.ts";
import { liveOwner, ownerLeaves, takeOwnership, wasAbandoned } from "./owner.ts";

export type LaunchOptions = LimitOptions & ClientOptions & SandboxOptions & Pick<Flags, "detach">;

export async function withLauncher<T>(
  options: LaunchOptions,
  observer: Observer,
  work: (launcher: Launcher) => Promise<T>,
): Promise<T> {
  if (options.detach && !clusterIsNamed()) {
    throw new UsageError("--detach needs a cluster to hand the run to. Set TEMPORAL_ADDRESS, and run `bench worker`.");
  }
  const launcher = new Launcher(options, observer, await connectToNamedCluster());
  try {
    return await work(launcher);
  } finally {
    await launcher.close();
  }
}

export type Workers = { cluster: Temporal } | { local: LocalResources };

class Launcher {
  private readonly notify: Notify;
  /** Set once this process has decided to do the work itself. */
  private local?: Promise<LocalResources>;

  constructor(
    private readonly options: LaunchOptions,
    private readonly observer: Observer,
    private readonly cluster: Temporal | undefined,
  ) {
    this.notify = toNotify(observer);
  }

  /** Chooses the workers, and refuses a missing price, key or engine. It writes nothing, and may be called again. */
  async prepare(calls: PlannedCalls, { sharedStore }: { sharedStore: boolean }): Promise<Workers> {
    const { options, observer, cluster } = this;
    const models = await checkModelsToCall(calls);
    if (this.local) return { local: await this.local };

    if (cluster && (sharedStore || options.detach || (await cluster.listeners()).length > 0)) {
      if (options.apiKey) throw new UsageError("--api-key cannot reach a cluster's workers: they use their own keys.");
      return { cluster };
    }
    this.local = openLocalResources(models, calls.settings, { ...options, sandbox: calls.pace.sandbox }, this.notify);
    const local = await unlessAborted(this.local, observer.signal);
    if (!cluster) await unlessAborted(ensureTemporal(this.notify), observer.signal);
    return { local };
  }

  async isRunning(run: Run): Promise<boolean> {
    return (await liveOwner(run.folder)) !== undefined || (await this.isRunningOnCluster(run));
  }

  /** Returns when the run has ended, was stopped, or is detached. The store then says how far it got. */
  async runToEnd(stored: Run): Promise<Run> {
    const run = withLimits(stored, this.options);
    try {
      const ending = (await this.isRunning(run)) ? await this.attach(run) : await this.launch(run);
      if (ending) this.announce(run, ending);
    } catch (error) {
      if (this.observer.signal.aborted) return run;
      if (!(await isFull(run.folder))) throw error;
      this.notify(`${fullDiskMessage(run.folder)} (${messageOf(error)})`);
    }
    return run;
  }

  async close(): Promise<void> {
    this.cluster?.close();
    if (this.local) await closeLocalResources(this.local, this.observer.signal);
  }

  private async launch(run: Run): Promise<LaunchOutcome | undefined> {
    // A model that has finished needs no key.
    const models = await modelsWithWorkLeft(run);
    if (models.length === 0) return undefined;
    const workers = await this.prepare({ ...run.manifest, models }, { sharedStore: hasSharedStore(run) });
    return "local" in workers ? this.launchLocally(run, workers.local) : this.launchOnCluster(run, workers.cluster);
  }

  private async launchLocally(run: Run, resources: LocalResources): Promise<LaunchOutcome | undefined> {
    if (this.cluster) this.notify("No worker is listening on the cluster, so this process does the work.");
    const server = this.cluster ? { cluster: this.cluster.cluster } : { port: await freePort() };
    await mkdir(run.folder, { recursive: true });
    const release = await takeOwnership(run.folder, server.port);
    // Another process has taken the run while this one was setting up.
    if (!release) return this.attach(run);
    const observer = warningEarly(logging(this.observer, run.folder), run.manifest);
    return runLocally(run, resources, server, observer).finally(release);
  }

  private async launchOnCluster(run: Run, cluster: Temporal): Promise<LaunchOutcome | undefined> {
    const from = await handOver(run, cluster);
    if (this.options.detach) {
      await warnOfAbsentWorkers(cluster, this.notify);
      return undefined;
    }
    try {
      return await watchOnCluster(run, cluster, this.observer, from);
    } finally {
      if (this.observer.signal.aborted) await cluster.cancel(run.manifest);
    }
  }

  /** Only watches, so an interrupt leaves the run going. If whoever runs it dies, this process takes over. */
  private async attach(run: Run): Promise<LaunchOutcome | undefined> {
    const { maxCost, concurrency, detach } = this.options;
    const unchanged = maxCost === undefined && concurrency === undefined ? "" : " Its limits stay as they are.";
    this.notify(`${run.manifest.name} is running already${detach ? "" : "; attaching to it"}.${unchanged}`);
    if (detach) return undefined;
    if (this.cluster && (await this.isRunningOnCluster(run))) return watchOnCluster(run, this.cluster, this.observer);
    await followRun(run, this.observer, ownerLeaves(run.folder, this.observer.signal));
    return (await wasAbandoned(run.folder)) ? this.launch(run) : undefined;
  }

  /** A workflow that looks for a folder that has moved, or for a worker that was private to a dead process, is stuck. */
  private async isRunningOnCluster(run: Run): Promise<boolean> {
    const live = await this.cluster?.live(run.manifest);
    return live?.queue === SHARED_QUEUE && (hasSharedStore(run) || live.location === run.records.store.location);
  }

  private announce({ manifest }: Run, ending: LaunchOutcome): void {
    if (ending.how === "cancelled") this.notify("The run was cancelled.");
    if (ending.how !== "finished") return;
    for (const { model, reason } of ending.stops)
      this.notify(`${manifest.models[model]?.name} stopped early: ${reason}`);
  }
}
