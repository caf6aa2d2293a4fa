/** `--dry-run`: what would run, and what it might cost. */
import { estimateTokens } from "../../domain/calls/llm.ts";
import { type AgentModel, isBatched, isCalled, type Model, samplingSettings } from "../../domain/calls/model.ts";
import { getSkipReason, listTrialsOfModel } from "../../domain/manifest.ts";
import { roundUsd } from "../../domain/outcome.ts";
import type { Program } from "../../domain/program.ts";
import { shownSource } from "../../domain/shown-source.ts";
import type { Settings } from "../../domain/settings.ts";
import { getContextWindow, getCost } from "../../models/price.ts";
import { table } from "../../report/formats/table.ts";
import type { Draft } from "../../runs/draft.ts";
import { promptFor } from "../../translators/prompt.ts";
import { checkAgent } from "../launch/check-models.ts";

/** Tokens that a long reply spends on reasoning, and that errors add to a retry's prompt. */
const REASONING = 8000;
const FEEDBACK = 2000;
/** An agent reads, writes and builds at the least. Each further step adds what it said, and what it saw. */
const FEWEST_CALLS = 3;
const STEP = { said: 500, saw: 500 };

type CostRange = [low: number, high: number] | null;
type Tokens = { prompt: number; code: number };
type Estimate = Awaited<ReturnType<typeof estimateRun>>;

interface TrialEstimate {
  /** The sizes, if the first prompt is more than the model's window holds. */
  too_long?: { prompt_tokens: number; context_window: number };
  cost_usd: CostRange;
}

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

async function estimateTrial(model: Model, program: Program | undefined, settings: Settings): Promise<TrialEstimate> {
  if (!program || !isCalled(model)) return { cost_usd: [0, 0] };
  const { system, user } = promptFor(model, program, undefined, settings);
  const source = shownSource(program).map((file) => file.content);
  const tokens = { prompt: estimateTokens(system + user), code: estimateTokens(source.join()) };
  // An agent reads as much of the source as it likes, so no window is too small for it.
  if (model.kind === "agent") return { cost_usd: await estimateAgentCost(model, tokens, settings) };
  const cost_usd = await estimateReplyCost(model, tokens, settings);
  const window = model.kind === "command" ? undefined : await getContextWindow(model);
  if (window === undefined || tokens.prompt < window) return { cost_usd };
  return { cost_usd, too_long: { prompt_tokens: tokens.prompt, context_window: window } };
}

async function estimateReplyCost(model: Model, { prompt, code }: Tokens, settings: Settings): Promise<CostRange> {
  const price = async (inputTokens: number, wanted: number) => {
    const outputTokens = Math.min(wanted, samplingSettings(model).maxTokens ?? wanted);
    return (await getCost(model, { content: "", inputTokens, outputTokens })).costUsd;
  };
  const longReply = 2 * code + REASONING;
  const short = await price(prompt, code);
  const first = await price(prompt, longReply);
  const retry = await price(prompt + 2 * code + FEEDBACK, longReply);
  if (short === null || first === null || retry === null) return null;
  return [roundUsd(short), roundUsd(first + (settings.maxAttempts - 1) * retry)];
}

async function estimateAgentCost(model: AgentModel, { prompt, code }: Tokens, settings: Settings): Promise<CostRange> {
  const { maxCalls, maxCost = Infinity } = model.agent;
  // Priced as so many average calls, since some models charge more for one long prompt.
  const costOfAttempt = async (calls: number) => {
    const inputTokens = Math.round(prompt + code + ((calls - 1) / 2) * (STEP.said + STEP.saw));
    const { costUsd } = await getCost(model, { content: "", inputTokens, outputTokens: STEP.said + code / calls });
    return costUsd === null ? null : Math.min(calls * costUsd, maxCost);
  };
  const [short, long] = [await costOfAttempt(Math.min(FEWEST_CALLS, maxCalls)), await costOfAttempt(maxCalls)];
  return short === null || long === null ? null : [roundUsd(short), roundUsd(settings.maxAttempts * long)];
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

function sumRanges(ranges: CostRange[]): CostRange {
  return ranges.reduce<CostRange>((a, b) => a && b && [roundUsd(a[0] + b[0]), roundUsd(a[1] + b[1])], [0, 0]);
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
