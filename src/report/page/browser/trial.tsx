/** The open trial is named in the address, so that it can be linked to and Back closes it. */
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { ProgramStatus, TranslationResult } from "../../../domain/result.ts";
import { FAILURES } from "../../words/failures.ts";
import { dollars, fraction, whole } from "../../words/numbers.ts";
import { RUNG_NAMES } from "../../words/row-text.ts";
import { coverageText } from "../../words/trial-text.ts";
import type { StoryPlace, TrialLine } from "../contents.ts";
import { ATTEMPT_SECTIONS } from "./attempt.tsx";
import { Model } from "./model.tsx";
import { Facts } from "./table.tsx";
import { contents, storyAt } from "./unpack.ts";

const { report, programs, trials } = contents;

type Verdict = Pick<TranslationResult, "status" | "failure_kind">;

export const STATUSES: Record<ProgramStatus, { sign: string; name: string }> = {
  success: { sign: "✓", name: "Passed" },
  failed: { sign: "✕", name: "Failed" },
  error: { sign: "!", name: "Error, not the model's" },
  skipped: { sign: "–", name: "Skipped" },
  pending: { sign: "…", name: "Pending" },
};

export function outcomeName({ status, failure_kind }: Verdict): string {
  return failure_kind ? FAILURES[failure_kind] : STATUSES[status].name;
}

export const addressOf = (trial: TrialLine): string => `#trial-${trials.indexOf(trial)}`;

export function openTrial(trial: TrialLine): void {
  location.hash = addressOf(trial);
}

const addressed = () => trials[Number(/^#trial-(\d+)$/.exec(location.hash)?.[1])];

export function TrialDialog() {
  const dialog = useRef<HTMLDialogElement>(null);
  const [trial, setTrial] = useState(addressed);
  useLayoutEffect(() => addEventListener("hashchange", () => setTrial(addressed())), []);
  useEffect(() => (trial ? dialog.current?.showModal() : dialog.current?.close()), [trial]);
  const close = () => {
    if (addressed()) history.replaceState(null, "", "#trials");
    setTrial(undefined);
  };
  return (
    <dialog
      ref={dialog}
      aria-labelledby="trial-title"
      onClose={close}
      onClick={({ target }) => target === dialog.current && close()}
    >
      {trial && <Trial key={trial} trial={trial} close={close} />}
    </dialog>
  );
}

function Trial({ trial, close }: { trial: TrialLine; close: () => void }) {
  const [program, row] = [programs[trial.program], report.leaderboard[trial.row]];
  const facts = {
    Verdict: <Outcome of={trial} />,
    Verified: trial.verified,
    "Port score": typeof trial.port_score === "number" ? fraction(trial.port_score) : undefined,
    Sample: trial.sample,
    Attempts: trial.attempts,
    Vectors:
      trial.vectors && !row?.provenance.skip_tests ? `${trial.vectors.passed}/${trial.vectors.total}` : undefined,
    "Held out": trial.holdout && `${trial.holdout.passed}/${trial.holdout.total}`,
    "C covered by the vectors": trial.coverage && coverageText(trial.coverage),
    Clean: trial.status === "success" && trial.clean !== undefined ? (trial.clean ? "yes" : "no") : undefined,
    Tokens: whole(trial.total_tokens),
    Cost: dollars(trial.cost_usd),
  };
  return (
    <article>
      <header>
        <div>
          <h2 id="trial-title">
            <span class="name">{program?.name}</span> <small class="name">{program?.collection}</small>
          </h2>
          <Model row={row} />
        </div>
        <button class="button" onClick={close}>
          Close
        </button>
      </header>
      <Facts of={Object.entries(facts)} />
      {(trial.status === "success" || trial.status === "failed") && <Rungs trial={trial} />}
      {Object.entries(trial.symbols ?? {}).map(([name, symbols]) => (
        <p class="note">
          {name}: <span class="name">{symbols}</span>
        </p>
      ))}
      {trial.why && <pre>{trial.why}</pre>}
      {trial.story && <Attempts place={trial.story} />}
      {!trial.story && trial.attempts > 0 && (
        <p class="empty">
          This trial's code and errors were left out to keep the file small. With the run's folder, see them with
          <code>
            bench show {report.runs[trial.run]} {program?.name}
          </code>
        </p>
      )}
    </article>
  );
}

function Rungs({ trial: { ladder, not_measured: reasons } }: { trial: TrialLine }) {
  const figure = (rung: (typeof RUNG_NAMES)[number][0]) =>
    ladder?.[rung] ?? [<span>not measured</span>, " ", <small>{reasons?.[rung]}</small>];
  return (
    <div class="rungs" role="group" aria-label="Rungs, from 0 to 100">
      <Facts of={RUNG_NAMES.map(([rung, name]) => [name, figure(rung)])} />
    </div>
  );
}

function Outcome({ of }: { of: Verdict }) {
  return (
    <>
      <span class={`sign ${of.status}`} aria-hidden="true">
        {STATUSES[of.status].sign}
      </span>{" "}
      {outcomeName(of)}
    </>
  );
}

function Attempts({ place }: { place: StoryPlace }) {
  const { story, source } = useMemo(() => storyAt(place), [place]);
  const [chosen, choose] = useState(story.length - 1);
  const attempt = story[chosen];
  return (
    <>
      <div class="attempts" role="group" aria-label="Attempts">
        {story.map((each, index) => (
          <button class="button" aria-pressed={index === chosen} onClick={() => choose(index)}>
            <small>Attempt {index + 1}</small> <Outcome of={each.verdict} />
          </button>
        ))}
      </div>
      {attempt &&
        ATTEMPT_SECTIONS.map((Section) => (
          <Section attempt={attempt} earlier={story.slice(0, chosen)} source={source} />
        ))}
    </>
  );
}
