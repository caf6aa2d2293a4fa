/** Signs that a setting, and not the model, is lowering a row. A run's early warning and its report share them. */
import { isCalled, type Model } from "../../domain/calls/model.ts";
import type { SettingWarning } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { counted } from "../../domain/text/display.ts";
import { findReplyLimit } from "../../models/reply-limit.ts";

const SUSPECTS = ["truncated", "context_length", "no_code"] as const;
type Suspect = (typeof SUSPECTS)[number];

/** Replies that come from files have no setting to blame. */
export function findSettingWarnings(model: Model, results: TranslationResult[]): SettingWarning[] {
  if (!isCalled(model)) return [];
  return [mostFailures(model, results), unsetLimit(results)].flatMap((warning) => warning ?? []);
}

function mostFailures(model: Model, results: TranslationResult[]): SettingWarning | undefined {
  const failures = results.filter(({ status }) => status === "failed");
  const kinds = SUSPECTS.map((kind) => ({ kind, own: failures.filter(({ failure_kind }) => failure_kind === kind) }))
    .filter(({ own }) => own.length > 0)
    .sort((a, b) => b.own.length - a.own.length);
  const trials = kinds.flatMap(({ own }) => own).length;
  if (!kinds[0] || 2 * trials <= failures.length) return undefined;

  const which = kinds.map(({ kind, own }) => (kinds.length > 1 ? `${kind} (${own.length})` : kind)).join(" or ");
  const share = `${trials} of ${counted(failures.length, "failure")} ${trials === 1 ? "is" : "are"} ${which}`;
  const isCommand = model.kind === "command";
  const ofModel = kinds.map(({ kind, own }) =>
    model.kind === "agent" && kind === "no_code" ? AGENT_ADVICE : ADVICE[kind](own),
  );
  const advice = isCommand ? [COMMAND_ADVICE] : ofModel;
  const message = `${share}, so a setting may be at fault. ${advice.join(" ")}`;
  return { cause: kinds[0].kind, trials, message };
}

const COMMAND_ADVICE = "Check that its command in bench.toml prints the whole translation.";

const AGENT_ADVICE =
  "The agent left no project. Read its steps and output with bench show --steps, and check its limits.";

const ADVICE: Record<Suspect, (failures: TranslationResult[]) => string> = {
  truncated(failures) {
    // The call itself may have seen that something other than --max-tokens cut the reply.
    const seen = failures.findLast(({ limit_warning }) => limit_warning)?.limit_warning;
    if (seen) return seen;
    const limit = failures.map(limitSent).findLast((sent) => sent !== undefined);
    const change = limit === undefined ? "Set --max-tokens" : `Raise --max-tokens (${limit} was sent)`;
    return `${change}, lower --reasoning-effort, or give the server a larger context window.`;
  },
  context_length: () => "Give the server a larger context window, or skip long programs with --max-lines.",
  no_code: () =>
    "Read a reply with bench show --prompts, and check system_prompt, user_prompt and the server's chat template.",
};

/** Also counts trials that went on to pass: a cut reply cost them an attempt. */
function unsetLimit(results: TranslationResult[]): SettingWarning | undefined {
  const wasCut = ({ cut_replies, failure_kind, server_message }: TranslationResult) =>
    Boolean(cut_replies) || (failure_kind === "truncated" && server_message === undefined);
  const trials = results.filter((trial) => wasCut(trial) && trial.sent && limitSent(trial) === undefined).length;
  if (trials === 0) return undefined;
  const message = `In ${counted(trials, "trial")} a reply was cut off by a limit that nobody set: none was sent, so it is the server's default or its context window. Set --max-tokens, or enlarge the window.`;
  return { cause: "unset_limit", trials, message };
}

const limitSent = ({ sent = {} }: TranslationResult): number | undefined => findReplyLimit(sent);
