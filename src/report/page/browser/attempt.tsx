import type { ComponentType } from "preact";
import { useState } from "preact/hooks";
import { counted } from "../../../domain/text/display.ts";
import type { PageFile, PageAttempt, PageVectors } from "../contents.ts";
import { AgentSteps } from "./agent-steps.tsx";
import { Changes, Files } from "./files.tsx";
import { Listing, Mismatches } from "./listing.tsx";
import { MemoryErrors, Metrics, NewInputs, Safety, Speed } from "./measures.tsx";
import { Table } from "./table.tsx";

interface Props {
  attempt: PageAttempt;
  earlier: PageAttempt[];
  source: PageFile[];
}

/** In order. Each draws nothing when the attempt has nothing for it. */
export const ATTEMPT_SECTIONS: ComponentType<Props>[] = [
  BuildErrors,
  ({ attempt }) => <FailedVectors vectors={attempt.vectors} noun="vector" />,
  ({ attempt }) => <FailedVectors vectors={attempt.heldOut} noun="held-out vector" />,
  AgentSteps,
  NewInputs,
  MemoryErrors,
  Speed,
  Safety,
  Metrics,
  Clippy,
  Code,
];

function BuildErrors({ attempt: { buildErrors, verdict } }: Props) {
  if (buildErrors === undefined) return null;
  return (
    <section>
      <h3>{verdict.failure_kind === "forbidden" ? "Why the code is forbidden" : "Compiler errors"}</h3>
      <pre tabIndex={0}>{buildErrors}</pre>
    </section>
  );
}

function FailedVectors({ vectors, noun }: { vectors?: PageVectors; noun: string }) {
  if (!vectors?.failed) return null;
  return (
    <section>
      <h3>
        {vectors.failed} of {counted(vectors.total, noun)} failed
        {vectors.shown.length < vectors.failed && `; here are the first ${vectors.shown.length}`}
      </h3>
      {vectors.shown.map(({ vector, mismatches }, index) => (
        <details open={index === 0}>
          <summary>
            <span class="name">{vector}</span> <small>{mismatches.map(({ what }) => what).join(", ")}</small>
          </summary>
          <Mismatches of={mismatches} />
        </details>
      ))}
    </section>
  );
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
          {source.map(({ path, content }) => (
            <>
              <h4 class="name">{path}</h4>
              <Listing code={content} language={path.endsWith(".rs") ? "rust" : "c"} />
            </>
          ))}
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
            <Files of={files} findings={score?.findings ?? []} />
          )}
        </div>
      </div>
    </section>
  );
}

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
      {findings.length > 0 && (
        <Table
          label="Clippy's findings"
          rows={findings}
          limit={20}
          columns={[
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
          ]}
        />
      )}
    </section>
  );
}
