/** `bench add` into the machine's cache, so that a second check pays only for the port. */
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import type { AddRequest } from "../add/add-program.ts";
import type { ProgramToAdd } from "../add/sources/find-programs.ts";
import type { SourceFile } from "../add/sources/user-files.ts";
import { findRealPath } from "../corpus/places.ts";
import { UsageError } from "../domain/fault.ts";
import { cacheFolder } from "../host/paths.ts";
import { sha256 } from "../store/hash.ts";
import { CHECKED_PROGRAMS } from "../store/machine-cache.ts";
import type { Port } from "./read-port.ts";

/** Beside the program: what `bench add` said against its vectors, one to a line. */
const WEAKNESSES = "weaknesses.txt";

/** `read` is given the program's folder, which may not outlast it. */
export async function addOnce<T>(
  source: ProgramToAdd,
  request: AddRequest,
  port: Port,
  read: (path: string) => Promise<T>,
) {
  const { grader, options, samples } = request;
  const inputs = [describeSource(source, port), { ...options, to: "" }, samples, grader.caps, grader.testTimeoutSecs];
  const corpus = cacheFolder(CHECKED_PROGRAMS, await grader.nameOfWork(inputs, ["add", "corpus"]));
  const readFrom = async (folder: string) => ({
    program: await read(join(folder, source.name)),
    weaknesses: readFileSync(join(folder, WEAKNESSES), "utf8").split("\n").filter(Boolean),
  });
  if (existsSync(corpus)) return readFrom(corpus);

  // Only a first check pays for loading it.
  const { addProgram } = await import("../add/add-program.ts");
  mkdirSync(cacheFolder(CHECKED_PROGRAMS), { recursive: true });
  const draft = mkdtempSync(`${corpus}.`);
  try {
    const added = await addProgram(source, { ...request, options: { ...request.options, to: draft } });
    if (added.status === "not_added") throw new UsageError(`${source.typed} cannot be tested. ${added.reason}`);
    writeFileSync(join(draft, WEAKNESSES), [...added.weaknesses, ...added.warnings].join("\n"));
    if (added.timed_out) {
      grader.notify(`${source.name}: a test or a sample ran out of time, so the next check records the C again.`);
      return await readFrom(draft);
    }
    // Another check may have made the same meanwhile.
    if (!existsSync(corpus)) renameSync(draft, corpus);
    return await readFrom(corpus);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

const isSourceFile = (value: unknown): value is SourceFile =>
  typeof value === "object" && value !== null && "location" in value && "bytes" in value;

/** The same wherever it is checked out. The port may lie in the C's folder, and an edit to it changes no vector. */
function describeSource({ typed, root, strayLinks, ...source }: ProgramToAdd, port: Port): string {
  const rust = port.files.filter(({ path }) => /(\.rs|Cargo\.(toml|lock))$/.test(path));
  const ofPort = new Set(rust.map(({ path }) => join(port.top, path)));
  const isOfPort = (value: unknown) => isSourceFile(value) && ofPort.has(findRealPath(value.location) ?? "");
  return JSON.stringify(source, (_, value: unknown) => {
    if (Array.isArray(value)) return (value as unknown[]).filter((each) => !isOfPort(each));
    return isSourceFile(value) ? [relative(root, value.location), sha256(value.bytes), value.executable] : value;
  });
}
