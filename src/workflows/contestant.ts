import { continueAsNew, executeChild, patched, setHandler, Trigger, workflowInfo } from "@temporalio/workflow";
import type { ModelStop } from "../domain/refs.ts";
import { type ContestantRef, type page, type PageEnd, runTrial } from "./page.ts";
import { pageWanted } from "./signals.ts";
import { stepsOf } from "./steps.ts";
import { StopRule } from "./stop-rule.ts";

/** A page adds about 13 events to the history, and a workflow may have 2,000 children open. */
const MOST_PAGES = 1500;

/** One model's trials. Each model has a workflow of its own, so that a slow or stopped one holds up no other. */
export async function contestant(ref: ContestantRef): Promise<ModelStop | undefined> {
  const { stop, next } = await (patched("sliding-window") ? runPages(ref) : runAsOlderBuild(ref));
  if (stop !== undefined) return { model: ref.model, reason: stop };
  return next === undefined ? undefined : continueAsNew<typeof contestant>({ ...ref, from: next });
}

/**
 * Pages overlap, so they are children. To continue as new with trials under way would mean abandoning those, and
 * `bench cancel` would no longer reach them.
 */
async function runPages(ref: ContestantRef): Promise<PageEnd> {
  const { workflowId } = workflowInfo();
  const idOf = (place: number) => (place >= 0 && place < MOST_PAGES ? `${workflowId}/page${place}` : undefined);
  const pages: Promise<PageEnd>[] = [];
  const failed = new Trigger<never>();

  const open = (from: number) => {
    const place = pages.length;
    const pageRef = { ...ref, from, contestant: workflowId, before: idOf(place - 1), after: idOf(place + 1) };
    const ending = executeChild<typeof page>("page", { workflowId: idOf(place), args: [pageRef] });
    ending.catch(failed.reject);
    pages.push(ending);
  };
  setHandler(pageWanted, open);
  open(ref.from);

  // The list grows meanwhile: a page ends only after the next has opened.
  let end: PageEnd = {};
  for (const ending of pages) {
    const { stop, next } = await Promise.race([ending, failed]);
    end = { stop: end.stop ?? stop, next };
  }
  return end;
}

/** For a history that an older build began: one page, whose trials keep their slots while they are graded. */
async function runAsOlderBuild({ run, model, window, from }: ContestantRef): Promise<PageEnd> {
  const { trials, next } = await stepsOf(run).plan({ run, model, from });
  const stop = new StopRule(Math.max(window, 5));
  const work = async () => {
    for (let each = trials.shift(); each && stop.reason === undefined; each = trials.shift()) {
      stop.note(each, await runTrial({ ...each, run }, false));
    }
  };
  await Promise.all(Array.from({ length: window }, work));
  return { stop: stop.reason, next };
}
