import type { Manifest } from "../domain/manifest.ts";
import { counted } from "../domain/text/plural.ts";
import type { RunRecords } from "../store/run-records.ts";

const MOST_NAMED = 5;

/** What to tell the user of the programs that doing nothing would pass, if there are any. */
export async function trivialNotice(records: RunRecords, { programs, settings }: Manifest) {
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
