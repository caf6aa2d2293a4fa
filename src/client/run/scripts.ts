/** The replies of models that are never called. They are stored when the run begins. */
import { existsSync } from "node:fs";
import pLimit from "p-limit";
import type { Notify } from "../../domain/events.ts";
import { UsageError } from "../../domain/fault.ts";
import { fenced } from "../../domain/markdown.ts";
import type { Model } from "../../domain/model.ts";
import type { Program, ProgramInfo } from "../../domain/program.ts";
import type { Script } from "../../domain/records.ts";
import { fingerprint } from "../../store/hash.ts";
import { rustSource } from "../corpus/mechanical-rust.ts";
import { replayScripts } from "./replay.ts";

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

  if (!existsSync(model.id)) throw new UsageError(`${model.name}: there is no folder ${model.id}.`);
  const found = await pLimit(8).map(programs, ({ info }) => replayScripts(model.id, info, samples));
  const missing = found.filter((own) => own.every((script) => script.length === 0)).length;
  if (missing === programs.length) {
    throw new UsageError(
      `${model.name} has no reply for any program. Expected ${model.id}/${programs[0]?.info.name}/1.md.`,
    );
  }
  if (missing > 0) notify(`Warning: ${model.name} has no reply for ${missing} of the programs. It fails those.`);
  return { model: { ...model, repliesHash: fingerprint(found) }, scripts: keyed(found) };
}

/** The crate's files joined, which is what is shown and what the score's patterns count. The crate itself is built. */
function baselineScripts(program: Program | undefined, samples: number): Script[] {
  if (!program?.mechanical) return [];
  const code = rustSource(program.mechanical).map(({ path, content }) => `// ${path}\n${content}`);
  return Array<Script>(samples).fill([{ response: { content: fenced(code.join("\n"), "rust") }, secs: 0, costUsd: 0 }]);
}
