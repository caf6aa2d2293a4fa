import type { ComponentChildren, ComponentType } from "preact";
import { useState } from "preact/hooks";
import type { Finding } from "../../../domain/measures/idiomaticity.ts";
import type { FailureKind } from "../../../domain/result.ts";
import { counted } from "../../../domain/text/display.ts";
import type { Finding as TrialFinding } from "../../words/findings.ts";
import { metricFacts, safetyFacts, speedText } from "../../words/measures.ts";
import type { PageAttempt, PageFile } from "../attempts.ts";
import { AgentSteps } from "./agent-steps.tsx";
import { Changes, Files } from "./listing.tsx";
import { Mismatches } from "./mismatches.tsx";
import { type Column, Facts, Table } from "./table.tsx";

interface Props {
  attempt: PageAttempt;
  earlier: PageAttempt[];
  source: PageFile[];
}

/** In order. Each draws nothing when the attempt has nothing for it. */
export const ATTEMPT_SECTIONS: ComponentType<Props>[] = [
  Code,
  AgentSteps,
  NewInputs,
  MemoryErrors,
  Speed,
  Safety,
  Metrics,
  Clippy,
];

const section = (title: string, content: ComponentChildren) => (
  <section>
    <h3>{title}</h3>
    {content}
  </section>
);

const unmeasured = (title: string, why: string | undefined) =>
  why !== undefined && section(title, <p class="note">Not measured: {why}</p>);

const BUILD_TITLES: Partial<Record<FailureKind, string>> = {
  forbidden: "Why the code is forbidden",
  interface: "Missing symbols",
};

/** What shows that an attempt is wrong: the compiler's errors, or inputs with the expected and the actual answer. */
export function Evidence({ attempt: { buildErrors, verdict, findings } }: { attempt: PageAttempt }) {
  const [first] = findings;
  const errors = buildErrors ?? (first?.kind === "forbidden" ? first.detail : undefined);
  const title = BUILD_TITLES[verdict.failure_kind ?? "build"] ?? "Compiler errors";
  return (
    <>
      {errors !== undefined && section(title, <pre tabIndex={0}>{errors}</pre>)}
      {findings.map((finding) => (
        <>
          {/* The verdict has given the first cause. */}
          {finding.cause !== first?.cause && <p>It {finding.cause}.</p>}
          <FailingInput finding={finding} open={finding === first} />
        </>
      ))}
    </>
  );
}

function FailingInput({
  finding: { kind, vector, input, mismatches },
  open,
}: {
  finding: TrialFinding;
  open: boolean;
}) {
  if (vector === undefined && input === undefined) return null;
  return (
    <details class="evidence" open={open}>
      <summary>
        <span class="name">{vector ?? (kind === "workload" ? "A timed run" : "A new input")}</span>{" "}
        <small>{mismatches.map(({ what }) => what).join(", ")}</small>
      </summary>
      {input !== undefined && (
        <div>
          <h4>Input</h4>
          <pre tabIndex={0}>{input}</pre>
        </div>
      )}
      <Mismatches of={mismatches} />
    </details>
  );
}

function NewInputs({ attempt: { score } }: Props) {
  const { differential, notMeasured } = score ?? {};
  if (!differential) return unmeasured("New inputs", notMeasured?.differential);
  const { compared, diverged, searched = 0, hung = 0, unfinished = 0, smallest } = differential;
  return (
    <section>
      <h3>
        {diverged === 0 ? "Matches the C on" : `Differs from the C on ${diverged} of`} {counted(compared, "new input")}
      </h3>
      {searched > 0 && <p>It matches the C on {counted(searched, "more input")} from a search of its own code.</p>}
      {hung > 0 && <p>It hangs or runs out of memory on {hung} more, which the C answers at once.</p>}
      {unfinished > 0 && <p>It ran out of time or memory on at least {unfinished} more.</p>}
      {smallest && (
        <details>
          <summary>The smallest as a vector, with the C's answer</summary>
          <pre tabIndex={0}>{smallest.vector}</pre>
        </details>
      )}
    </section>
  );
}

/** Those that were found are among the evidence. */
function MemoryErrors({ attempt: { score } }: Props) {
  if (!score?.memoryErrors) return unmeasured("Memory errors", score?.notMeasured?.memory_errors);
  return score.memoryErrors.length === 0 && section("No memory errors", null);
}

/** The rung above says why, where there is none. */
function Speed({ attempt: { score } }: Props) {
  const text = score && speedText(score);
  return text ? section("Speed", <p>{text}</p>) : undefined;
}

function Safety({ attempt: { score } }: Props) {
  if (!score?.safety) return unmeasured("Safety", score?.notMeasured?.safety);
  return section("Safety", <Facts of={safetyFacts(score.safety)} />);
}

function Metrics({ attempt: { score } }: Props) {
  return score?.metrics && section("Metrics", <Facts of={metricFacts(score.metrics)} />);
}

function Code({ attempt: { files, reply, score, agent }, earlier, source }: Props) {
  const [wantsChanges, setWantsChanges] = useState(false);
  const last = earlier.findLastIndex((each) => each.files !== undefined);
  const before = earlier[last]?.files;
  const view = (name: string, changes: boolean) => (
    <button class="button" aria-pressed={wantsChanges === changes} onClick={() => setWantsChanges(changes)}>
      {name}
    </button>
  );
  return (
    <section class="pair">
      <div>
        <div class="toolbar">
          <h3>Source</h3>
        </div>
        <div class="pane" role="group" aria-label="Source" tabIndex={0}>
          <Files of={source} otherLanguage="c" />
        </div>
      </div>
      <div>
        <div class="toolbar">
          <h3>{files === undefined && !agent ? "The reply, which holds no code" : "Translation"}</h3>
          {files !== undefined &&
            before !== undefined && [view("Code", false), view(`Changes from attempt ${last + 1}`, true)]}
        </div>
        <div class="pane" role="group" aria-label="Translation" tabIndex={0}>
          {files === undefined ? (
            <p class="reply">{agent ? "The agent left no code." : reply || "It is empty."}</p>
          ) : wantsChanges && before !== undefined ? (
            <Changes before={before} after={files} />
          ) : (
            <Files of={files} findings={score?.findings} />
          )}
        </div>
      </div>
    </section>
  );
}

const FINDING_COLUMNS: Column<Finding>[] = [
  { title: "Line", cell: ({ file, line }) => (file ? <code>{`${file}:${line}`}</code> : line || undefined) },
  { title: "Lint", kind: "text", cell: ({ lint }) => <code>{lint}</code> },
  {
    title: "Finding",
    kind: "text",
    cell: ({ message, suppressed }) => (
      <span class="prose">
        {message} {suppressed && <span class="mark">silenced</span>}
      </span>
    ),
  },
];

function Clippy({ attempt: { score } }: Props) {
  const { idiomaticity: idiom, findings = [], unscored } = score ?? {};
  if (!idiom && unscored === undefined) return null;
  return (
    <section>
      <h3>Clippy and idiomaticity</h3>
      <p class="note">
        {idiom
          ? `Scored ${idiom.score}, with ${counted(idiom.unsafe_blocks, "unsafe block")}, ` +
            `${counted(idiom.raw_pointers, "raw pointer")} and ${counted(idiom.clippy_warnings, "warning")}.`
          : `Not scored: ${unscored}`}
      </p>
      {findings.length > 0 && <Table label="Clippy's findings" columns={FINDING_COLUMNS} rows={findings} limit={20} />}
    </section>
  );
}
