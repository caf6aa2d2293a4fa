/** The replies of models that are never called. They are stored when the run begins. */
import { rustSource } from "../../corpus/mechanical-rust.ts";
import type { Notify } from "../../domain/events.ts";
import type { Model } from "../../domain/model.ts";
import type { Program, ProgramInfo } from "../../domain/program.ts";
import { type Script, verbatimReply } from "../../domain/records.ts";
import { readReplay } from "./replay.ts";

export interface ReadProgram {
  info: ProgramInfo;
  /** Absent when it is skipped. */
  program?: Program;
}

export async function withScripts(
  model: Model,
  index: number,
  programs: ReadProgram[],
  samples: number,
  notify: Notify,
) {
  const keyed = (all: Script[][]) =>
    all.flatMap((own, program) => own.map((script, i) => ({ key: { model: index, program, sample: i + 1 }, script })));
  if (model.provider === "baseline") {
    return { model, scripts: keyed(programs.map(({ program }) => baselineScripts(program, samples))) };
  }
  if (model.provider !== "replay") return { model, scripts: [] };

  const infos = programs.map(({ info }) => info);
  const { scripts, repliesHash } = await readReplay(model, infos, samples, notify);
  return { model: { ...model, repliesHash }, scripts: keyed(scripts) };
}

/** The crate's files joined, which is what is shown and what the score's patterns count. The crate itself is built. */
function baselineScripts(program: Program | undefined, samples: number): Script[] {
  if (!program?.mechanical) return [];
  const code = rustSource(program.mechanical).map(({ path, content }) => `// ${path}\n${content}`);
  return Array<Script>(samples).fill([verbatimReply(code.join("\n"))]);
}
