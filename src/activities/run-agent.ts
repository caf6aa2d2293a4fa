/** An agent's attempt. */
import { makeAttempt } from "../agents/attempt.ts";
import type { AgentBoxes } from "../agents/boxes.ts";
import type { BuyAnswer } from "../agents/bridge/calls.ts";
import { openBridge } from "../agents/bridge/index.ts";
import { Checkpoints } from "../agents/checkpoints.ts";
import { findHowToBuild } from "../agents/original.ts";
import { canResume, checkpointNeeds } from "../agents/presets.ts";
import { agentPathsIn, prepareCratesFor } from "../agents/workspace.ts";
import { limitsFor } from "../domain/agents/agent.ts";
import { WrongWorker } from "../domain/fault.ts";
import { modelAndProgram } from "../domain/manifest.ts";
import type { Reply } from "../domain/records.ts";
import type { AttemptRef } from "../domain/refs.ts";
import { hasSubmission, projectSoFar, withSubmissions } from "../domain/submission.ts";
import { settledCrates } from "../grading/cargo/allowed-crates.ts";
import { CheckpointRecords } from "../store/checkpoint-records.ts";
import { agentTask } from "../translators/prompt.ts";
import { laterPromptsHash } from "../translators/prompts-hash.ts";
import { getWording } from "../translators/wording.ts";
import type { AgentCaller } from "./agent-caller.ts";
import type { OpenRun, WorkerContext } from "./open-runs.ts";
import { earlierInRound, type TranslateResult } from "./translate.ts";

/** The worker's means of running agents, and one attempt for them. */
interface AgentWork {
  caller: AgentCaller;
  boxes: AgentBoxes;
  run: OpenRun;
  at: AttemptRef;
  signal: AbortSignal;
  onProgress: () => void;
}

/** Stands in for `translate`, and stores the project that the agent leaves as the attempt's reply. */
export async function runAgent(step: AgentWork): Promise<TranslateResult> {
  const { caller, run, at, signal } = step;
  let record = await run.records.step(at, "reply");
  if (!record) {
    const stop = AbortSignal.any([signal, caller.workerContext.stopping]);
    const reply = await attempt({ ...step, signal: stop });
    record = await run.records.putStep(at, "reply", reply);
    warnIfIdle(caller.workerContext, run, at, record);
  }
  await new CheckpointRecords(run.records.store, at).removeAll();
  return { hasCode: hasSubmission(record), last: false };
}

async function attempt({ caller, boxes, run, at, signal, onProgress }: AgentWork) {
  const { manifest, records } = run;
  const { settings } = manifest;
  const { model, info } = modelAndProgram(manifest, at);
  if (model.kind !== "agent") throw new Error(`${model.name} is no agent.`);
  const grader = await boxes.grader.withSettings(settings);
  const { pool } = grader;
  if (pool.sandbox.agentRefusal) throw new WrongWorker(pool.sandbox.agentRefusal);
  await run.requireToolchain(await pool.toolchain());

  const program = await run.program(info.hash);
  const crates = await prepareCratesFor(program, grader, settings, records);
  const howToBuild = await findHowToBuild(grader, program);
  const earlier = withSubmissions(await earlierInRound(run, at), model, program);
  const compiled = (await records.check(info.hash))?.compiled;
  const words = getWording(manifest);
  const limits = limitsFor(model.agent, info);
  const terms = { ...settings, words, crates: await settledCrates(settings, records), compiled, limits };
  const buyer = caller.buyer(run, at, signal);
  const warn = (message: string) =>
    caller.workerContext.emit({ type: "notice", message: `Warning: ${model.name} on ${info.name} ${message}` }, run);
  const laterHash = laterPromptsHash(manifest);

  return boxes.withBox(model, settings, signal, async (box): Promise<Reply> => {
    const folders = agentPathsIn(box.paths, program);
    const prompt = agentTask(model, program, earlier, { ...terms, folders });
    const workspace = {
      program,
      crates,
      howToBuild,
      earlier: projectSoFar(earlier),
      task: `${prompt.system}\n\n${prompt.user}\n`,
    };
    const { rebuilt, lateText } = checkpointNeeds(model.agent, box.paths);
    const keeping = { skip: [folders.vendor, ...rebuilt], lateText, caps: settings.caps, warn };
    const checkpoints = canResume(model.agent)
      ? await Checkpoints.open(new CheckpointRecords(records.store, at), keeping)
      : undefined;
    const resumesAt = checkpoints?.resumed?.call;
    const furthest = await run.agents.lastAnswered(at);
    const { buy, wasAnswered } = watchProgress(buyer, furthest - ((resumesAt ?? 1) - 1), onProgress);
    const rewordedTask = laterHash && workspace.task;
    const bridge = await openBridge({
      run,
      at,
      buy,
      signal,
      rewordedTask,
      resumesAt,
      keepFiles: checkpoints?.keepFiles,
    });
    const { timeoutSecs } = limits;
    const reply = await makeAttempt(box, { model, workspace, timeoutSecs, bridge, checkpoints, wasAnswered });
    return { prompt: { ...prompt, laterPromptsHash: laterHash }, ...reply };
  });
}

/**
 * Progress is getting further than any earlier start, which takes more than `behind` answers. A new answer alone is
 * none: an agent that starts anew and always dies at the same place would buy them without end.
 */
export function watchProgress(buyer: BuyAnswer, behind: number, onProgress: () => void) {
  let answered = 0;
  const buy: BuyAnswer = async (...call) => {
    const paid = await buyer(...call);
    if (++answered === Math.max(behind, 0) + 1) onProgress();
    return paid;
  };
  return { buy, wasAnswered: () => answered > 0 };
}

/** Such an agent has most likely crashed, and its verdict of `no_code` would not say why. */
function warnIfIdle(workerContext: WorkerContext, run: OpenRun, at: AttemptRef, { agent, files }: Reply): void {
  if (files || at.attempt > 1 || agent?.calls !== 0) return;
  const { model, info } = modelAndProgram(run.manifest, at);
  const lastLine = agent.output.trim().split("\n").at(-1)?.slice(0, 300);
  const said = lastLine ? `Its last line: ${lastLine}` : "It printed nothing.";
  const message = `Warning: ${model.name} made no call and left no code for ${info.name}. ${said}`;
  workerContext.emit({ type: "notice", message }, run);
}
