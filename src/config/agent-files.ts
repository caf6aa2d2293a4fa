/** The files that a user's own agent brings: whatever the words of its command name beside bench.toml. */
import { existsSync } from "node:fs";
import { readdir, readFile, realpath, stat } from "node:fs/promises";
import { isAbsolute, join, posix, sep } from "node:path";
import { ANSWER_FOLDERS, isLitter } from "../corpus/places.ts";
import { bytesOf, createScriptFile, type File } from "../domain/files.ts";
import { leavesProject } from "../domain/project.ts";

/** They are stored in run.json, which every worker reads. */
const LIMITS = { files: 1000, bytes: 16 << 20 };
/** Where the two corpora keep what a translation is judged by. */
const ANSWERS = [...ANSWER_FOLDERS, "RBench"];

/** `folder` is bench.toml's. Throws what is wrong with a file. */
export async function readAgentFiles(command: string[], folder: string): Promise<File[]> {
  const files = new Map<string, File>();
  let bytes = 0;

  async function add(path: string): Promise<void> {
    const location = await realpath(join(folder, path));
    if (location.split(sep).some((name) => ANSWERS.includes(name))) {
      throw new Error(`${path} holds a corpus's tests, which no agent may see`);
    }
    const found = await stat(location);
    if (found.isDirectory()) {
      const names = (await readdir(location)).filter((name) => !isLitter(name));
      for (const name of names.sort()) await add(`${path}/${name}`);
      return;
    }
    if (!found.isFile()) throw new Error(`${path} is not a regular file`);
    if (files.has(path)) return;
    bytes += found.size;
    if (files.size >= LIMITS.files || bytes > LIMITS.bytes) {
      throw new Error(`with ${path} they are over the limit of ${LIMITS.files} files and ${LIMITS.bytes >> 20} MiB`);
    }
    files.set(path, createScriptFile(path, await readFile(location)));
  }

  for (const word of command) {
    const path = posix.normalize(word).replace(/\/$/, "");
    // An absolute path is the sandbox's own, and `.` is the agent's project.
    if (isAbsolute(word) || path === "." || path === ".." || !existsSync(join(folder, path))) continue;
    if (leavesProject(path)) throw new Error(`${word} is outside this file's folder. Move it there, or link to it`);
    await add(path);
  }
  const program = posix.normalize(command[0] ?? "");
  return [...files.values()].map((file) =>
    file.path === program || isProgram(file) ? { ...file, executable: true } : file,
  );
}

/** The first bytes decide, because permissions do not survive every archive and file system. */
const isProgram = (file: File): boolean => ["#!", "\x7fELF"].some((mark) => bytesOf(file).indexOf(mark) === 0);
