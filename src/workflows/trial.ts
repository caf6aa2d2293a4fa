import type { AttemptRef, Interruption, TrialRef, TrialSummary } from "../domain/refs.ts";
import { interruptionOf, stepsOf } from "./steps.ts";
import { TrialSlot } from "./trial-slot.ts";

/** How a round of attempts ended. A pass has its `summary` already, as `score` concludes it. */
interface RoundEnd {
  interruption?: Interruption;
  summary?: TrialSummary;
  /** `score` was given up. The verdict stands all the same. */
  whyUnscored?: string;
}

/** One model on one program, once: a round of attempts, and any further round that the run owes it. */
export async function trial(first: TrialRef, isSlotShared = false): Promise<TrialSummary> {
  const { conclude } = stepsOf(first.run);
  const slot = new TrialSlot(isSlotShared);
  const began = Date.now();
  for (let ref: TrialRef = { ...first, began }; ;) {
    const end = await attempts(ref, slot).catch((error): RoundEnd => ({ interruption: interruptionOf(error) }));
    const summary = end.summary ?? (await conclude({ ...ref, ...end, secs: (Date.now() - began) / 1000 }));
    if (!summary.nextRound) return summary;
    ref = { ...ref, ...summary.nextRound, checked: true };
  }
}

async function attempts(ref: TrialRef, slot: TrialSlot): Promise<RoundEnd> {
  const { check, translate, runAgent } = stepsOf(ref.run);
  if (!ref.checked && !(await check(ref)).ok) return {};
  let toScore: AttemptRef | undefined;
  for (let attempt = 1; attempt <= ref.maxAttempts; attempt++) {
    const at = { ...ref, attempt };
    await slot.take();
    const { hasCode, last, waits, slow } = await (ref.byAgent ? runAgent(at) : translate(at));
    if (waits) return { interruption: { cause: "waits for a batch", message: "Its reply comes with the next wave." } };
    if (hasCode) {
      const { built, passed } = await (slow ? slot.lendDuring(() => grade(at)) : grade(at));
      toScore = built ? at : undefined;
      if (passed) break;
    }
    if (last) break;
  }
  return toScore ? measure(toScore) : {};
}

async function grade(at: AttemptRef): Promise<{ built: boolean; passed: boolean }> {
  const { build, test } = stepsOf(at.run);
  const built = (await build(at)).ok;
  return { built, passed: built && (at.skipTests || (await test(at)).ok) };
}

async function measure(at: AttemptRef): Promise<RoundEnd> {
  try {
    const { summary } = await stepsOf(at.run).score(at);
    return { summary };
  } catch (error) {
    return { whyUnscored: interruptionOf(error).message };
  }
}
