/** The replies of models that are never called. They are stored when the run begins. */
import pLimit from "p-limit";
import { rustSource } from "../../corpus/mechanical-rust.ts";
import type { Notify } from "../../domain/events.ts";
import { isCalled, type Model, type RecordedModel } from "../../domain/calls/model.ts";
import { getMechanicalRust, type Program, type ProgramInfo } from "../../domain/program.ts";
import { type RecordedReplies, verbatimReply } from "../../domain/records.ts";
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

async function readReplies(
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
    case "baseline": {
      const repliesOf = async ({ info, snapshot }: ReadProgram) =>
        info.hasMechanical ? baselineReplies(await snapshot?.load(), samples) : [];
      return { recorded: await pLimit(1).map(programs, repliesOf) };
    }
  }
}

export async function withRecordedReplies(
  model: Model,
  index: number,
  programs: ReadProgram[],
  samples: number,
  notify: Notify,
) {
  if (isCalled(model)) return { recorded: [], copies: [] };
  const { recorded, copies = [] } = await readReplies(model, programs, samples, notify);
  const keyed = recorded.flatMap((ofProgram, program) =>
    ofProgram.map((replies, sample) => ({ key: { model: index, program, sample: sample + 1 }, replies })),
  );
  const isCopy = ({ key }: (typeof keyed)[number]) => copies[key.program]?.includes(key.sample);
  return {
    recorded: keyed.filter((trial) => !isCopy(trial)),
    copies: keyed.filter(isCopy).map(({ key }) => key),
  };
}

/** The crate's files joined, which is what is shown and what the score's patterns count. The crate itself is built. */
function baselineReplies(program: Program | undefined, samples: number): RecordedReplies[] {
  const crate = program && getMechanicalRust(program);
  if (!crate) return [];
  const code = rustSource(crate).map(({ path, content }) => `// ${path}\n${content}`);
  return Array<RecordedReplies>(samples).fill([verbatimReply(code.join("\n"))]);
}
