/** What passing the vectors does not show, for one trial. */
import { counted } from "../../../domain/text/display.ts";
import {
  metricFacts,
  safetyFacts,
  speedText,
  UNSAFE_FUNCTION_TITLES,
  unsafeFunctionRows,
} from "../../words/measures.ts";
import type { PageAttempt, TrialLine } from "../contents.ts";
import { Facts } from "./facts.tsx";
import { Mismatches } from "./listing.tsx";
import { Table } from "./table.tsx";

const RUNG_NAMES = [
  ["builds", "Builds"],
  ["behaves", "Behaves"],
  ["idiomatic", "Idiomatic"],
  ["fast", "Fast"],
] as const;

export function Rungs({ trial: { ladder, not_measured: reasons } }: { trial: TrialLine }) {
  const figure = (rung: (typeof RUNG_NAMES)[number][0]) =>
    ladder?.[rung] ?? [<span>not measured</span>, " ", <small>{reasons?.[rung]}</small>];
  return (
    <div class="rungs" role="group" aria-label="Rungs, from 0 to 100">
      <Facts of={RUNG_NAMES.map(([rung, name]) => [name, figure(rung)])} />
    </div>
  );
}

export function NewInputs({ attempt: { score } }: { attempt: PageAttempt }) {
  const { differential, notMeasured } = score ?? {};
  if (!differential) return <Unmeasured title="New inputs" why={notMeasured?.differential} />;
  const { compared, diverged, hung = 0, unfinished = 0, smallest } = differential;
  return (
    <section>
      <h3>
        {diverged === 0 ? "Matches the C on" : `Differs from the C on ${diverged} of`} {counted(compared, "new input")}
      </h3>
      {hung > 0 && <p>It hangs or runs out of memory on {hung} more, which the C answers at once.</p>}
      {unfinished > 0 && <p>It ran out of time or memory on at least {unfinished} more.</p>}
      {smallest && (
        <>
          <details open>
            <summary>
              The smallest: <code>{smallest.input}</code>
            </summary>
            <Mismatches of={smallest.mismatches} />
          </details>
          <details>
            <summary>As a vector, with the C's answer</summary>
            <pre tabIndex={0}>{smallest.vector}</pre>
          </details>
        </>
      )}
    </section>
  );
}

export function MemoryErrors({ attempt: { score } }: { attempt: PageAttempt }) {
  if (!score?.memoryErrors) return <Unmeasured title="Memory errors" why={score?.notMeasured?.memory_errors} />;
  const { memoryErrors: errors } = score;
  return (
    <section>
      <h3>{errors.length > 0 ? "Memory errors" : "No memory errors"}</h3>
      {errors.length > 0 && <pre tabIndex={0}>{errors.join("\n")}</pre>}
    </section>
  );
}

/** The rung above says why, where there is none. */
export function Speed({ attempt: { score } }: { attempt: PageAttempt }) {
  if (!score?.speed) return null;
  return (
    <section>
      <h3>Speed</h3>
      <p>{speedText(score.speed)}</p>
    </section>
  );
}

export function Safety({ attempt: { score } }: { attempt: PageAttempt }) {
  if (!score?.safety) return <Unmeasured title="Safety" why={score?.notMeasured?.safety} />;
  const functions = unsafeFunctionRows(score.safety);
  const columns = UNSAFE_FUNCTION_TITLES.map((title, index) => ({
    title,
    kind: "text" as const,
    cell: (row: (string | number)[]) => row[index],
  }));
  return (
    <section>
      <h3>Safety</h3>
      <Facts of={safetyFacts(score.safety)} />
      {functions.length > 0 && <Table label="The largest unsafe functions" columns={columns} rows={functions} />}
    </section>
  );
}

export function Metrics({ attempt: { score } }: { attempt: PageAttempt }) {
  if (!score?.metrics) return null;
  return (
    <section>
      <h3>Metrics</h3>
      <Facts of={metricFacts(score.metrics)} />
    </section>
  );
}

function Unmeasured({ title, why }: { title: string; why?: string }) {
  if (why === undefined) return null;
  return (
    <section>
      <h3>{title}</h3>
      <p class="note">Not measured: {why}</p>
    </section>
  );
}
