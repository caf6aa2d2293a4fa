/** An address names a trial by its program, model and sample, which mean the same in a later report of the run. */
import type { ComponentChildren } from "preact";
import { useMemo } from "preact/hooks";
import type { TrialNames } from "../../../domain/result.ts";
import type { TrialLine } from "../contents.ts";
import { addressOf, enterView, leaveView, useView } from "./address.ts";
import { contents } from "./unpack.ts";

const { report, programs, trials } = contents;

export const IS_SAMPLED = trials.some(({ sample }) => sample > 1);

export const pathOf = (program: number): string => `${programs[program]?.collection}/${programs[program]?.name}`;

export const namesOf = ({ program, row, sample }: TrialLine): TrialNames => ({
  collection: programs[program]?.collection ?? "",
  program: programs[program]?.name ?? "",
  model: report.leaderboard[row]?.model ?? "",
  sample,
});

const viewOf = ({ collection, program, model, sample }: TrialNames) => ({
  trial: `${collection}/${program}`,
  by: model,
  sample: sample > 1 ? String(sample) : "",
  attempt: "",
});

export const openTrial = (names: TrialNames): void => enterView(viewOf(names));

export const closeTrial = (): void => leaveView({ trial: "", by: "", sample: "", attempt: "" });

/** A plain click keeps the view behind the trial. Any other is the browser's, as for a new tab. */
export function TrialLink({ to, children }: { to: TrialNames; children: ComponentChildren }) {
  const open = (event: MouseEvent) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    openTrial(to);
  };
  return (
    <a class="name" href={addressOf(viewOf(to))} onClick={open}>
      {children}
    </a>
  );
}

/** `path` is empty if the address names no trial. `trial` is absent also if this page lacks the one that it names. */
export function useOpenTrial(): { path: string; trial?: TrialLine } {
  const [path, model, sample] = [useView("trial"), useView("by"), Number(useView("sample") || 1)];
  return useMemo(() => {
    const program = programs.findIndex((_, index) => pathOf(index) === path);
    const row = report.leaderboard.findIndex((each) => each.model === model);
    return { path, trial: trials.find((t) => t.program === program && t.row === row && t.sample === sample) };
  }, [path, model, sample]);
}
