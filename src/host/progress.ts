/** How a slow step of set-up shows what it is doing. It writes whole lines, which suit a terminal and a log alike. */
import type { Notify } from "../domain/events.ts";

const EVERY_SECS = 10;
const LONGEST_STATUS = 100;

export interface Progress {
  /** Says how far the step is, such as `3 of 7 layers`. Call it as often as you like: only the latest is shown. */
  update: (status: string) => void;
  /** For a step that must be asked. It is asked only when a line is due, and a failure keeps the last status. */
  poll: (ask: () => Promise<string | undefined>) => void;
}

/** While `work` goes on, prints a line such as `  Crates, 40 s: 12 of 98 compiled` every ten seconds. */
export async function withProgress<T>(
  notify: Notify,
  label: string,
  work: (progress: Progress) => Promise<T>,
): Promise<T> {
  const startedAt = Date.now();
  let status = "";
  let ask: (() => Promise<string | undefined>) | undefined;
  let ended = false;

  const update = (text: string) => void (status = text.trim().slice(0, LONGEST_STATUS) || status);
  const show = async () => {
    // A question that hangs is not asked again, and holds up no later line.
    const question = ask;
    ask = undefined;
    update((await question?.().catch(() => undefined)) ?? "");
    ask ??= question;
    const secs = Math.round((Date.now() - startedAt) / 1000);
    if (!ended) notify(`  ${label}, ${secs} s${status && `: ${status}`}`);
  };
  const timer = setInterval(() => void show(), EVERY_SECS * 1000).unref();
  try {
    return await work({ update, poll: (question) => void (ask = question) });
  } finally {
    ended = true;
    clearInterval(timer);
  }
}

/** Such as `12 of 140 MiB`, or `12 MiB` where the total is unknown. */
export function bytesDone(done: number, total?: number): string {
  const mib = (bytes: number) => Math.round(bytes / 2 ** 20);
  return total ? `${mib(done)} of ${mib(total)} MiB` : `${mib(done)} MiB`;
}
