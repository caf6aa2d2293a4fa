import type { TrialRef, TrialSummary } from "../domain/refs.ts";
import { interruptionOf, stepsOf } from "./steps.ts";

/** One model on one program, once. */
export async function trial(ref: TrialRef): Promise<TrialSummary> {
  const { conclude } = stepsOf(ref.run);
  const began = Date.now();
  const interruption = await attempts(ref).catch(interruptionOf);
  return conclude({ ...ref, interruption, secs: (Date.now() - began) / 1000 });
}

async function attempts(ref: TrialRef): Promise<undefined> {
  const { check, translate, build, test, score } = stepsOf(ref.run);
  if (!ref.checked && !(await check(ref)).ok) return;
  for (let attempt = 1; attempt <= ref.maxAttempts; attempt++) {
    const at = { ...ref, attempt };
    const { hasCode, last } = await translate(at);
    if (hasCode && (await build(at)).ok && (ref.skipTests || (await test(at)).ok)) {
      await score(at);
      return;
    }
    if (last) return;
  }
}
