import type { Flags } from "../../../config/options.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { asJson } from "../../../report/formats/index.ts";
import { findRun, listRuns, type RunLocations } from "../../../runs/run.ts";
import { connectToNamedCluster, connectToRunServer } from "../../temporal/find-server.ts";
import type { Action } from "../flags.ts";
import { readProgress, runListMarkdown, statusMarkdown, readStatus } from "../status.ts";

type StatusOptions = RunLocations & Pick<Flags, "format">;

export const action: Action = async ([given], flags) => {
  const options: StatusOptions = await resolveOptions(flags);
  process.stdout.write(await (given === undefined ? allRuns(options) : oneRun(given, options)));
  return 0;
};

async function oneRun(given: string, options: StatusOptions): Promise<string> {
  const run = await findRun(given, options);
  const temporal = await connectToRunServer(run);
  const status = await readStatus(run, temporal).finally(() => temporal?.close());
  return options.format === "json" ? asJson(status) : statusMarkdown(status);
}

async function allRuns(options: StatusOptions): Promise<string> {
  const temporal = await connectToNamedCluster();
  try {
    const runs = await Promise.all((await listRuns(options)).map((run) => readProgress(run, temporal)));
    const workers = await temporal?.listeners();
    return options.format === "json" ? asJson({ runs, workers }) : runListMarkdown(runs, workers);
  } finally {
    temporal?.close();
  }
}
