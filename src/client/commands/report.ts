import { readTrials } from "../../store/results.ts";
import type { Action } from "../cli.ts";
import { parseFlags, ReportOptions } from "../options.ts";
import { FORMATS } from "../report/formats.ts";
import { reportOf } from "../report/report.ts";
import { findRun } from "../run/run.ts";
import { saveAs } from "./at-terminal.ts";

export const action: Action = async (given, flags) => {
  const options = parseFlags(ReportOptions, flags);
  const read = async (name: string) => {
    const { folder, manifest, records } = await findRun(name, options);
    return { folder, manifest, results: (await readTrials(records, manifest)).map(({ result }) => result) };
  };
  const report = reportOf(await Promise.all(given.map(read)));
  const text = FORMATS[options.format](report);
  if (options.output) await saveAs(options.output, text);
  else process.stdout.write(text);
  return report.error_count + report.pending_count === 0 ? 0 : 1;
};
