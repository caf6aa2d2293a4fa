import type { Manifest } from "../domain/manifest.ts";
import { counted } from "../domain/text/display.ts";
import type { RunRecords } from "../store/run-records.ts";
import type { OpenRun } from "./open-runs.ts";
import type { WorkerContext } from "./worker-context.ts";

const MOST_NAMED = 5;

export async function announceTrivial(workerContext: WorkerContext, run: OpenRun): Promise<{ announced: boolean }> {
  const message = await trivialNotice(run.records, run.manifest);
  // Events reach another terminal late, or not at all if the run is short. A record is sure to.
  await run.records.putAnnouncement({ message }).catch(() => undefined);
  if (message) workerContext.emit({ type: "notice", message }, run);
  return { announced: message !== undefined };
}

/** What to tell the user of the programs that doing nothing would pass, if there are any. */
async function trivialNotice(records: RunRecords, { programs, settings }: Manifest) {
  if (settings.skipTests) return undefined;
  const checks = await records.throttled.map(programs, ({ hash }) => records.check(hash).catch(() => undefined));
  const names = programs.filter((info, index) => !info.skipReason && checks[index]?.trivial).map(({ name }) => name);
  if (names.length === 0) return undefined;

  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
  const [pass, them] = names.length === 1 ? ["passes", "it"] : ["pass", "them"];
  const graded = programs.filter((info, index) => !info.skipReason && checks[index]?.broken === undefined);
  const share = `${names.length} of ${counted(graded.length, "program")}`;
  const named = names.slice(0, MOST_NAMED).join(", ") + more;
  return `${share} ${pass} with a translation that does nothing: ${named}. The report also gives the pass rate without ${them}.`;
}
