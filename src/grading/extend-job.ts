import type { Job, Placement } from "../sandbox/sandbox.ts";

/** The same job, which also brings back `collect`: where a measuring tool writes. `files` are that tool's own. */
export function extendJob(job: Job, collect: string, files: Placement[] = []): Job {
  return { ...job, files: [...job.files, ...files], collect: [...(job.collect ?? []), collect] };
}
