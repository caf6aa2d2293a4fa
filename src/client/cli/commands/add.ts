/** `bench add`. */
import pLimit from "p-limit";
import { addProgram } from "../../../add/add-program.ts";
import { refuseExisting } from "../../../add/draft-program.ts";
import { addOptions } from "../../../add/options.ts";
import { homeOf, readTypedWorkloads } from "../../../add/samples/read-workloads.ts";
import { readSamples } from "../../../add/samples/samples.ts";
import { findPrograms, findSources } from "../../../add/sources/find-programs.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { toSettings } from "../../../config/run-settings.ts";
import { UsageError } from "../../../domain/fault.ts";
import { printable } from "../../../domain/text/display.ts";
import { asJson } from "../../../report/formats/index.ts";
import type { Action } from "../flags.ts";
import { addSummary } from "../terminal/add-summary.ts";
import { say } from "../terminal/terminal.ts";
import { withGrader } from "./with-grader.ts";

export const action: Action = async (operands, flags) => {
  const options = addOptions(flags);
  const common = await resolveOptions(flags);
  const settings = toSettings(common);
  const found = findSources(operands, options, say);
  const samples = readSamples(options, say);
  const workloads = { typed: readTypedWorkloads(options, operands.map(homeOf)), operands };
  const loose = found.find((each) => !("project" in each));
  if (options.test && loose) {
    throw new UsageError(
      `--test runs in a built project, and ${loose.typed} has no build. Name its folder, with --build.`,
    );
  }

  return withGrader(common, settings, async (grader) => {
    const sources = await findPrograms(grader, found, options.name);
    for (const { name } of sources) refuseExisting(options.to, name);
    const request = { grader, options, samples, workloads, packages: settings.packages ?? [] };
    const limit = pLimit(grader.pool.jobs);
    const adding = sources.map((source) => limit(() => addProgram(source, request)));
    // Each must have cleared its draft away before a failure of one ends the process.
    await Promise.allSettled(adding);
    const programs = await Promise.all(adding);
    process.stdout.write(common.format === "json" ? asJson({ programs }) : printable(addSummary(programs)));
    return programs.every(({ status }) => status === "added") ? 0 : 1;
  });
};
