/** Reads the replies of a `replay/DIR` model, so that the run holds them and needs the folder no more. */
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { fenced } from "../../domain/markdown.ts";
import type { ProgramInfo } from "../../domain/program.ts";
import type { Script } from "../../domain/records.ts";
import { readText } from "../text.ts";

/** One script for each sample. */
export async function replayScripts(dir: string, info: ProgramInfo, samples: number): Promise<Script[]> {
  const candidates = [join(dir, info.collection, info.name), join(dir, info.name)];
  const listings = await Promise.all(candidates.map((folder) => readdir(folder).catch(() => undefined)));
  const folder = candidates[listings.findIndex(Boolean)];
  const names = listings.find(Boolean) ?? [];
  const shared = folder ? await scriptIn(folder, names) : [];
  const ofSample = async (sample: string) =>
    folder && names.includes(sample) ? scriptIn(join(folder, sample), await readdir(join(folder, sample))) : shared;
  return Promise.all(Array.from({ length: samples }, (_, index) => ofSample(`sample-${index + 1}`)));
}

async function scriptIn(folder: string, names: string[]): Promise<Script> {
  const files = names.filter((name) => /^\d+\.(md|rs)$/i.test(name)).sort((a, b) => parseInt(a) - parseInt(b));
  const misfit = files.find((name, index) => parseInt(name) !== index + 1);
  if (misfit) {
    throw new UsageError(`${join(folder, misfit)}: replies must be numbered 1, 2, 3, with one file for each number.`);
  }
  const read = async (name: string) => {
    const content = await readText(join(folder, name)).catch((error: unknown) => {
      throw new UsageError(`${join(folder, name)} cannot be read: ${messageOf(error)}`);
    });
    return { response: { content: /\.rs$/i.test(name) ? fenced(content, "rust") : content }, secs: 0, costUsd: 0 };
  };
  return Promise.all(files.map(read));
}
