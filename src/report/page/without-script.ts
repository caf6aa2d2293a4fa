/** The answer as plain HTML, since mail programs and file previews run no script. */
import { printable } from "../../domain/text/display.ts";
import { type Finding, nameTrial } from "../words/findings.ts";
import { headlineColumns } from "../words/headline.ts";
import type { Contents } from "./contents.ts";
import { countFaults, findingLines } from "./finding-text.ts";

const MOST_FINDINGS = 5;

export const escaped = (text: string): string =>
  printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

export function withoutScript(contents: Contents): string {
  const { boards, caveats, findings, faulty, trials } = contents;
  const notices = caveats.map((caveat) => `<li>${escaped(caveat)}</li>`).join("");
  const isSampled = trials.some(({ sample }) => sample > 1);
  const wrong = findings
    .slice(0, MOST_FINDINGS)
    .map((each) => finding(each, isSampled))
    .join("");
  return [
    "<main><h1>C-to-Rust translation</h1>",
    ...boards.map((each) => board(contents, each)),
    notices && `<ul class="notice">${notices}</ul>`,
    wrong && `<section><h2>What went wrong</h2><p>${escaped(countFaults(faulty))}</p>${wrong}</section>`,
    '<section><p class="note">The rest of this page needs a browser with JavaScript.</p></section></main>',
  ].join("");
}

function board({ report }: Contents, { heading, answer, group }: Contents["boards"][number]): string {
  const rows = report.leaderboard.filter((row) => row.group === group);
  const columns = headlineColumns(rows);
  const headings = columns.map(({ title, kind = "number" }) => `<th class="${kind}">${escaped(title)}</th>`);
  const lines = rows.map((row) => {
    const cells = columns.map(
      ({ title, cell, kind = "number" }) =>
        `<td class="${kind}" data-title="${escaped(title)}">${escaped(cell(row))}</td>`,
    );
    return `<tr>${cells.join("")}</tr>`;
  });
  return [
    `<section class="board">${heading ? `<h2>${escaped(heading)}</h2>` : ""}<p class="answer">${escaped(answer)}</p>`,
    `<div class="sheet"><table class="stacks"><thead><tr>${headings.join("")}</tr></thead>`,
    `<tbody>${lines.join("")}</tbody></table></div></section>`,
  ].join("");
}

function finding(found: Finding, isSampled: boolean): string {
  const lines = findingLines(found).map(
    ({ name, text }) => `<dt>${escaped(name)}</dt><dd><code>${escaped(text)}</code></dd>`,
  );
  const title = `<strong>${escaped(nameTrial(found, isSampled))}</strong> ${escaped(found.cause)}`;
  return `<div class="finding"><p>${title}</p><dl>${lines.join("")}</dl></div>`;
}
