import type { AttemptRef, Interruption, TrialRef, TrialSummary } from "../domain/refs.ts";
import { interruptionOf, stepsOf } from "./steps.ts";
import { TrialSlot } from "./trial-slot.ts";

/** One model on one program, once: a round of attempts, and any further round that the run owes it. */
export async function trial(first: TrialRef, isSlotShared = false): Promise<TrialSummary> {
  const { conclude } = stepsOf(first.run);
  const slot = new TrialSlot(isSlotShared);
  const began = Date.now();
  for (let ref = first; ;) {
    const interruption = await attempts(ref, slot).catch(interruptionOf);
    const summary = await conclude({ ...ref, interruption, secs: (Date.now() - began) / 1000 });
    if (!summary.nextRound) return summary;
    ref = { ...ref, ...summary.nextRound, checked: true };
  }
}

async function attempts(ref: TrialRef, slot: TrialSlot): Promise<Interruption | undefined> {
  const { check, translate, runAgent } = stepsOf(ref.run);
  if (!ref.checked && !(await check(ref)).ok) return;
  for (let attempt = 1; attempt <= ref.maxAttempts; attempt++) {
    const at = { ...ref, attempt };
    await slot.take();
    const { hasCode, last, waits, slow } = await (ref.byAgent ? runAgent(at) : translate(at));
    if (waits) return { cause: "waits for a batch", message: "Its reply comes with the next wave." };
    const passed = hasCode && (await (slow ? slot.lendDuring(() => grade(at)) : grade(at)));
    if (passed || last) return;
  }
}

async function grade(at: AttemptRef): Promise<boolean> {
  const { build, test, score } = stepsOf(at.run);
  const passed = (await build(at)).ok && (at.skipTests || (await test(at)).ok);
  // Should this fail, `conclude` keeps the pass and notes what was not measured.
  if (passed) await score(at);
  return passed;
}
