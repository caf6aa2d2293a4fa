import { modelAndProgram } from "../domain/manifest.ts";
import type { TrialRef } from "../domain/refs.ts";
import { requireAllowedCrates } from "../grading/cargo/allowed-crates.ts";
import { checkProgram } from "../grading/check.ts";
import type { Grader } from "../grading/grader.ts";
import type { OpenRun } from "./open-runs.ts";

/** Whether the trial's program can be graded at all. */
export async function check(grader: Grader, run: OpenRun, ref: TrialRef): Promise<{ ok: boolean }> {
  const { hash = "" } = modelAndProgram(run.manifest, ref).info;
  let record = await run.records.check(hash);
  if (!record) {
    await run.requireToolchain(await grader.pool.toolchain());
    // On a cluster, this is the first that a sandbox hears of the run, and no call has been paid for yet.
    await requireAllowedCrates(grader, run.manifest.settings, run.records);
    const made = await checkProgram(grader, await run.program(hash), run.manifest.settings);
    record = await run.records.putCheck(hash, made);
  }
  return { ok: record.broken === undefined };
}
