import type { Flags } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { UsageError } from "../../../domain/fault.ts";
import { FORMATS } from "../../../report/formats/index.ts";
import { readReport } from "../../../report/report.ts";
import { listCaveats } from "../../../report/words/caveats.ts";
import { findRun, type RunLocations } from "../../../runs/run.ts";
import type { Action } from "../flags.ts";
import { say } from "../terminal/terminal.ts";
import { print, saveAs } from "./report-file.ts";

export const action: Action = async (given, { format: wanted, output, ...flags }) => {
  const options: RunLocations & Pick<Flags, "format" | "rankBy"> = await resolveOptions(flags);
  const [, render] = Object.entries(FORMATS).find(([name]) => name === (wanted ?? options.format)) ?? [];
  if (!render)
    throw new UsageError(`--format must be one of ${Object.keys(FORMATS).join(", ")}, not ${JSON.stringify(wanted)}.`);
  const runs = await Promise.all(given.map((name) => findRun(name, options)));
  const fullReport = await readReport(runs, options.rankBy);
  const { report } = fullReport;
  if (report.differences.length > 0) say(`Warning: ${listCaveats(report)[0]}`);
  const text = await render(fullReport);
  if (typeof output === "string") await saveAs(output, text);
  else await print(text);
  return report.leaderboard.some(({ incomplete }) => incomplete) ? 1 : 0;
};
