/** The replies of models that are never called. They are stored when the run begins. */
import pLimit from "p-limit";
import { rustSource } from "../../corpus/mechanical-rust.ts";
import type { Notify } from "../../domain/events.ts";
import { isCalled, type Model, type RecordedModel } from "../../domain/calls/model.ts";
import { getMechanicalRust, type Program, type ProgramInfo } from "../../domain/program.ts";
import { type RecordedReplies, verbatimReply } from "../../domain/records.ts";
import type { TrialKey } from "../../domain/refs.ts";
import { readReplay, type Replayed } from "./replay.ts";

/** A program that a run is to store. A corpus may be larger than memory, so it is loaded only while it is used. */
export interface Snapshot {
  hash: string;
  load: () => Promise<Program>;
}

export interface ReadProgram {
  info: ProgramInfo;
  /** Absent when it is skipped. */
  snapshot?: Snapshot;
}

export interface RecordedTrial {
  key: TrialKey;
  replies: RecordedReplies;
}

/** `copies` are the samples that would only repeat another, and so are no trials. */
export async function readRecordedReplies(models: Model[], programs: ReadProgram[], samples: number, notify: Notify) {
  const recorded: RecordedTrial[] = [];
  const copies: TrialKey[] = [];
  for (const [modelIndex, model] of models.entries()) {
    if (isCalled(model)) continue;
    const found = await readRepliesOfModel(model, programs, samples, notify);
    for (const [program, bySample] of found.recorded.entries()) {
      for (const [index, replies] of bySample.entries()) {
        const key = { model: modelIndex, program, sample: index + 1 };
        if (found.copies?.[program]?.includes(key.sample)) copies.push(key);
        else recorded.push({ key, replies });
      }
    }
  }
  return { recorded, copies };
}

async function readRepliesOfModel(
  model: RecordedModel,
  programs: ReadProgram[],
  samples: number,
  notify: Notify,
): Promise<Replayed> {
  switch (model.kind) {
    case "replay": {
      const infos = programs.map(({ info }) => info);
      return readReplay(model, infos, samples, notify);
    }
    case "baseline":
      return { recorded: await pLimit(1).map(programs, (program) => readBaselineReplies(program, samples)) };
  }
}

/** The crate's files joined, which is what is shown and what the score's patterns count. The crate itself is built. */
async function readBaselineReplies({ info, snapshot }: ReadProgram, samples: number): Promise<RecordedReplies[]> {
  const crate = info.hasMechanical && snapshot && getMechanicalRust(await snapshot.load());
  if (!crate) return [];
  const code = rustSource(crate).map(({ path, content }) => `// ${path}\n${content}`);
  return Array<RecordedReplies>(samples).fill([verbatimReply(code.join("\n"))]);
}
