import { modelAndProgram } from "../domain/manifest.ts";
import type { TrialRef } from "../domain/refs.ts";
import { counted, listFirst } from "../domain/text/display.ts";
import { requireAllowedCrates } from "../grading/cargo/allowed-crates.ts";
import { checkProgram } from "../grading/check.ts";
import type { Grader } from "../grading/grader.ts";
import type { OpenRun, WorkerContext } from "./open-runs.ts";

/** Whether the trial's program can be graded at all. */
export async function check(plain: Grader, run: OpenRun, ref: TrialRef): Promise<{ ok: boolean }> {
  const { hash = "" } = modelAndProgram(run.manifest, ref).info;
  let record = await run.records.check(hash);
  if (!record) {
    const grader = await plain.withSettings(run.manifest.settings);
    await run.requireToolchain(await grader.pool.toolchain());
    // On a cluster, this is the first that a sandbox hears of the run, and no call has been paid for yet.
    await requireAllowedCrates(grader, run.manifest.settings, run.records);
    const made = await checkProgram(grader, await run.program(hash));
    record = await run.records.putCheck(hash, made);
  }
  return { ok: record.broken === undefined };
}

const MOST_NAMED = 5;

/** Tells the user of the programs that doing nothing would pass, if there are any. */
export async function announceTrivial(workerContext: WorkerContext, run: OpenRun): Promise<void> {
  const { programs, settings } = run.manifest;
  if (settings.skipTests) return;
  const checks = await run.records.throttled.map(programs, ({ hash }) => run.records.checkIfReadable(hash));
  const names = programs.filter((info, index) => !info.skipReason && checks[index]?.trivial).map(({ name }) => name);
  if (names.length === 0) return;

  const [pass, them] = names.length === 1 ? ["passes", "it"] : ["pass", "them"];
  const graded = programs.filter((info, index) => !info.skipReason && checks[index]?.broken === undefined);
  const share = `${names.length} of ${counted(graded.length, "program")}`;
  const named = listFirst(names, MOST_NAMED);
  const message = `${share} ${pass} with a translation that does nothing: ${named}. The report also gives the pass rate without ${them}.`;
  workerContext.emit({ type: "notice", message }, run);
}
