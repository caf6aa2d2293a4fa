/** `--dry-run`: what would run, and what it might cost. */
import { isBatched } from "../../domain/calls/model.ts";
import { getSkipReason, listTrialsOfModel } from "../../domain/manifest.ts";
import { table } from "../../report/formats/table.ts";
import type { Draft } from "../../runs/draft.ts";
import { type CostRange, estimateTrial, FEWEST_CALLS, sumRanges, type TrialEstimate } from "../../runs/estimate.ts";
import { checkAgent } from "../launch/check-models.ts";

type Estimate = Awaited<ReturnType<typeof estimateRun>>;

export async function estimateRun(draft: Draft) {
  for (const model of draft.models) await checkAgent(model);
  const snapshots = new Map(draft.snapshots.map((snapshot) => [snapshot.hash, snapshot]));
  // By program and then by model, so that each program is loaded once.
  const estimates: TrialEstimate[][] = [];
  for (const { hash = "" } of draft.programs) {
    const program = await snapshots.get(hash)?.load();
    estimates.push(await Promise.all(draft.models.map((model) => estimateTrial(model, program, draft.settings))));
  }
  const models = draft.models.map((model, index) => {
    const trials = listTrialsOfModel(draft, index).map((key) => {
      const [info, estimate] = [draft.programs[key.program], estimates[key.program]?.[index]];
      const skip_reason = getSkipReason(draft, key);
      return {
        model: model.name,
        program: info?.name,
        collection: info?.collection,
        sample: key.sample,
        skip_reason,
        too_long: skip_reason ? undefined : estimate?.too_long,
        cost_usd: estimate?.cost_usd ?? null,
      };
    });
    return {
      model: model.name,
      batch: isBatched(model) || undefined,
      agent: model.kind === "agent" ? model.agent.name : undefined,
      trials,
      cost_usd: sumRanges(trials.map(({ cost_usd }) => cost_usd)),
    };
  });
  return {
    dry_run: true,
    cost_usd: sumRanges(models.map(({ cost_usd }) => cost_usd)),
    models: models.map(({ trials, ...row }) => ({ ...row, trials: trials.filter((t) => !t.skip_reason).length })),
    trials: models.flatMap(({ trials }) => trials),
  };
}

function tooLongMarkdown(trials: Estimate["trials"]): string[] {
  const rows = trials.flatMap(({ model, collection, program, sample, too_long }) =>
    too_long && sample === 1
      ? [[model, `${collection}/${program}`, too_long.prompt_tokens, too_long.context_window]]
      : [],
  );
  if (rows.length === 0) return [];
  return [
    "These prompts cannot fit the model's window, at three characters a token, and would fail as context_length:",
    table(["Model", "Program", "Prompt tokens", "Window"], rows),
  ];
}

export function estimateMarkdown({ trials, models, cost_usd }: Estimate): string {
  const usd = (amount: number) => `$${amount.toFixed(amount > 0 && amount < 0.1 ? 4 : 2)}`;
  const show = (range: CostRange) => (range ? `${usd(range[0])} to ${usd(range[1])}` : "no price is known");
  const listed = trials.map((t) => [
    t.model,
    `${t.collection}/${t.program}`,
    t.sample,
    t.skip_reason ? `skipped: ${t.skip_reason}` : show(t.cost_usd),
  ]);
  const batched = models.filter(({ batch }) => batch).map(({ model }) => model);
  const totals = [...models, { model: "all", trials: models.reduce((count, row) => count + row.trials, 0), cost_usd }];
  const totalRows = totals.map((row) => [row.model, row.trials, show(row.cost_usd)]);
  const parts = [
    "# Dry run",
    table(["Model", "Program", "Sample", "Likely cost"], listed),
    table(["Model", "Trials", "Likely cost"], totalRows),
    batched.length > 0 && `In batches, so at half the direct price: ${batched.join(", ")}.`,
    models.some(({ agent }) => agent) &&
      `For an agent, low is ${FEWEST_CALLS} calls, and high is every call that its limits allow, with no prompt cache.`,
    ...tooLongMarkdown(trials),
    "Low: every trial passes at once, with a reply as long as its source. High: every attempt is used, with long reasoning.\n" +
      "It is an estimate; --max-cost is the limit.",
  ];
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}
