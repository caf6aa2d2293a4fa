/** The preloaded libraries of images/recorder, which note what processes do with files. */
import { posix } from "node:path";
import { bytesToString } from "../domain/text/encoding.ts";
import type { Paths } from "../sandbox/sandbox.ts";
import type { Instrument } from "./tool.ts";

/** One entry of either library's log. `id` is a process's or a run's. */
export interface LogEntry {
  id: number;
  kind: string;
  first: string;
  second: string;
}

export function* readLogEntries(log: Buffer): Generator<LogEntry> {
  const fields = bytesToString(log).split("\0");
  for (let at = 0; at + 4 < fields.length; at += 4) {
    const [id, kind = "", first = "", second = ""] = fields.slice(at, at + 4);
    yield { id: Number(id), kind, first, second };
  }
}

export function preloadVariables({ tools }: Paths, library: "file-log.so" | "run-log.so") {
  // A program that its project builds with the address sanitizer would refuse to start.
  return { LD_PRELOAD: `${tools}/${library}`, ASAN_OPTIONS: "verify_asan_link_order=0" };
}

/** Notes in the file `log` what every process of a job opens. A statically linked one is not seen. */
export function fileLogger(paths: Paths, log: string): Required<Omit<Instrument, "wrap">> {
  const env = { ...preloadVariables(paths, "file-log.so"), OXBENCH_FILE_LOG: log };
  return { env, files: [{ path: log, content: "" }], output: log };
}

/** A process, from its start or an `exec` to its end or the next. Paths are absolute, and no link in them is resolved. */
export interface LoggedProcess {
  pid: number;
  parent: number;
  executable: string;
  /** Empty for a fork that runs no other program, such as a subshell. */
  argv: string[];
  cwd: string;
  /** What it was started with: a path, or a name such as `pipe:[123]`, which both ends of a pipe share. */
  stdin?: string;
  stdout?: string;
  /** Only files that existed. A file that is renamed or linked counts as read, and its new name as written. */
  reads: string[];
  writes: string[];
}

/** In the order in which they started. */
export function readFileLog(log: Buffer): LoggedProcess[] {
  const processes: LoggedProcess[] = [];
  const latest = new Map<number, LoggedProcess>();
  for (const { id, kind, first, second } of readLogEntries(log)) {
    if (kind === "start" || kind === "fork") {
      const started = { pid: id, parent: Number(second), executable: first, argv: [], cwd: "", reads: [], writes: [] };
      processes.push(started);
      latest.set(id, started);
    }
    const current = latest.get(id);
    if (!current) continue;
    if (kind === "cwd" || kind === "stdin" || kind === "stdout") current[kind] = first;
    if (kind === "argument") current.argv.push(first);
    if (kind === "read") current.reads.push(posix.normalize(first));
    if (kind === "write") current.writes.push(posix.normalize(first));
  }
  return processes;
}
