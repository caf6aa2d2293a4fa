import { modelsOf } from "../../../config/models.ts";
import type { Flags, OutputOptions } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { UsageError } from "../../../domain/fault.ts";
import { asJson } from "../../../report/formats/index.ts";
import { draftRun } from "../../../runs/draft.ts";
import { type StartOptions, startRun } from "../../launch/start.ts";
import type { Action } from "../action.ts";
import { estimateMarkdown, estimateOf } from "../estimate.ts";
import { say } from "../terminal/say.ts";
import { runInTerminal } from "./run-in-terminal.ts";

export const action: Action = async (paths, flags) => {
  const options: StartOptions & OutputOptions & Pick<Flags, "dryRun"> = await resolveOptions(flags);
  if (!options.dryRun) return runInTerminal(options, (observer) => startRun(paths, options, observer));

  if (options.retryFailed)
    throw new UsageError("--dry-run describes a new run. For what is left of one, use `bench status`.");
  const estimate = await estimateOf(await draftRun(paths, modelsOf(options, say), options, say));
  process.stdout.write(options.format === "json" ? asJson(estimate) : estimateMarkdown(estimate));
  return 0;
};
