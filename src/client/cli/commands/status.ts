/** `bench status`: how far one run is, or each of them. */
import { resolveOptions } from "../../../config/resolve-options.ts";
import { batchedModels, isOpen } from "../../../domain/calls/batch.ts";
import { sum } from "../../../domain/lists.ts";
import { roundUsd, sumUsd } from "../../../domain/outcome.ts";
import { isFinished, ProgramStatus, type TranslationResult } from "../../../domain/result.ts";
import { readWorkingAgents, type WorkingAgent } from "../../../report/agents/working.ts";
import { asJson } from "../../../report/formats/index.ts";
import { columnTable, table } from "../../../report/formats/table.ts";
import { countByStatus, totalCost } from "../../../report/stats/figures.ts";
import type { Column } from "../../../report/words/columns.ts";
import { duration } from "../../../report/words/numbers.ts";
import { findRun, listRuns, type Run } from "../../../runs/run.ts";
import { BatchRecords } from "../../../store/batch-records.ts";
import { readTrials, type Trial } from "../../../store/results.ts";
import { liveOwner } from "../../launch/owner.ts";
import { connectToNamedCluster, connectToRunServer } from "../../temporal/find-server.ts";
import type { Listener, Temporal } from "../../temporal/temporal.ts";
import type { Action } from "../flags.ts";

type Status = Awaited<ReturnType<typeof readStatus>>;
type RunProgress = Awaited<ReturnType<typeof readProgress>>;

export const action: Action = async ([given], flags) => {
  const options = await resolveOptions(flags);
  const run = given === undefined ? undefined : await findRun(given, options);
  const temporal = await (run ? connectToRunServer(run) : connectToNamedCluster());
  try {
    if (run) {
      const status = await readStatus(run, temporal);
      process.stdout.write(options.format === "json" ? asJson(status) : statusMarkdown(status));
    } else {
      const runs = await Promise.all((await listRuns(options)).map((run) => readProgress(run, temporal)));
      const workers = await temporal?.listeners();
      process.stdout.write(options.format === "json" ? asJson({ runs, workers }) : runListMarkdown(runs, workers));
    }
    return 0;
  } finally {
    temporal?.close();
  }
};

async function readProgress({ folder, manifest, records }: Run, temporal: Temporal | undefined, trials?: Trial[]) {
  const live = await temporal?.live(manifest);
  const running = live !== undefined || (await liveOwner(folder)) !== undefined;
  const results = (trials ?? (await readTrials(records, manifest))).map(({ result }) => result);
  return {
    run: manifest.name,
    run_dir: folder,
    state: results.every(isFinished) ? "complete" : running ? "running" : "stopped",
    ...tally(results),
    models: manifest.models.map(({ name }) => ({
      model: name,
      ...tally(results.filter(({ model }) => model === name)),
    })),
  };
}

/** With who would work on the run, and what they wait for. */
async function readStatus(run: Run, temporal: Temporal | undefined) {
  const live = await temporal?.live(run.manifest);
  const stalledSteps = live && (await temporal?.stalledSteps(run.manifest));
  const trials = await readTrials(run.records, run.manifest);
  const hasAgents = run.manifest.models.some(({ kind }) => kind === "agent");
  return {
    ...(await readProgress(run, temporal, trials)),
    agents: hasAgents ? await readWorkingAgents(run.records, trials) : undefined,
    batches: await readBatches(run),
    workers: await temporal?.listeners(live?.queue),
    waiting_on: stalledSteps?.map(({ message }) => message),
  };
}

/** From the store alone, so it needs no key. Absent for a run that uses none. */
async function readBatches({ manifest, records }: Run) {
  if (batchedModels(manifest).length === 0) return undefined;
  return (await new BatchRecords(records).ofRun(manifest)).map((batch) => ({
    model: manifest.models[batch.model]?.name,
    number: batch.number,
    id: batch.id,
    state: batch.outcome?.how ?? (batch.isCancelled ? "cancelling" : batch.id ? "submitted" : "unconfirmed"),
    requests: batch.attempts.length,
    replies: batch.outcome?.replies,
    reserved_usd: isOpen(batch) && manifest.pace.maxCost !== undefined ? roundUsd(batch.reservedUsd) : undefined,
    created_at: batch.createdAt,
    age_secs: Math.max(0, Math.round((Date.now() - Date.parse(batch.createdAt)) / 1000)),
  }));
}

function tally(results: TranslationResult[]) {
  const lost = results.filter(({ lost_calls }) => lost_calls);
  return {
    ...countByStatus(results),
    cost_usd: totalCost(results),
    lost_calls: sum(lost.map(({ lost_calls = 0 }) => lost_calls)),
    lost_cost_usd: sumUsd(lost.map(({ lost_cost_usd = null }) => lost_cost_usd)),
  };
}

/** Each row with its `names` under `titles`. Lost calls have columns only where there are any. */
function countsTable<Row extends ReturnType<typeof tally>>(
  titles: string[],
  rows: Row[],
  names: (row: Row) => string[],
) {
  const hasLost = rows.some(({ lost_calls }) => lost_calls > 0);
  const header = [...titles, "Trials", "Success", "Failed", "Skipped", "Error", "Pending", "Spent (USD)"];
  const cells = rows.map((row) => [
    ...names(row),
    row.total_programs,
    ...ProgramStatus.options.map((status) => row[`${status}_count`]),
    row.cost_usd?.toFixed(4),
    ...(hasLost ? [row.lost_calls, row.lost_cost_usd?.toFixed(4) ?? "unknown"] : []),
  ]);
  if (!hasLost) return table(header, cells);
  const note = "A lost call gave no reply but may be billed. Its cost is an estimate, on top of what is spent.";
  return `${table([...header, "Lost calls", "Lost (USD)"], cells)}\n\n${note}`;
}

function statusMarkdown(status: Status): string {
  const waits = (status.waiting_on ?? []).map((reason) => [reason]);
  return sections(
    table(["Run", "State"], [[status.run, status.state]]),
    countsTable(["Model"], status.models, ({ model }) => [model]),
    status.agents?.length ? columnTable(AGENT_COLUMNS, status.agents) : undefined,
    status.batches?.length ? columnTable(BATCH_COLUMNS, status.batches) : undefined,
    workersMarkdown(status.workers),
    waits.length > 0 ? table(["Waiting on"], waits) : undefined,
    status.state === "stopped" ? "To continue it, use `bench resume`." : undefined,
  );
}

function runListMarkdown(runs: RunProgress[], workers: Listener[] | undefined): string {
  return sections(
    runs.length > 0 ? countsTable(["Run", "State"], runs, ({ run, state }) => [run, state]) : "There are no runs here.",
    workersMarkdown(workers),
  );
}

const AGENT_COLUMNS: Column<WorkingAgent>[] = [
  { title: "Agent", cell: (agent) => agent.model },
  { title: "Program", cell: (agent) => `${agent.collection}/${agent.program}` },
  { title: "Sample", cell: (agent) => agent.sample },
  { title: "Attempt", cell: (agent) => agent.attempt },
  { title: "Calls", cell: (agent) => agent.calls },
  { title: "Spent (USD)", cell: (agent) => agent.cost_usd?.toFixed(4) },
  { title: "Last command", cell: (agent) => agent.last_command?.replace(/^(.{60}).+/su, "$1…") },
];

const BATCH_COLUMNS: Column<NonNullable<Status["batches"]>[number]>[] = [
  { title: "Model", cell: (batch) => batch.model },
  { title: "Batch", cell: (batch) => batch.number },
  { title: "Id", cell: (batch) => batch.id },
  { title: "State", cell: (batch) => batch.state },
  { title: "Requests", cell: (batch) => batch.requests },
  { title: "Replies", cell: (batch) => batch.replies },
  { title: "Reserved (USD)", cell: (batch) => batch.reserved_usd?.toFixed(4) },
  { title: "Age", cell: (batch) => duration(batch.age_secs) },
];

function workersMarkdown(workers: Listener[] | undefined): string | undefined {
  if (!workers) return undefined;
  if (workers.length === 0) return "No worker is listening. Start one with `bench worker`.";
  const rows = workers.map(({ identity, roles }) => [identity, roles.join(", ")]);
  return table(["Worker", "Takes"], rows);
}

const sections = (...parts: (string | undefined)[]): string => `${parts.filter(Boolean).join("\n\n")}\n`;
