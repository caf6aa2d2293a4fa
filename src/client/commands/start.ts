import { UsageError } from "../../domain/fault.ts";
import type { Action } from "../cli.ts";
import { estimateMarkdown, estimateOf } from "../estimate.ts";
import { modelsOf } from "../models.ts";
import { asJson } from "../report/formats.ts";
import { resolveOptions } from "../resolve-options.ts";
import { draftRun } from "../run/draft.ts";
import { startRun } from "../run/start.ts";
import { say } from "../terminal/printable.ts";
import { conductAtTerminal } from "./at-terminal.ts";

export const action: Action = async (paths, flags) => {
  const options = await resolveOptions(flags);
  if (!options.dryRun) return conductAtTerminal(options, (observer) => startRun(paths, options, observer));

  if (options.retryFailed)
    throw new UsageError("--dry-run describes a new run. For what is left of one, use `bench status`.");
  const estimate = await estimateOf(await draftRun(paths, modelsOf(options, say), options, say));
  process.stdout.write(options.format === "json" ? asJson(estimate) : estimateMarkdown(estimate));
  return 0;
};
