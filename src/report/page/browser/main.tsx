import { type ComponentType, render } from "preact";
import { counted } from "../../../domain/text/display.ts";
import { hasAgents } from "../../words/agent-text.ts";
import { Averages, Gaps, RungAverages, Suspects } from "./beyond-vectors.tsx";
import { Charts } from "./charts.tsx";
import { BothPassed, Changes, Comparisons } from "./comparisons.tsx";
import { Failures } from "./failures.tsx";
import { Grid } from "./grid.tsx";
import { Agents, Collections, Leaderboard, Spending } from "./leaderboard.tsx";
import { LeftOut, Provenance, Terms } from "./provenance.tsx";
import { TrialDialog } from "./trial.tsx";
import { contents } from "./unpack.ts";

const { report, programs, caveats, leftOut, unlistedPrograms } = contents;
const collections = report.leaderboard.flatMap((row) => row.collections.map(({ collection }) => collection));

interface Section {
  id: string;
  title: string;
  parts: ComponentType[];
  /** Its name in the bar at the top, if it is there. */
  link?: string;
  absent?: boolean;
}

const SECTIONS: Section[] = [
  { id: "leaderboard", title: "Leaderboard", link: "Leaderboard", parts: [Leaderboard, RungAverages] },
  { id: "agents", title: "Agents", parts: [Agents], absent: !hasAgents(report.leaderboard) },
  { id: "changes", title: "Verdicts that changed", parts: [Changes], absent: !report.changes },
  { id: "trade-offs", title: "Cost and attempts", link: "Cost", parts: [Charts, Spending] },
  {
    id: "beyond",
    title: "Beyond the vectors",
    link: "Beyond",
    parts: [Suspects, Averages, BothPassed, Gaps],
    absent: report.success_count + report.failed_count === 0,
  },
  {
    id: "comparisons",
    title: "Could a lead be chance?",
    link: "Comparisons",
    parts: [Comparisons],
    absent: report.comparisons.length === 0,
  },
  {
    id: "collections",
    title: "By collection",
    link: "Collections",
    parts: [Collections],
    absent: new Set(collections).size < 2,
  },
  { id: "failures", title: "What went wrong", link: "Failures", parts: [Failures] },
  {
    id: "trials",
    title: unlistedPrograms === undefined ? "Every trial" : "The first trials",
    link: "Trials",
    parts: [Grid],
  },
  { id: "left-out", title: "Vectors left out", parts: [LeftOut], absent: leftOut.length === 0 },
  { id: "provenance", title: "Provenance", link: "Provenance", parts: [Provenance] },
  { id: "terms", title: "Terms", link: "Terms", parts: [Terms] },
].filter(({ absent }) => !absent);

function Page() {
  const buildOnly = report.leaderboard.every(({ provenance }) => provenance.skip_tests);
  const sizes = [
    counted(report.leaderboard.length, "model"),
    counted(programs.length + (unlistedPrograms ?? 0), "program"),
    counted(report.total_programs, "trial"),
  ];
  return (
    <>
      <nav aria-label="Sections">
        <div>
          <strong>oxbench</strong>
          {SECTIONS.map(({ id, link }) => link && <a href={`#${id}`}>{link}</a>)}
        </div>
      </nav>
      <main>
        <header>
          <h1>C-to-Rust translation{buildOnly && " (build only)"}</h1>
          <p class="lede">
            <span>{sizes.join(" · ")}</span> <code class="name">{report.runs.join(", ")}</code>
          </p>
          {caveats.length > 0 && (
            <ul class="notice" aria-label="Before quoting a figure">
              {caveats.map((caveat) => (
                <li>{caveat}</li>
              ))}
            </ul>
          )}
        </header>
        {SECTIONS.map(({ id, title, parts }) => (
          <section id={id}>
            <h2>{title}</h2>
            {parts.map((Part) => (
              <Part />
            ))}
          </section>
        ))}
      </main>
      <TrialDialog />
    </>
  );
}

render(<Page />, document.body.appendChild(document.createElement("div")));
