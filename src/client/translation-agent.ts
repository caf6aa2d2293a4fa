import { Flags } from "../config/options.ts";
import type { RunEvent } from "../domain/events.ts";
import { UsageError } from "../domain/fault.ts";
import type { LlmClient } from "../domain/calls/llm.ts";
import type { TranslationReport } from "../domain/report.ts";
import { clientFor } from "../models/providers/index.ts";

const COMMAND_LINE_ONLY = { format: true, report: true, dryRun: true, only: true, metrics: true } as const;

/** The flags of `bench start`, in camel case. bench.toml is read only if `config` names it. */
export interface TranslationConfig extends Partial<Omit<Flags, keyof typeof COMMAND_LINE_ONLY>> {
  /** Contestants of your own, by name. They all take part, unless `models` or `model` says who does. */
  clients?: Record<string, LlmClient>;
  onEvent?: (event: RunEvent) => void;
  /** Stops the run, which stays resumable. `translateAll` then rejects with the signal's reason. */
  signal?: AbortSignal;
}

export class TranslationAgent {
  constructor(private readonly config: TranslationConfig = {}) {}

  /** As `bench start`. Rejects with a `UsageError` before any call; a run that ends incomplete still resolves. */
  async translateAll(
    paths: string[],
    call: Pick<TranslationConfig, "onEvent" | "signal"> = {},
  ): Promise<TranslationReport> {
    const { clients = {}, onEvent, signal = new AbortController().signal, ...flags } = { ...this.config, ...call };
    const unknown = Object.keys(flags).find((key) => !(key in Flags.shape) || key in COMMAND_LINE_ONLY);
    if (unknown) throw new UsageError(`${unknown} is not a setting of TranslationConfig.`);
    signal.throwIfAborted();

    const [{ resolveOptions }, { startRun }, { exportRun }] = await Promise.all([
      import("../config/resolve-options.ts"),
      import("./launch/start.ts"),
      import("../report/export.ts"),
    ]);
    const options = { ...(await resolveOptions(flags, "library")), clients };
    const tell = (event: RunEvent) => {
      try {
        onEvent?.(event);
      } catch (error) {
        // A listener's mistake is not a step's failure.
        process.emitWarning(`onEvent threw: ${String(error)}`);
      }
    };
    const run = await startRun(paths, options, { signal, onEvent: tell });
    const { report } = await exportRun(run);
    signal.throwIfAborted();
    return report;
  }
}

/** A client for one of the providers. With no `apiKey`, the provider's own variable is used. */
export function createClient(provider: string, apiKey: string | undefined, model: string): LlmClient {
  return clientFor({ name: `${provider}/${model}`, provider, id: model }, { env: process.env, apiKey });
}
