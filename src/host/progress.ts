/** How a slow step of set-up shows what it is doing. It writes whole lines, which suit a terminal and a log alike. */
import type { Notify } from "../domain/events.ts";
import { inScratchFolder } from "./paths.ts";

const EVERY_SECS = 10;
const LONGEST_STATUS = 100;

/** Says how far the step is, such as the last line that it printed. Call it as often as you like: only the latest is shown. */
export type Progress = (status: string) => void;

/** While `work` goes on, prints a line such as `  Tools, 40 s: Compiling libc` every ten seconds. */
export async function withProgress<T>(
  notify: Notify,
  label: string,
  work: (progress: Progress) => Promise<T>,
): Promise<T> {
  const startedAt = Date.now();
  let status = "";
  const update = (text: string) => {
    if (text.trim()) status = text.trim().slice(0, LONGEST_STATUS);
  };
  const show = () => {
    const secs = Math.round((Date.now() - startedAt) / 1000);
    notify(`  ${label}, ${secs} s${status && `: ${status}`}`);
  };
  const timer = setInterval(show, EVERY_SECS * 1000).unref();
  try {
    return await work(update);
  } finally {
    clearInterval(timer);
  }
}

/** As `withProgress`, for a step that needs an empty folder while it lasts. */
export function buildInScratchFolder<T>(
  notify: Notify,
  label: string,
  build: (folder: string, progress: Progress) => Promise<T>,
): Promise<T> {
  return withProgress(notify, label, (progress) => inScratchFolder((folder) => build(folder, progress)));
}
