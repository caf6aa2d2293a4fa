/** How far cargo is with the crates in a box. A job's output comes only at its end, so cargo's own records are read. */
import type { File } from "../../domain/files.ts";
import type { Caps } from "../../domain/settings.ts";
import { withProgress } from "../../host/progress.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import { runTool } from "../tool.ts";

export function fetchCrates({ notify, pool }: Grader, files: File[]): Promise<Buffer> {
  return withProgress(notify, "Fetching crates", (progress) => pool.sandbox.fetchCrates(files, progress));
}

export function compileCratesIn({ notify }: Grader, box: Box, caps: Caps, job: Parameters<typeof runTool>[2]) {
  return withProgress(notify, "Compiling crates", ({ poll }) => {
    poll(async () => cratesCompiled((await box.findFiles?.(box.paths.work, "*/.fingerprint/*")) ?? []));
    return runTool(box, caps, job);
  });
}

/** Cargo begins by making a folder `.fingerprint/NAME-HASH` for each step, and puts a JSON file in it when that is done. */
export function cratesCompiled(paths: string[]): string | undefined {
  const steps = new Map<string, boolean>();
  for (const path of paths) {
    const step = /\/\.fingerprint\/([^/]+)/.exec(path)?.[1];
    if (step) steps.set(step, steps.get(step) === true || path.endsWith(".json"));
  }
  const crateOf = (step: string) => step.replace(/-[0-9a-f]+$/, "");
  const all = new Set([...steps.keys()].map(crateOf));
  const unfinished = new Set([...steps].filter(([, done]) => !done).map(([step]) => crateOf(step)));
  return all.size > 0 ? `${all.size - unfinished.size} of ${all.size}` : undefined;
}
