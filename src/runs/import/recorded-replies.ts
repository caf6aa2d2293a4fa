/** The replies of models that are never called. They are stored when the run begins. */
import { rustSource } from "../../corpus/mechanical-rust.ts";
import type { Notify } from "../../domain/events.ts";
import type { Model } from "../../domain/model.ts";
import type { Program, ProgramInfo } from "../../domain/program.ts";
import { type RecordedReplies, verbatimReply } from "../../domain/records.ts";
import { readReplay } from "./replay.ts";

export interface ReadProgram {
  info: ProgramInfo;
  /** Absent when it is skipped. */
  program?: Program;
}

export async function withRecordedReplies(
  model: Model,
  index: number,
  programs: ReadProgram[],
  samples: number,
  notify: Notify,
) {
  const keyed = (all: RecordedReplies[][]) =>
    all.flatMap((own, program) =>
      own.map((replies, i) => ({ key: { model: index, program, sample: i + 1 }, replies })),
    );
  if (model.provider === "baseline") {
    return { model, recorded: keyed(programs.map(({ program }) => baselineReplies(program, samples))) };
  }
  if (model.provider !== "replay") return { model, recorded: [] };

  const infos = programs.map(({ info }) => info);
  const { recorded, repliesHash } = await readReplay(model, infos, samples, notify);
  return { model: { ...model, repliesHash }, recorded: keyed(recorded) };
}

/** The crate's files joined, which is what is shown and what the score's patterns count. The crate itself is built. */
function baselineReplies(program: Program | undefined, samples: number): RecordedReplies[] {
  if (!program?.mechanical) return [];
  const code = rustSource(program.mechanical).map(({ path, content }) => `// ${path}\n${content}`);
  return Array<RecordedReplies>(samples).fill([verbatimReply(code.join("\n"))]);
}
