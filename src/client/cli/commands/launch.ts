/** The commands that launch a run. */
import { resolveModels } from "../../../config/models.ts";
import type { Flags, OutputOptions } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { UsageError } from "../../../domain/fault.ts";
import { asJson } from "../../../report/formats/index.ts";
import { draftRun } from "../../../runs/draft.ts";
import { draftRegrade, type RegradeOptions } from "../../../runs/regrade.ts";
import { findRun, type RunLocations } from "../../../runs/run.ts";
import type { TrustOptions } from "../../../runs/trust.ts";
import type { LaunchOptions } from "../../launch/launcher.ts";
import { type NewRunOptions, resumeRun, startDraft, type StartOptions, startRun } from "../../launch/start.ts";
import type { Action } from "../flags.ts";
import { estimateMarkdown, estimateRun } from "../estimate.ts";
import { say } from "../terminal/terminal.ts";
import { runInTerminal } from "./run-in-terminal.ts";

export const start: Action = async (paths, flags) => {
  const options: StartOptions & OutputOptions & Pick<Flags, "dryRun"> = await resolveOptions(flags);
  if (!options.dryRun) return runInTerminal(options, (observer) => startRun(paths, options, observer));

  if (options.retryFailed)
    throw new UsageError("--dry-run describes a new run. For what is left of one, use `bench status`.");
  const estimate = await estimateRun(await draftRun(paths, resolveModels(options, say), options, say));
  process.stdout.write(options.format === "json" ? asJson(estimate) : estimateMarkdown(estimate));
  return 0;
};

type ResumeOptions = RunLocations & LaunchOptions & TrustOptions & OutputOptions;

export const resume: Action = async ([given = ""], flags) => {
  const options: ResumeOptions = await resolveOptions(flags);
  const run = await findRun(given, options);
  return runInTerminal(options, (observer) => resumeRun(run, options, observer));
};

export const regrade: Action = async ([given = ""], flags) => {
  const options: RegradeOptions & NewRunOptions & OutputOptions = await resolveOptions(flags);
  const draft = await draftRegrade(await findRun(given, options), options);
  return runInTerminal(options, (observer) => startDraft(draft, options, observer));
};
