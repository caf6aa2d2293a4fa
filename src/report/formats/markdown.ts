/** The report as Markdown: who leads, one table and what went wrong, and then the rest. */
import { groupBy } from "../../domain/lists.ts";
import type { TranslationReport } from "../../domain/report.ts";
import { programKey } from "../../domain/result.ts";
import { excerpt } from "../../domain/text/display.ts";
import { listCaveats } from "../words/caveats.ts";
import { groupHeading } from "../words/conditions-text.ts";
import { describeTheRest, evidenceLines, type Finding, nameTrial } from "../words/findings.ts";
import { headlineColumns } from "../words/headline.ts";
import { describeLeader } from "../words/lead.ts";
import { listTermsIn } from "../words/terms.ts";
import { detailSections } from "./markdown-details.ts";
import { bullets, type Part, type Section, tableOf } from "./markdown-parts.ts";
import { block, plain } from "./table.ts";

/** The table of trials has the cause of each of the others. */
export const MOST_FINDINGS = 10;
const LONGEST_DETAIL = 600;

export function* renderMarkdown(report: TranslationReport, findings: Finding[]): Iterable<string> {
  const isBuildOnly = report.leaderboard.every(({ provenance }) => provenance.skip_tests);
  const opening = [...leaderboards(report), countTrials(report)];
  const parts = [
    ...opening,
    ...withHeadings([
      ["What went wrong", ...findingParts(report, findings)],
      ["Before you quote a figure", bullets(listCaveats(report))],
      ...detailSections(report),
    ]),
  ];
  const titles = parts.flatMap((part) => (part && typeof part !== "string" ? part.titles : []));
  const terms = listTermsIn(report, titles).map(([term, meaning]) => `- **${term}:** ${meaning}`);

  yield `# Translation report: ${plain(report.runs.join(", "))}${isBuildOnly ? " (build only)" : ""}`;
  for (const part of [...parts, ...withHeadings([["Terms", terms.join("\n")]])]) {
    if (!part) continue;
    yield "\n\n";
    yield* typeof part === "string" ? [part] : part.pieces;
  }
  yield "\n";
}

const withHeadings = (sections: Section[]): Part[] =>
  sections.flatMap(([title, ...body]) => (body.some(Boolean) ? [`## ${title}`, ...body] : []));

function leaderboards(report: TranslationReport): Part[] {
  const groups = [...groupBy(report.leaderboard, ({ group }) => group).values()];
  return groups.flatMap((rows) => [
    groups.length > 1 && `## ${plain(groupHeading(report, rows))}`,
    // In bold, a model's name cannot open a heading or a list.
    `**${plain(describeLeader(report, rows)).trim()}**`,
    tableOf(headlineColumns(rows), rows),
  ]);
}

function countTrials(report: TranslationReport): string {
  const statuses = ["success", "failed", "skipped", "error", "pending"] as const;
  const counts = statuses.flatMap((status) => {
    const count = report[`${status}_count`];
    return count > 0 ? `${count} ${status}` : [];
  });
  return `Trials: ${report.total_programs}${counts.length > 0 ? ` (${counts.join(", ")})` : ""}.`;
}

function findingParts(report: TranslationReport, findings: Finding[]): Part[] {
  const hasSamples = report.results.some(({ sample }) => sample > 1);
  const rest = describeTheRest(report, findings);
  return [
    ...findings.flatMap((finding) => {
      const evidence = evidenceLines(finding).join("\n") || excerpt(finding.detail ?? "", LONGEST_DETAIL);
      return [
        `### ${plain(nameTrial({ ...finding, program: programKey(finding) }, hasSamples))}`,
        `It ${plain(finding.cause)}.`,
        evidence && block(evidence),
      ];
    }),
    rest && `${rest} They are under "Trials", and \`bench show RUN PROGRAM\` has their inputs.`,
  ];
}
