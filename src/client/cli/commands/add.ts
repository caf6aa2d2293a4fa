import pLimit from "p-limit";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { toSettings } from "../../../config/run-settings.ts";
import { printable } from "../../../domain/text/display.ts";
import { asJson } from "../../../report/formats/index.ts";
import { openGrader, tryFirstContainer } from "../../../worker/resources.ts";
import { addProgram } from "../../../add/add-program.ts";
import { refuseExisting } from "../../../add/draft-program.ts";
import { addOptions } from "../../../add/options.ts";
import { readSamples } from "../../../add/samples.ts";
import { findSources } from "../../../add/sources.ts";
import { addSummary } from "../add-summary.ts";
import type { Action } from "../flags.ts";
import { INTERRUPTED, interruptSignal, say } from "../terminal/terminal.ts";

export const action: Action = async (operands, flags) => {
  const options = addOptions(flags);
  const common = await resolveOptions(flags);
  const settings = toSettings(common);
  const sources = findSources(operands, options.cflags, say);
  const samples = readSamples(options, say);
  for (const { name } of sources) refuseExisting(options.to, name);

  const signal = interruptSignal();
  const plain = await openGrader(common, say, signal);
  try {
    const grader = await plain.withPackages(settings);
    await tryFirstContainer(grader, settings.caps);
    const request = { grader, settings, options, samples };
    const limit = pLimit(grader.pool.jobs);
    const adding = sources.map((source) => limit(() => addProgram(source, request)));
    // Each must have cleared its draft away before a failure of one ends the process.
    await Promise.allSettled(adding);
    const programs = await Promise.all(adding);
    process.stdout.write(common.format === "json" ? asJson({ programs }) : printable(addSummary(programs)));
    return programs.every(({ status }) => status === "added") ? 0 : 1;
  } catch (error) {
    if (signal.aborted) return INTERRUPTED;
    throw error;
  } finally {
    await plain.pool.close();
  }
};
