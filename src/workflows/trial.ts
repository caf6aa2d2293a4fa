import type { RoundEnd } from "../activities/conclude.ts";
import type { AttemptRef, TrialRef, TrialSummary } from "../domain/refs.ts";
import { getSteps, toInterruption } from "./steps.ts";

/** One model on one program, once: a round of attempts, and any further round that the run owes it. */
export async function trial(ref: TrialRef, began = Date.now()): Promise<TrialSummary> {
  const { conclude } = getSteps(ref.run);
  const end = await runRound(ref).catch((error: unknown) => ({ interruption: toInterruption(error) }));
  const summary = await conclude({ ...ref, ...end, secs: (Date.now() - began) / 1000 });
  return summary.nextRound ? trial({ ...ref, ...summary.nextRound, checked: true }, began) : summary;
}

async function runRound(ref: TrialRef): Promise<RoundEnd> {
  const { check, translate, runAgent, build, test, score } = getSteps(ref.run);
  if (!ref.checked && !(await check(ref)).ok) return {};

  let toScore: AttemptRef | undefined;
  for (let attempt = 1; attempt <= ref.maxAttempts; attempt++) {
    const at = { ...ref, attempt };
    const reply = ref.byAgent ? await runAgent(at) : await translate(at);
    if (reply.waits) return { interruption: { cause: "waits for a batch", message: "The next wave has its reply." } };
    if (reply.hasCode) {
      const built = await build(at);
      toScore = built.ok ? at : undefined;
      const passed = built.ok && (ref.skipTests || (await test(at)).ok);
      if (passed) break;
    }
    if (reply.last) break;
  }

  try {
    if (toScore) await score(toScore);
    return {};
  } catch (error) {
    // The verdict stands without its measures.
    return { whyUnscored: toInterruption(error).message };
  }
}
