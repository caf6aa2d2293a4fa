/** The page's story: who leads, what went wrong, the trials, and the rest on request. */
import { render } from "preact";
import { counted } from "../../../domain/text/display.ts";
import { Findings } from "./findings.tsx";
import { Grid } from "./grid.tsx";
import { Leaderboard } from "./leaderboard.tsx";
import { More } from "./more.tsx";
import { TrialDialog } from "./trial-dialog.tsx";
import { contents } from "./unpack.ts";

const { report, programs, caveats, findings, unlistedPrograms } = contents;

function Page() {
  const sizes = [
    counted(report.leaderboard.length, "model"),
    counted(programs.length + (unlistedPrograms ?? 0), "program"),
    counted(report.total_programs, "trial"),
    report.runs.join(", "),
  ];
  return (
    <>
      <main>
        <header>
          <h1>
            <span class="brand">oxbench</span> C-to-Rust translation
          </h1>
          <p class="note name">{sizes.join(" · ")}</p>
        </header>
        <Leaderboard />
        {caveats.length > 0 && (
          <ul class="notice" aria-label="Before quoting a figure">
            {caveats.map((caveat) => (
              <li>{caveat}</li>
            ))}
          </ul>
        )}
        {findings.length > 0 && (
          <section id="findings">
            <h2>What went wrong</h2>
            <Findings />
          </section>
        )}
        <section id="trials">
          <h2>{unlistedPrograms === undefined ? "Every trial" : "The first trials"}</h2>
          <Grid />
        </section>
        <section id="more">
          <h2>More</h2>
          <More />
        </section>
      </main>
      <TrialDialog />
    </>
  );
}

render(<Page />, document.body.appendChild(document.createElement("div")));
