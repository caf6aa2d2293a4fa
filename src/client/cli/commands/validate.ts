import pLimit from "p-limit";
import type { Flags, SandboxOptions } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { type CorpusOptions, type SettingOptions, toSettings } from "../../../config/run-settings.ts";
import { asJson } from "../../../report/formats/index.ts";
import { readPrograms } from "../../../runs/draft.ts";
import { openGrader, tryFirstContainer } from "../../../worker/resources.ts";
import type { Action } from "../flags.ts";
import { INTERRUPTED, interruptSignal, say } from "../terminal/terminal.ts";
import { validateProgram, validationReport, worstProblem } from "../validation.ts";
import { validationMarkdown } from "../validation-markdown.ts";

type ValidateOptions = CorpusOptions & SettingOptions & SandboxOptions & Pick<Flags, "format">;

export const action: Action = async (paths, flags) => {
  const options: ValidateOptions = await resolveOptions(flags);
  const settings = toSettings(options);
  const programs = await readPrograms(paths, options, { crates: settings.crates }, say);
  const signal = interruptSignal();
  const plain = await openGrader(options, say, signal);
  try {
    const grader = await plain.withPackages(settings);
    await tryFirstContainer(grader, settings.caps);
    let done = 0;
    const validated = await pLimit(grader.pool.jobs).map(programs, async (program) => {
      const result = await validateProgram(grader, program, settings);
      say(`[${++done}/${programs.length}] ${result.program}: ${worstProblem(result)}`);
      return result;
    });
    const report = validationReport(validated);
    process.stdout.write(options.format === "json" ? asJson(report) : validationMarkdown(report));
    return report.broken_count === 0 ? 0 : 1;
  } catch (error) {
    if (signal.aborted) return INTERRUPTED;
    throw error;
  } finally {
    await plain.pool.close();
  }
};
