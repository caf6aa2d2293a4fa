import { UsageError } from "../../domain/fault.ts";
import { readTrials } from "../../store/results.ts";
import type { Action } from "../cli.ts";
import { resolveOptions } from "../resolve-options.ts";
import { FORMATS } from "../report/formats.ts";
import { reportOf } from "../report/report.ts";
import { findRun } from "../run/run.ts";
import { saveAs } from "./at-terminal.ts";

export const action: Action = async (given, { format: wanted, output, ...flags }) => {
  const options = await resolveOptions(flags);
  const [, render] = Object.entries(FORMATS).find(([name]) => name === (wanted ?? options.format)) ?? [];
  if (!render)
    throw new UsageError(`--format must be one of ${Object.keys(FORMATS).join(", ")}, not ${JSON.stringify(wanted)}.`);
  const read = async (name: string) => {
    const { folder, manifest, records } = await findRun(name, options);
    return { folder, manifest, results: (await readTrials(records, manifest)).map(({ result }) => result) };
  };
  const report = reportOf(await Promise.all(given.map(read)));
  const text = render(report);
  if (typeof output === "string") await saveAs(output, text);
  else process.stdout.write(text);
  return report.error_count + report.pending_count === 0 ? 0 : 1;
};
