/** Reads the replies of a `replay/DIR` model, so that the run holds them and needs the folder no more. */
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import { isLitter, leadsOutside } from "../../corpus/places.ts";
import type { Notify } from "../../domain/events.ts";
import { BrokenProgram, messageOf, UsageError } from "../../domain/fault.ts";
import type { Model } from "../../domain/calls/model.ts";
import type { ProgramInfo } from "../../domain/program.ts";
import { projectReply, type Reply, type RecordedReplies, verbatimReply } from "../../domain/records.ts";
import { listFirst } from "../../domain/text/display.ts";
import { readText } from "../../host/read-text.ts";
import { type Entry, ProgramReader } from "../../corpus/program-reader.ts";
import { createCodeFile, createFile, type File } from "../../domain/files.ts";
import { MANIFEST } from "../../domain/project.ts";
import { placeFiles } from "../../translators/replies/place-files.ts";

interface ProgramReplies {
  info: ProgramInfo;
  /** One for each sample. */
  recorded: RecordedReplies[];
  /** The samples, from 1, that would only repeat an earlier one's files. */
  copies: number[];
  /** Paths in the program's folder that no sample reads. */
  ignored: string[];
  /** Where the first reply was expected, for each sample that has none. */
  missing: string[];
  /** Symlinks that were not followed. */
  strayLinks: string[];
}

/** Where one attempt's reply is: a file, or the folder of a Cargo project. */
interface ReplyPath {
  path: string;
  isProject: boolean;
}

const REPLY_FILE = /^\d+\.(md|rs)$/i;
/** TRACTOR's name for a translation's folder, and that of our own export. */
const INNER_FOLDERS = ["translated_rust", "translated_rust_llm"];
/** A project that lies in its program's own folder must not bring the C or the expected results with it. */
const NOT_THE_TRANSLATION = ["target", "test_case", "test_vectors", "test_vector_files", "test_workloads"];
/** The one hidden file that a build needs. Its neighbours may hold a registry's token. */
const CARGO_CONFIG = [".cargo", ".cargo/config.toml"];
/** Any other file may be data for `include_bytes!`, so it keeps even a byte-order mark. */
const CODE = /\.(rs|toml)$|^Cargo\.lock$/;

export interface Replayed {
  /** For each program, the replies of each sample. */
  recorded: RecordedReplies[][];
  /** For each program, the samples that are no trials, since a copy of a sample is no further one. */
  copies?: number[][];
}

export async function readReplay(
  { name, id: dir }: Pick<Model, "name" | "id">,
  programs: ProgramInfo[],
  samples: number,
  notify: Notify,
): Promise<Replayed> {
  if (!existsSync(dir)) throw new UsageError(`${name}: there is no folder ${dir}.`);
  const found = await pLimit(8).map(programs, (info) => readProgramReplies(dir, info, samples));
  const unanswered = found.filter(({ missing }) => missing.length === samples);
  const missingSamples = found.flatMap(({ missing }) => (missing.length < samples ? missing : []));
  const ignored = found.flatMap((each) => each.ignored);
  // While every program has replies, other folders are those of programs that this run leaves out.
  if (unanswered.length > 0) ignored.push(...(await pathsOfNoProgram(dir, programs)));

  if (unanswered.length === programs.length) {
    const instead = ignored.length > 0 ? ` Found only ${listFirst(ignored)}.` : "";
    throw new UsageError(
      `${name} has no reply for any program. Expected ${dir}/${programs[0]?.name}/1.md, or a Cargo project in that folder.${instead}`,
    );
  }
  if (unanswered.length > 0) {
    const names = listFirst(unanswered.map(({ info }) => info.name));
    notify(`Warning: ${name} has no reply for ${unanswered.length} of the programs. It fails those: ${names}.`);
  }
  if (missingSamples.length > 0) {
    notify(`Warning: ${name} fails each sample that has no reply. Expected ${listFirst(missingSamples)}.`);
  }
  if (ignored.length > 0) {
    const layout = `<program>/1.md, 2.md, … (or .rs), or a Cargo project in <program>/ or in its 1/, 2/, …, or those in <program>/sample-N/ for N from 1 to --samples (${samples})`;
    notify(`Warning: ${name} ignores ${listFirst(ignored)}. It reads ${layout}.`);
  }
  const strayLinks = found.flatMap((each) => each.strayLinks);
  if (strayLinks.length > 0) {
    notify(`Warning: ${name} leaves out what is no file, or is a symlink out of ${dir}: ${listFirst(strayLinks)}.`);
  }
  const short = found.filter(({ copies }) => copies.length > 0).map(({ info }) => info.name);
  if (short.length > 0) {
    notify(
      `Warning: ${name} has fewer than ${samples} samples of ${listFirst(short)}. A program's own files are one sample, and each further one needs its folder <program>/sample-N/.`,
    );
  }
  return { recorded: found.map((each) => each.recorded), copies: found.map((each) => each.copies) };
}

/** The first Cargo project among the replies, if there is one. */
export async function firstProjectIn(dir: string, programs: ProgramInfo[], samples: number) {
  const layouts = await pLimit(8).map(programs, (info) => findReplyPaths(dir, info, samples));
  return layouts.flatMap(({ sources }) => sources.flat()).find(({ isProject }) => isProject)?.path;
}

async function readProgramReplies(dir: string, info: ProgramInfo, samples: number): Promise<ProgramReplies> {
  const { sources, ignored, missing } = await findReplyPaths(dir, info, samples);
  const strayLinks: string[] = [];
  const read = async ({ path, isProject }: ReplyPath): Promise<Reply> => {
    if (leadsOutside([realpathSync.native(dir)], path)) {
      // Left out, it would be graded as a reply with no code.
      throw new UsageError(`${path} is a symlink to a hidden file, or out of ${dir}. Copy its target in its place.`);
    }
    if (!isProject) return readReplyFile(path);
    const project = readProject(path, dir);
    strayLinks.push(...project.strayLinks);
    return project.files.length > 0 ? projectReply(project.files) : verbatimReply("");
  };
  // Samples with no folder of their own share one list, which is read once.
  const replies = new Map([...new Set(sources)].map((own) => [own, Promise.all(own.map(read))]));
  const recorded = await Promise.all(sources.map(async (own) => (await replies.get(own)) ?? []));
  const copies = sources.flatMap((own, index) => (own.length > 0 && sources.indexOf(own) < index ? index + 1 : []));
  return { info, recorded, copies, ignored, missing, strayLinks };
}

/** Where each sample's replies are. It reads none of them. */
async function findReplyPaths(dir: string, info: ProgramInfo, samples: number) {
  const folder = await firstFolder([join(dir, info.collection, info.name), join(dir, info.name)]);
  const names = folder === undefined ? [] : await listVisibleNames(folder);
  const pathOf = (...parts: string[]) => join(folder ?? join(dir, info.name), ...parts);
  const sampleNames = Array.from({ length: samples }, (_, index) => `sample-${index + 1}`);

  const others = names.filter((name) => !sampleNames.includes(name));
  const shared = findAttempts(pathOf(), others);
  const usesShared = sampleNames.some((sample) => !names.includes(sample));
  const ignored = usesShared ? shared.ignored : others.map((name) => pathOf(name));
  const sources: ReplyPath[][] = [];
  const missing: string[] = [];
  for (const sample of sampleNames) {
    const own = names.includes(sample) ? findAttempts(pathOf(sample), await listVisibleNames(pathOf(sample))) : shared;
    if (own !== shared) ignored.push(...own.ignored);
    sources.push(own.sources);
    if (own.sources.length === 0) missing.push(pathOf(sample, "1.md"));
  }
  return { sources, ignored, missing };
}

/** Numbered files and folders are attempts. A folder that has none may be one project, or hold one. */
function findAttempts(folder: string, names: string[]): { sources: ReplyPath[]; ignored: string[] } {
  const project = names.some((name) => REPLY_FILE.test(name)) ? undefined : findProject(folder);
  const isAttemptFolder = (name: string) => /^\d+$/.test(name) && existsSync(`${join(folder, name)}/`);
  const numbered = names.filter((name) => REPLY_FILE.test(name) || isAttemptFolder(name));
  if (project !== undefined && !numbered.includes("1"))
    return { sources: [{ path: project, isProject: true }], ignored: [] };

  numbered.sort((a, b) => parseInt(a) - parseInt(b));
  const misfit = numbered.find((name, index) => parseInt(name) !== index + 1);
  if (misfit) {
    throw new UsageError(`${join(folder, misfit)}: replies must be numbered 1, 2, 3, with one file for each number.`);
  }
  const sources = numbered.map((name): ReplyPath => {
    const path = join(folder, name);
    return REPLY_FILE.test(name) ? { path, isProject: false } : { path: findProject(path) ?? path, isProject: true };
  });
  return { sources, ignored: names.filter((name) => !numbered.includes(name)).map((name) => join(folder, name)) };
}

async function readReplyFile(path: string): Promise<Reply> {
  const content = await readText(path).catch((error: unknown) => {
    throw new UsageError(`${path} cannot be read: ${messageOf(error)}`);
  });
  return /\.rs$/i.test(path) ? verbatimReply(content) : { response: { content }, secs: 0, costUsd: 0 };
}

async function pathsOfNoProgram(dir: string, programs: ProgramInfo[]): Promise<string[]> {
  const expected = new Set(programs.flatMap(({ name, collection }) => [name, collection.split("/")[0]]));
  return (await listVisibleNames(dir)).filter((name) => !expected.has(name)).map((name) => join(dir, name));
}

async function firstFolder(paths: string[]): Promise<string | undefined> {
  for (const path of paths) if (await readdir(path).catch(() => false)) return path;
  return undefined;
}

/** Hidden files are those of editors and file managers. */
async function listVisibleNames(folder: string): Promise<string[]> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw new UsageError(`${folder} cannot be read as a folder: ${messageOf(error)}`);
  });
  return names.filter((name) => !name.startsWith(".")).sort();
}

/** The project's own folder, if `folder` is one or holds one. */
function findProject(folder: string): string | undefined {
  const places = [folder, ...INNER_FOLDERS.map((name) => join(folder, name))];
  return places.find((place) => existsSync(join(place, MANIFEST))) ?? places.find(hasRustInSrc);
}

function hasRustInSrc(folder: string): boolean {
  try {
    return readdirSync(join(folder, "src")).some((name) => name.endsWith(".rs"));
  } catch {
    return false;
  }
}

/**
 * Reads a Cargo project that was made elsewhere, as it is. Symlinks are followed only within the replay's folder.
 * `strayLinks` are the others, and whatever is no file.
 */
function readProject(folder: string, replayFolder: string): { files: File[]; strayLinks: string[] } {
  try {
    const reader = new ProgramReader(folder, [realpathSync.native(replayFolder)]);
    const isLeftOut = (entry: Entry): boolean => {
      if (isOutsideProject(entry)) return true;
      if (entry.kind === "other") reader.strayLinks.add(entry.location);
      return entry.kind === "other" || isBuildOutput(reader, entry);
    };
    const files = reader.walk(".", isLeftOut).map(({ name, path, location }) => {
      const bytes = reader.bytes(location);
      return CODE.test(name) ? createCodeFile(path, bytes) : createFile(path, bytes);
    });
    const strayLinks = [...reader.strayLinks];
    return { files: files.some(({ path }) => path === MANIFEST) ? files : placeInSrc(files), strayLinks };
  } catch (error) {
    throw error instanceof BrokenProgram
      ? new UsageError(`The project ${folder} cannot be read. ${error.message}.`)
      : error;
  }
}

function isOutsideProject({ name, path }: Entry): boolean {
  if (/^\.cargo(\/|$)/.test(path)) return !CARGO_CONFIG.includes(path);
  return isLitter(name) || NOT_THE_TRANSLATION.includes(path);
}

function isBuildOutput(reader: ProgramReader, entry: Entry): boolean {
  const isBesideManifest = entry.name === "target" && reader.has(join(entry.location, "..", MANIFEST));
  return isBesideManifest || reader.holds(entry, "CACHEDIR.TAG");
}

/** With no `src/` at all, the files are placed as those of a reply would be. */
function placeInSrc(files: File[]): File[] {
  return files.some(({ path }) => path.startsWith("src/")) ? files : placeFiles([], files);
}
