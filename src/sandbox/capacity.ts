/** The machine that runs the boxes: how many fit, and its processor. With Docker on a Mac, it is a small VM. */
import { availableParallelism, totalmem } from "node:os";
import { Caps } from "../domain/settings.ts";
import { counted } from "../domain/text/display.ts";

export interface Machine {
  processors: number;
  memoryMb: number;
}

export interface CapacityOptions {
  jobs?: number;
  caps?: Partial<Caps>;
}

export interface Capacity {
  jobs: number;
  /** Such as `2 processors and 1.9 GiB: 1 job at once`. */
  summary: string;
  /** Present if the machine may run out of memory, with the remedy. */
  warning?: string;
}

/** For the kernel and the engine. */
const SYSTEM_MB = 512;
const MORE_MEMORY =
  "Give it more (Docker Desktop: Settings, Resources; Colima: `colima start --memory 8`; Podman: `podman machine set --memory 8192`; WSL2: .wslconfig)";

const gib = (mb: number) => `${Number((mb / 1024).toFixed(1))} GiB`;

export function thisMachine(): Machine {
  const bytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return { processors: availableParallelism(), memoryMb: Math.floor(bytes / 2 ** 20) };
}

/** By default a job for each processor, as far as the memory has room for their caps. */
export function computeCapacity(machine: Machine, asked: CapacityOptions): Capacity {
  const { processors, memoryMb } = machine;
  const capMb = Caps.parse(asked.caps ?? {}).memoryMb;
  // Rounded, since a machine of 8 GiB reports a little less.
  const fitting = Math.max(1, Math.round(memoryMb / capMb));
  const jobs = asked.jobs ?? Math.max(1, Math.min(processors, fitting));
  const summary = `${counted(processors, "processor")} and ${gib(memoryMb)}: ${counted(jobs, "job")} at once`;

  const short = `The sandbox's machine has ${gib(memoryMb)} of memory, and a job may use ${gib(capMb)}, so steps may end in errors.`;
  if (jobs > fitting) return { jobs, summary, warning: `${short} ${MORE_MEMORY}, or lower --jobs to ${fitting}.` };
  if (memoryMb < capMb + SYSTEM_MB) return { jobs, summary, warning: `${short} ${MORE_MEMORY}.` };
  return { jobs, summary };
}

/** For `bench doctor`. */
export function checkCapacity(machine: Machine, asked: CapacityOptions): string | { note: string } {
  const { summary, warning } = computeCapacity(machine, asked);
  return warning ? { note: `${summary}. ${warning}` } : summary;
}

export function otherProcessorWarning(architecture: string, remedy: string): string {
  return (
    `Warning: code is graded on ${architecture}, where verdicts can differ from x86-64's: char is unsigned, and ` +
    `floating point is rounded differently. Such runs are ranked apart. ${remedy}`
  );
}
