/** An agent's attempt. */
import { makeAttempt } from "../agents/attempt.ts";
import type { AgentBoxes } from "../agents/boxes.ts";
import { openBridge } from "../agents/bridge/index.ts";
import { findHowToBuild } from "../agents/original.ts";
import { placesIn, prepareCratesFor } from "../agents/workspace.ts";
import { WrongWorker } from "../domain/fault.ts";
import { modelAndProgram } from "../domain/manifest.ts";
import type { Reply } from "../domain/records.ts";
import type { AttemptRef } from "../domain/refs.ts";
import { hasSubmission, projectSoFar, withSubmissions } from "../domain/submission.ts";
import { settledCrates } from "../grading/cargo/allowed-crates.ts";
import { agentTask } from "../translators/prompt.ts";
import { laterPromptsHash } from "../translators/prompts-hash.ts";
import { getWording } from "../translators/wording.ts";
import type { AgentCaller } from "./agent-caller.ts";
import type { OpenRun, WorkerContext } from "./open-runs.ts";
import { earlierInRound, type TranslateResult } from "./translate.ts";

/** Stands in for `translate`, and stores the project that the agent leaves as the attempt's reply. */
export async function runAgent(
  caller: AgentCaller,
  boxes: AgentBoxes,
  run: OpenRun,
  at: AttemptRef,
  signal: AbortSignal,
): Promise<TranslateResult> {
  let record = await run.records.step(at, "reply");
  if (!record) {
    const reply = await attempt(caller, boxes, run, at, AbortSignal.any([signal, caller.workerContext.stopping]));
    record = await run.records.putStep(at, "reply", reply);
    warnIfIdle(caller.workerContext, run, at, record);
  }
  return { hasCode: hasSubmission(record), last: false };
}

async function attempt(caller: AgentCaller, boxes: AgentBoxes, run: OpenRun, at: AttemptRef, signal: AbortSignal) {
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
  const terms = { ...settings, words, crates: await settledCrates(settings, records), compiled, limits: model.agent };
  const buy = caller.buyer(run, at, signal);
  const laterHash = laterPromptsHash(manifest);

  return boxes.withBox(model, settings, signal, async (box): Promise<Reply> => {
    const prompt = agentTask(model, program, earlier, { ...terms, folders: placesIn(box.paths, program) });
    const workspace = {
      program,
      crates,
      howToBuild,
      earlier: projectSoFar(earlier),
      task: `${prompt.system}\n\n${prompt.user}\n`,
    };
    const bridge = await openBridge({ run, at, buy, signal, rewordedTask: laterHash && workspace.task });
    const reply = await makeAttempt(box, bridge, model, workspace);
    return { prompt: { ...prompt, laterPromptsHash: laterHash }, ...reply };
  });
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
