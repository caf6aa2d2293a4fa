import type { SandboxOptions } from "../../../config/options.ts";
import type { Settings } from "../../../domain/settings.ts";
import type { Grader } from "../../../grading/grader.ts";
import { openGrader, tryFirstContainer } from "../../../worker/resources.ts";
import { INTERRUPTED, interruptSignal, say } from "../terminal/terminal.ts";

/**
 * For a command that grades with no run. `work` resolves to the exit status, and Ctrl-C stops it.
 * `meanwhile` is done while the first container starts.
 */
export async function withGrader(
  options: SandboxOptions,
  settings: Settings,
  work: (grader: Grader) => Promise<number>,
  meanwhile?: () => Promise<unknown>,
): Promise<number> {
  const signal = interruptSignal();
  const plain = await openGrader(options, say, signal);
  try {
    const grader = await plain.withSettings(settings);
    await Promise.all([tryFirstContainer(grader), meanwhile?.()]);
    return await work(grader);
  } catch (error) {
    if (signal.aborted) return INTERRUPTED;
    throw error;
  } finally {
    await plain.pool.close();
  }
}
