/** Reads the replies of a `replay/DIR` model, so that the run holds them and needs the folder no more. */
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import type { Notify } from "../../domain/events.ts";
import { messageOf, UsageError } from "../../domain/fault.ts";
import type { Model } from "../../domain/model.ts";
import type { ProgramInfo } from "../../domain/program.ts";
import { type Reply, type RecordedReplies, verbatimReply } from "../../domain/records.ts";
import { fenced } from "../../domain/text/markdown.ts";
import { readText } from "../../host/read-text.ts";
import { fingerprint } from "../../store/hash.ts";

interface ProgramReplies {
  info: ProgramInfo;
  /** One for each sample. */
  recorded: RecordedReplies[];
  /** Paths in the program's folder that no sample reads. */
  ignored: string[];
  /** Where the first reply was expected, for each sample that has none. */
  missing: string[];
}

const REPLY_FILE = /^\d+\.(md|rs)$/i;
const NAMES_SHOWN = 10;

/** `recorded` has a list for each program, with the replies of each sample. */
export async function readReplay(
  { name, id: dir }: Pick<Model, "name" | "id">,
  programs: ProgramInfo[],
  samples: number,
  notify: Notify,
): Promise<{ recorded: RecordedReplies[][]; repliesHash: string }> {
  if (!existsSync(dir)) throw new UsageError(`${name}: there is no folder ${dir}.`);
  const found = await pLimit(8).map(programs, (info) => readProgramReplies(dir, info, samples));
  const unanswered = found.filter(({ missing }) => missing.length === samples);
  const missingSamples = found.flatMap(({ missing }) => (missing.length < samples ? missing : []));
  const ignored = found.flatMap((each) => each.ignored);
  // While every program has replies, other folders are those of programs that this run leaves out.
  if (unanswered.length > 0) ignored.push(...(await pathsOfNoProgram(dir, programs)));

  if (unanswered.length === programs.length) {
    const instead = ignored.length > 0 ? ` Found only ${listed(ignored)}.` : "";
    throw new UsageError(`${name} has no reply for any program. Expected ${dir}/${programs[0]?.name}/1.md.${instead}`);
  }
  if (unanswered.length > 0) {
    const names = listed(unanswered.map(({ info }) => info.name));
    notify(`Warning: ${name} has no reply for ${unanswered.length} of the programs. It fails those: ${names}.`);
  }
  if (missingSamples.length > 0) {
    notify(`Warning: ${name} fails each sample that has no reply. Expected ${listed(missingSamples)}.`);
  }
  if (ignored.length > 0) {
    const layout = `<program>/1.md, 2.md, … (or .rs), or those in <program>/sample-N/ for N from 1 to --samples (${samples})`;
    notify(`Warning: ${name} ignores ${listed(ignored)}. It reads ${layout}.`);
  }
  const recorded = found.map((each) => each.recorded);
  return { recorded, repliesHash: fingerprint(recorded.map((own) => own.map((replies) => replies.map(asHashed)))) };
}

/** `bench start` finds its unfinished run by this hash, and stored runs hashed a `.rs` file in a fence. */
function asHashed({ verbatim, ...reply }: Reply): Reply {
  return verbatim ? { ...reply, response: { content: fenced(reply.response.content, "rust") } } : reply;
}

async function readProgramReplies(dir: string, info: ProgramInfo, samples: number): Promise<ProgramReplies> {
  const folder = await firstFolder([join(dir, info.collection, info.name), join(dir, info.name)]);
  const names = folder === undefined ? [] : await namesIn(folder);
  const pathOf = (...parts: string[]) => join(folder ?? join(dir, info.name), ...parts);
  const sampleNames = Array.from({ length: samples }, (_, index) => `sample-${index + 1}`);

  const shared = await repliesIn(pathOf(), names);
  const usesShared = sampleNames.some((sample) => !names.includes(sample));
  const isRead = (name: string) => sampleNames.includes(name) || (usesShared && REPLY_FILE.test(name));
  const ignored = names.filter((name) => !isRead(name)).map((name) => pathOf(name));
  const recorded: RecordedReplies[] = [];
  const missing: string[] = [];
  for (const sample of sampleNames) {
    let replies = shared;
    if (names.includes(sample)) {
      const own = await namesIn(pathOf(sample));
      replies = await repliesIn(pathOf(sample), own);
      ignored.push(...own.filter((name) => !REPLY_FILE.test(name)).map((name) => pathOf(sample, name)));
    }
    recorded.push(replies);
    if (replies.length === 0) missing.push(pathOf(sample, "1.md"));
  }
  return { info, recorded, ignored, missing };
}

async function repliesIn(folder: string, names: string[]): Promise<RecordedReplies> {
  const files = names.filter((name) => REPLY_FILE.test(name)).sort((a, b) => parseInt(a) - parseInt(b));
  const misfit = files.find((name, index) => parseInt(name) !== index + 1);
  if (misfit) {
    throw new UsageError(`${join(folder, misfit)}: replies must be numbered 1, 2, 3, with one file for each number.`);
  }
  const read = async (name: string): Promise<Reply> => {
    const content = await readText(join(folder, name)).catch((error: unknown) => {
      throw new UsageError(`${join(folder, name)} cannot be read: ${messageOf(error)}`);
    });
    return /\.rs$/i.test(name) ? verbatimReply(content) : { response: { content }, secs: 0, costUsd: 0 };
  };
  return Promise.all(files.map(read));
}

async function pathsOfNoProgram(dir: string, programs: ProgramInfo[]): Promise<string[]> {
  const expected = new Set(programs.flatMap(({ name, collection }) => [name, collection.split("/")[0]]));
  return (await namesIn(dir)).filter((name) => !expected.has(name)).map((name) => join(dir, name));
}

async function firstFolder(paths: string[]): Promise<string | undefined> {
  for (const path of paths) if (await readdir(path).catch(() => false)) return path;
  return undefined;
}

/** Hidden files are those of editors and file managers. */
async function namesIn(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw new UsageError(`${folder} cannot be read as a folder: ${messageOf(error)}`);
  });
  return names.filter((name) => !name.startsWith(".")).sort();
}

function listed(names: string[]): string {
  const shown = names.slice(0, NAMES_SHOWN).join(", ");
  return names.length > NAMES_SHOWN ? `${shown} and ${names.length - NAMES_SHOWN} more` : shown;
}
