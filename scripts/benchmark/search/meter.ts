/** Counts the processor time of this process and of its containers, as the kernel accounts for them. */
import { sum } from "../../../src/domain/lists.ts";
import type { BackendBox, Job, Sandbox } from "../../../src/sandbox/sandbox.ts";

/** For control groups of version 2 and of version 1. */
const ACCOUNTS = ["/sys/fs/cgroup/cpu.stat", "/sys/fs/cgroup/cpuacct/cpuacct.usage"];

/** Every build is a script, and neither the search nor a run of a program is. */
const isBuild = ({ command }: Job) => command.program === "sh";

async function readCpuSecs(box: BackendBox): Promise<number> {
  const command = { program: "cat", args: ACCOUNTS };
  const { stdout } = await box.run({ files: [], command, cwd: box.paths.work, timeoutSecs: 60, outputLimit: 4096 });
  const [, micros, nanos] = /^usage_usec (\d+)|^(\d+)$/m.exec(stdout.toString()) ?? [];
  if (micros === undefined && nanos === undefined) throw new Error("A container cannot read its own processor time.");
  return micros === undefined ? Number(nanos) / 1e9 : Number(micros) / 1e6;
}

export class Meter {
  private readonly open = new Set<BackendBox>();
  private readonly readings = new Map<BackendBox, number>();
  private readonly builds = { secs: 0, clockSecs: 0 };

  watch(sandbox: Sandbox): Sandbox {
    return {
      ...sandbox,
      open: async (caps) => this.watchBox(await sandbox.open(caps)),
      withLayer: async (layer, notify) => this.watch(await sandbox.withLayer(layer, notify)),
    };
  }

  /** Both times leave out the builds. Only the clock's has Docker's own work. */
  async measure<T>(work: () => Promise<T>) {
    const before = await this.readAll();
    const result = await work();
    const after = await this.readAll();
    return { result, secs: after.secs - before.secs, clockSecs: after.clockSecs - before.clockSecs };
  }

  private watchBox(box: BackendBox): BackendBox {
    this.open.add(box);
    return {
      paths: box.paths,
      run: (job) => (isBuild(job) ? this.build(box, job) : box.run(job)),
      close: async () => {
        if (this.open.has(box)) await this.read(box);
        this.open.delete(box);
        await box.close();
      },
    };
  }

  /** A box runs its jobs in the order in which they were sent. */
  private async build(box: BackendBox, job: Job) {
    const stamp = async () => ({ secs: await readCpuSecs(box), clock: performance.now() });
    const [before, result, after] = await Promise.all([stamp(), box.run(job), stamp()]);
    this.builds.secs += after.secs - before.secs;
    this.builds.clockSecs += (after.clock - before.clock) / 1000;
    return result;
  }

  private async read(box: BackendBox): Promise<void> {
    try {
      this.readings.set(box, await readCpuSecs(box));
    } catch (error) {
      // Otherwise it was closed meanwhile, and read then.
      if (this.open.has(box)) throw error;
    }
  }

  private async readAll() {
    await Promise.all([...this.open].map((box) => this.read(box)));
    const { user, system } = process.cpuUsage();
    const secs = (user + system) / 1e6 + sum([...this.readings.values()]);
    return { secs: secs - this.builds.secs, clockSecs: performance.now() / 1000 - this.builds.clockSecs };
  }
}
