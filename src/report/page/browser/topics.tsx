/** What "More" holds. A column, a table or a topic with nothing in it is left out. */
import type { ComponentChild } from "preact";
import type { Condition } from "../../../domain/conditions.ts";
import { groupBy } from "../../../domain/lists.ts";
import type { Comparison, LeaderboardRow as Row } from "../../../domain/report.ts";
import { HEADLINE_FIGURES } from "../../stats/headline-figures.ts";
import * as shared from "../../words/columns.ts";
import { figureColumn, filledColumns, isBlank } from "../../words/columns.ts";
import { comparisonColumns, describeUnlistedPairs, tellingPairs } from "../../words/comparison-text.ts";
import { CONDITION_NAMES, conditionColumns } from "../../words/conditions-text.ts";
import { compilerErrorsIn, failureKindsIn } from "../../words/failures.ts";
import { nameTrial } from "../../words/findings.ts";
import { headlineColumns } from "../../words/headline.ts";
import { dollars, NOTHING, percent, whole } from "../../words/numbers.ts";
import { formatWithInterval, nontrivialTitle } from "../../words/row-text.ts";
import { listTerms } from "../../words/terms.ts";
import { findTradeOffs } from "../trade-offs.ts";
import { CostChart } from "./cost-chart.tsx";
import { MODEL, Model } from "./model.tsx";
import { type Column, TitledTable } from "./table.tsx";
import { IS_SAMPLED, TrialLink } from "./trial-address.tsx";
import { contents } from "./unpack.ts";

export interface Topic {
  id: string;
  title: string;
  parts: ComponentChild[];
}

const { report, gaps, leftOut, slowPasses } = contents;
const { leaderboard } = report;

function table<Of>(label: string, subject: Column<Of>, columns: Column<Of>[], rows: Of[], limit = 20) {
  const filled = filledColumns(columns, rows);
  return filled.length > 0 && <TitledTable label={label} columns={[subject, ...filled]} rows={rows} limit={limit} />;
}

const byModel = (label: string, columns: Column<Row>[], rows = leaderboard) => table(label, MODEL, columns, rows);

const subject = <Of,>(title: string, cell: Column<Of>["cell"]): Column<Of> => ({ title, kind: "subject", cell });

const prose = <Of,>({ title, cell }: Pick<Column<Of>, "title" | "cell">): Column<Of> => ({
  title,
  kind: "text",
  cell: (row) => (isBlank(cell(row)) ? undefined : <span class="prose">{cell(row)}</span>),
});

const named = (model: string) => <Model row={leaderboard.find((row) => row.model === model)} />;

const quality = () => [
  byModel("The four rungs", shared.RUNG_COLUMNS),
  byModel("Safety of the passes", shared.safetyColumns(leaderboard)),
  byModel("Other measures of the passes", [
    ...shared.speedColumns(leaderboard),
    ...shared.coverageColumns(leaderboard),
    ...shared.metricColumns(leaderboard),
  ]),
  table<(typeof slowPasses)[number]>(
    "Passes that are slow",
    subject("Trial", (names) => <TrialLink to={names}>{nameTrial(names, IS_SAMPLED)}</TrialLink>),
    [prose({ title: "Passes, but", cell: ({ what }) => what })],
    slowPasses,
  ),
];

function rates() {
  const nontrivial = nontrivialTitle(leaderboard);
  const passAtK = shared.passAtKColumns(leaderboard);
  const byAttempt = ({ pass_by_attempt: all }: Row) => (all.length > 1 ? all.map(percent).join(", ") : undefined);
  // A collection in which nothing was timed must not inherit its row's speed.
  const all = leaderboard.flatMap((row) => row.collections.map((own) => ({ ...row, speed: undefined, ...own })));
  const byCollection = groupBy(all, ({ collection }) => collection);
  const collections = [...byCollection.values()].flat();
  type OfCollection = (typeof collections)[number];
  return [
    byModel("Passes", [
      shared.PASSED,
      figureColumn("Vectors", (row) => row.vector_pass_rate),
      { title: "Clean", value: HEADLINE_FIGURES.clean.ofRow, cell: (row) => formatWithInterval(row, "clean") },
      ...(nontrivial ? [figureColumn(nontrivial, (row) => row.nontrivial_pass_rate)] : []),
      ...(leaderboard.some(({ provenance }) => provenance.holdout > 0) ? [shared.VISIBLE] : []),
      shared.BOUNDS,
      { title: "After each attempt", cell: byAttempt },
    ]),
    passAtK.length > 1 && byModel("With several samples", passAtK),
    byCollection.size > 1 &&
      table<OfCollection>(
        "By collection",
        MODEL,
        [
          {
            ...prose<OfCollection>({ title: "Collection", cell: (row) => row.collection }),
            value: (row) => row.collection,
            rising: true,
          },
          ...headlineColumns(collections).filter(({ id }) => id !== "rank" && id !== "model"),
        ],
        collections,
      ),
  ];
}

function comparisons() {
  const first = subject<Comparison>("A", ({ a }) => named(a));
  const others = comparisonColumns(leaderboard).slice(1);
  const columns = others.map((column) => (column.kind === "text" ? prose(column) : column));
  const unlisted = describeUnlistedPairs(report);
  return [table("Paired tests", first, columns, tellingPairs(report)), unlisted && <p>{unlisted}</p>];
}

function spending() {
  const paying = leaderboard.filter((row) => row.cost_usd || (!row.provenance.scripted && row.total_tokens > 0));
  const perSuccess = figureColumn(
    "Per success",
    (row) => row.cost_per_success_usd,
    (usd) => (usd === null ? NOTHING : dollars(usd)),
  );
  const points = findTradeOffs(leaderboard);
  return [
    points.length > 1 && points.some(({ usd }) => usd > 0) && <CostChart points={points} />,
    byModel(
      "Spending",
      [
        ...shared.TOKEN_COLUMNS,
        shared.COST,
        { ...perSuccess, rising: true },
        shared.MODEL_TIME,
        shared.CACHE_READS,
        shared.CACHE_SAVING,
      ],
      paying,
    ),
  ];
}

function failures() {
  const kinds = failureKindsIn(leaderboard).map(([kind, name]) =>
    figureColumn(name, (row) => row.failure_kinds[kind] ?? 0, whole),
  );
  const codes = compilerErrorsIn(leaderboard);
  return [
    byModel("How failed trials ended", kinds),
    table<(typeof codes)[number]>(
      "Compiler errors, over all attempts",
      subject("Code", ({ code }) => code),
      [
        prose({ title: "Meaning", cell: ({ meaning }) => meaning }),
        { title: "Attempts", cell: ({ attempts }) => whole(attempts) },
      ],
      codes,
    ),
  ];
}

const changes = () => [
  report.changes?.length === 0 && <p>Grading the replies again changed no verdict.</p>,
  table<NonNullable<typeof report.changes>[number]>(
    "Before and after",
    subject("Model", ({ model }) => named(model)),
    shared.CHANGE_COLUMNS,
    report.changes ?? [],
  ),
];

const omissions = () => [
  table<(typeof gaps)[number]>(
    "Not measured",
    subject("Measure", ({ what }) => what),
    [{ title: "Trials", cell: ({ trials }) => whole(trials) }, prose({ title: "Why", cell: ({ why }) => why })],
    gaps,
  ),
  table<(typeof leftOut)[number]>(
    "Vectors left out",
    subject("Program", ({ program }) => <span class="name">{program}</span>),
    [prose({ title: "Vector", cell: ({ reason }) => reason })],
    leftOut,
  ),
];

function provenance() {
  // CONDITIONS would bring zod into the page.
  const conditions = Object.keys(CONDITION_NAMES) as Condition[];
  const name = subject<Condition>("Condition", (key) => CONDITION_NAMES[key]);
  return [
    byModel(
      "Agents",
      shared.AGENT_COLUMNS.map(prose),
      leaderboard.filter(({ agent }) => agent),
    ),
    byModel("Models", shared.PROVENANCE_COLUMNS.map(prose)),
    table("Conditions", name, conditionColumns(leaderboard).map(prose), conditions, Infinity),
  ];
}

const terms = () => [
  <dl class="terms">
    {listTerms(leaderboard).map(([term, meaning]) => (
      <div>
        <dt>{term}</dt>
        <dd>{meaning}</dd>
      </div>
    ))}
  </dl>,
];

export const TOPICS: Topic[] = [
  { id: "changes", title: "Verdicts that changed", parts: changes() },
  { id: "quality", title: "Idiomaticity, safety and speed: the four rungs", parts: quality() },
  { id: "rates", title: "Attempts, samples and collections", parts: rates() },
  { id: "comparisons", title: "Could a lead be chance?", parts: comparisons() },
  { id: "cost", title: "Cost", parts: spending() },
  { id: "failures", title: "Failures, counted", parts: failures() },
  { id: "omissions", title: "What was not measured", parts: omissions() },
  { id: "provenance", title: "How it was run", parts: provenance() },
  { id: "terms", title: "Terms", parts: terms() },
].filter(({ parts }) => parts.some(Boolean));
