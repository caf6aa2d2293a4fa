/** A run's own steps on recorded replies, one attempt to a trial, with no Temporal and no launch of `bench`. */
import { join } from "node:path";
import pLimit from "p-limit";
import { vi } from "vitest";
import { scoreStep } from "../../src/activities/grade.ts";
import { gradeDirectly, openDirectly } from "../../src/activities/direct-trial.ts";
import { conclude } from "../../src/activities/conclude.ts";
import type { WorkerContext } from "../../src/activities/open-runs.ts";
import { type ModelCaller, translate } from "../../src/activities/translate.ts";
import { resolveModels } from "../../src/config/models.ts";
import type { Flags } from "../../src/config/options.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { getTrialNames, getSkipReason, listTrials } from "../../src/domain/manifest.ts";
import { type AttemptRef, attemptId } from "../../src/domain/refs.ts";
import type { TranslationResult } from "../../src/domain/result.ts";
import type { Caps } from "../../src/domain/settings.ts";
import type { Grader } from "../../src/grading/grader.ts";
import { instructionRatio } from "../../src/grading/metrics/instructions.ts";
import { createRun } from "../../src/runs/create.ts";
import { draftRun } from "../../src/runs/draft.ts";
import type { Run } from "../../src/runs/run.ts";
import { readTrials } from "../../src/store/results.ts";

type TrialFilter = (trial: ReturnType<typeof getTrialNames>) => boolean;

export interface TrialOptions extends Partial<Flags> {
  /** As in `--models`. The folder of a replay is below the run's `cwd`. */
  models: string[];
  caps?: Partial<Caps>;
  /** Which trials are measured. That costs several times a verdict, so by default none is. */
  scores?: TrialFilter;
  /** Which trials are not begun, so that `bench resume` does them. */
  leaves?: TrialFilter;
}

const TRIALS_AT_ONCE = 4;
const quiet = () => undefined;

/** Grades the corpus in the folder `c` of `cwd`. A run has no new inputs unless the options ask for them. */
export async function gradeHere(
  grader: Grader,
  cwd: string,
  { caps = {}, scores = () => false, leaves = () => false, ...flags }: TrialOptions,
): Promise<{ run: Run; results: TranslationResult[] }> {
  // Valgrind would double the cost of a score. measures/instructions.system.test.ts tests the count.
  vi.spyOn(instructionRatio, "take").mockResolvedValue({});
  const paths = flags.models.map((name) => name.replace(/^replay\//, () => `replay/${cwd}/`));
  const options = { ...(await resolveOptions({ differential: 0, ...flags, models: paths }, "library")), caps };
  const models = resolveModels(options, quiet).map((model, index) => ({ ...model, name: flags.models[index] }));
  const run = await createRun(await draftRun([join(cwd, "c")], models, options, quiet), { out: join(cwd, "runs") });
  const { manifest, records } = run;

  const signal = grader.stopping;
  const workerContext = { emit: quiet, stopping: signal } as WorkerContext;
  const { open: openRun, attemptOf } = openDirectly(run);

  const grade = (at: AttemptRef) =>
    gradeDirectly(grader, openRun, at, {
      translate: () => translate({ workerContext } as ModelCaller, openRun, at, signal),
      async score() {
        if (scores(getTrialNames(manifest, at))) await scoreStep(() => false)(grader, openRun, at, signal);
        // Frees the box that the last step kept for a next one.
        await grader.pool.withBox({ caps: manifest.settings.caps, owner: attemptId(at) }, () => Promise.resolve());
      },
    });

  const tried = listTrials(manifest).filter(
    (key) => getSkipReason(manifest, key) === undefined && !leaves(getTrialNames(manifest, key)),
  );
  await pLimit(TRIALS_AT_ONCE).map(tried, async (key) => {
    const at = attemptOf(key);
    // A step that throws fails its own trial's test, and not all of them.
    const interruption = await grade(at).catch((error: Error) => ({ cause: "error" as const, message: error.stack }));
    await conclude(workerContext, openRun, { ...at, interruption });
  });
  return { run, results: (await readTrials(records, manifest)).map(({ result }) => result) };
}
