/** A ranking's conditions in words, for every form of the report. */
import type { Condition } from "../../domain/conditions.ts";
import { groupBy } from "../../domain/lists.ts";
import type { LeaderboardRow, Provenance, TranslationReport } from "../../domain/report.ts";
import type { GradingLimits } from "../../domain/settings.ts";
import type { Column } from "./columns.ts";
import { NOTHING } from "./numbers.ts";

export const CONDITION_NAMES: Record<Condition, string> = {
  corpus_hash: "corpus",
  prompts_hash: "prompts",
  toolchains: "toolchain",
  max_attempts: "attempt limit",
  rounds: "rounds",
  attempt_limits: "limit of each round",
  source_types: "source type",
  skip_tests: "--skip-tests",
  project: "--project",
  crates: "--crates",
  crate_versions: "crates' versions",
  safe_only: "--safe-only",
  packages: "--packages",
  accepted_differences: "accepted differences",
  test_timeout_secs: "test timeout",
  holdout: "holdout",
  differential: "new inputs",
  caps: "caps",
  earlier_limits: "earlier timeout and caps",
  sandboxes: "sandbox",
  processors: "processor",
  grader_rules: "grader's rules",
};

/** What the rows of one group had. A value is followed by "unknown" if only some of their runs recorded it. */
function conditionText(rows: LeaderboardRow[], key: Condition): string {
  const known = rows.map(({ provenance }) => valueText(provenance, key)).find(Boolean);
  const unknown = rows.some(({ provenance }) => provenance.unknown.includes(key)) && "unknown";
  return [known, unknown].filter(Boolean).join("; ") || NOTHING;
}

/** A column for each group, in a table with a row for each condition. */
export function conditionColumns(rows: LeaderboardRow[]): Column<Condition>[] {
  const groups = groupBy(rows, ({ group }) => group);
  return [...groups].map(([group, own]) => ({
    title: groups.size > 1 ? `Group ${group}` : "Value",
    cell: (key) => conditionText(own, key),
  }));
}

/** How one group differs from the others. */
export function groupHeading({ differences }: TranslationReport, rows: LeaderboardRow[]): string {
  const own = differences.map((key) => `${CONDITION_NAMES[key]} ${conditionText(rows, key)}`);
  return `Group ${rows[0]?.group}: ${own.join(", ")}`;
}

/** The crates that a row could use, with the versions that were built once any has been. */
export const listCrates = ({ crates, crate_versions }: Provenance): string[] =>
  crate_versions.length > 0 ? crate_versions : crates;

function valueText(provenance: Provenance, key: Condition): string {
  if (key === "caps") return capsText(provenance);
  if ((key === "crates" || key === "packages") && provenance[key].length === 0) return "none";
  // The caveats spell them out.
  if (key === "accepted_differences") return String(provenance[key].length || "none");
  if (key === "earlier_limits") {
    const earlier = provenance.earlier_limits.map(
      (was) => `timeout ${was.test_timeout_secs ?? "default"}, ${capsText(was)}`,
    );
    return earlier.join("; ") || "none";
  }
  const value = provenance[key];
  if (typeof value === "boolean") return value ? "yes" : "no";
  return Array.isArray(value) ? value.join("; ") : String(value ?? "default");
}

function capsText({ caps }: GradingLimits): string {
  return Object.entries(caps)
    .map(([name, value]) => `${name}=${value}`)
    .join(" ");
}
