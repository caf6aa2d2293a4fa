/** One trial: the verdict and its cause, then the figures, then the code. */
import type { ComponentChildren } from "preact";
import { useMemo } from "preact/hooks";
import { counted } from "../../../domain/text/display.ts";
import { UNSAFE_FUNCTION_COLUMNS } from "../../words/columns.ts";
import { RUNG_NAMES } from "../../words/row-text.ts";
import type { PageAttempt } from "../attempts.ts";
import type { TrialLine } from "../contents.ts";
import type { TrialFacts } from "../trial-facts.ts";
import { changeView, useView } from "./address.ts";
import { ATTEMPT_SECTIONS, Evidence } from "./attempt.tsx";
import { Model } from "./model.tsx";
import { NamedOutcome, outcomeName } from "./outcome.tsx";
import { Facts, TitledTable } from "./table.tsx";
import { closeTrial, IS_SAMPLED } from "./trial-address.tsx";
import { contents, factsOf, storyAt } from "./unpack.ts";

const { report, programs } = contents;

export function TrialHeader({ name, children }: { name?: string; children?: ComponentChildren }) {
  return (
    <header>
      <div>
        <h2 id="trial-title" class="name">
          {name}
        </h2>
        {children}
      </div>
      <button class="button" onClick={closeTrial}>
        Close
      </button>
    </header>
  );
}

export function Trial({ trial }: { trial: TrialLine }) {
  const program = programs[trial.program];
  const facts = useMemo(() => factsOf(trial), [trial]);
  const { story = [], source = [] } = useMemo(() => trial.story && storyAt(trial.story), [trial]) ?? {};
  // The attempt that the trial's verdict is of. A trial in error has none.
  const deciding = story.findLastIndex(
    ({ verdict }) => verdict.status === trial.status && verdict.failure_kind === trial.failure_kind,
  );
  const asked = Number(useView("attempt")) - 1;
  const chosen = asked in story ? asked : deciding >= 0 ? deciding : story.length - 1;
  const attempt = story[chosen];
  return (
    <article>
      <TrialHeader name={program?.name}>
        <Model row={report.leaderboard[trial.row]} />{" "}
        <small class="name">
          {program?.collection}
          {IS_SAMPLED && ` · sample ${trial.sample}`}
        </small>
      </TrialHeader>
      {deciding < 0 && [<Verdict of={trial} note={facts?.note} />, facts && <Figures of={facts} />]}
      {!trial.story && trial.attempts > 0 && (
        <p class="empty">
          This trial's code and errors were left out to keep the file small. With the run's folder, see them with
          <code>
            bench show {report.runs[trial.run]} {program?.name}
          </code>
        </p>
      )}
      {attempt && (
        <>
          <Verdict of={attempt.verdict} note={(chosen === deciding ? facts : attempt.facts)?.note}>
            {chosen !== deciding &&
              `This is attempt ${chosen + 1}. The trial, after ${counted(trial.attempts, "attempt")}: ${outcomeName(trial)}.`}
          </Verdict>
          {story.length > 1 && <AttemptPicker story={story} chosen={chosen} />}
          <Evidence key={chosen} attempt={attempt} />
          <Figures of={chosen === deciding && facts ? facts : attempt.facts} />
          {ATTEMPT_SECTIONS.map((Section) => (
            <Section attempt={attempt} earlier={story.slice(0, chosen)} source={source} />
          ))}
        </>
      )}
    </article>
  );
}

function AttemptPicker({ story, chosen }: { story: PageAttempt[]; chosen: number }) {
  return (
    <div class="attempts" role="group" aria-label="Attempts">
      {story.map(({ verdict }, index) => (
        <button class="button" aria-pressed={index === chosen} onClick={() => changeView({ attempt: `${index + 1}` })}>
          <small>Attempt {index + 1}</small> <NamedOutcome of={verdict} />
        </button>
      ))}
    </div>
  );
}

function Verdict({ of, note, children }: { of: PageAttempt["verdict"]; note?: string; children?: ComponentChildren }) {
  return (
    <div class="verdict">
      <h3>
        <NamedOutcome of={of} />
      </h3>
      {of.cause && <p>It {of.cause}.</p>}
      {note && <pre>{note}</pre>}
      {children && <p class="note">{children}</p>}
    </div>
  );
}

function Figures({ of: { figures, rungs, unsafeFunctions = [], symbols } }: { of: TrialFacts }) {
  const rung = (name: (typeof RUNG_NAMES)[number][0]) =>
    rungs?.ladder?.[name] ?? [<span>not measured</span>, " ", <small>{rungs?.reasons?.[name]}</small>];
  return (
    <>
      <Facts of={Object.entries(figures)} />
      {rungs && (
        <div class="rungs" role="group" aria-label="Rungs, from 0 to 100">
          <Facts of={RUNG_NAMES.map(([name, title]) => [title, rung(name)])} />
        </div>
      )}
      {unsafeFunctions.length > 0 && (
        <section>
          <TitledTable label="The largest unsafe functions" columns={UNSAFE_FUNCTION_COLUMNS} rows={unsafeFunctions} />
        </section>
      )}
      {Object.entries(symbols).map(([title, names]) => (
        <section>
          <h3>{title}</h3>
          <code class="name">{names}</code>
        </section>
      ))}
    </>
  );
}
