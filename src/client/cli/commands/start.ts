import { modelsOf } from "../../../config/models.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { UsageError } from "../../../domain/fault.ts";
import { asJson } from "../../../report/formats/index.ts";
import { draftRun } from "../../../runs/draft.ts";
import { startRun } from "../../launch/start.ts";
import type { Action } from "../cli.ts";
import { estimateMarkdown, estimateOf } from "../estimate.ts";
import { say } from "../terminal/say.ts";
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
