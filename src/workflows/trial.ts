import type { Interruption, TrialRef, TrialSummary } from "../domain/refs.ts";
import { interruptionOf, stepsOf } from "./steps.ts";

/** One model on one program, once: a round of attempts, and any further round that the run owes it. */
export async function trial(first: TrialRef): Promise<TrialSummary> {
  const { conclude } = stepsOf(first.run);
  const began = Date.now();
  for (let ref = first; ;) {
    const interruption = await attempts(ref).catch(interruptionOf);
    const summary = await conclude({ ...ref, interruption, secs: (Date.now() - began) / 1000 });
    if (!summary.nextRound) return summary;
    ref = { ...ref, ...summary.nextRound, checked: true };
  }
}

async function attempts(ref: TrialRef): Promise<Interruption | undefined> {
  const { check, translate, runAgent, build, test, score } = stepsOf(ref.run);
  if (!ref.checked && !(await check(ref)).ok) return;
  for (let attempt = 1; attempt <= ref.maxAttempts; attempt++) {
    const at = { ...ref, attempt };
    const { hasCode, last, waits } = await (ref.byAgent ? runAgent(at) : translate(at));
    if (waits) return { cause: "waits for a batch", message: "Its reply comes with the next wave." };
    if (hasCode && (await build(at)).ok && (ref.skipTests || (await test(at)).ok)) {
      // Should this fail, `conclude` keeps the pass and notes what was not measured.
      await score(at);
      return;
    }
    if (last) return;
  }
}
