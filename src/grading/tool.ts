/** Running a compiler or another tool of the image. */
import { constants } from "node:os";
import { bytesOf, type File } from "../domain/files.ts";
import { escapeRegex } from "../domain/text/regex.ts";
import type { Box, Command, Job, JobResult, Placement } from "../sandbox/sandbox.ts";

type ToolJob = Pick<Job, "files" | "command" | "cwd" | "collect" | "audit">;

export async function runTool(box: Box, job: ToolJob): Promise<JobResult> {
  const result = await box.run({ ...job, timeoutSecs: box.caps.buildTimeoutSecs, outputLimit: 32 << 20 });
  if (result.startError) throw new Error(`The sandbox cannot run ${job.command.program}: ${result.startError}`);
  return result;
}

/** What a command prints that needs no files, and whose exit code says nothing. */
export async function captureOutput(box: Box, program: string, args: string[]): Promise<string> {
  const { stdout } = await runTool(box, { files: [], command: { program, args }, cwd: box.paths.work });
  return stdout.toString();
}

export const executableFile = (path: string, content: string): Placement => ({ path, content, executable: true });

export function placed(files: File[], folder: string): Placement[] {
  return files.map((file) => ({ path: `${folder}/${file.path}`, content: bytesOf(file), executable: file.executable }));
}

/** What a process was killed for running out of. */
export type Exhausted = "time" | "memory";

export function exhaustedBy({ stopped, signal }: Pick<JobResult, "stopped" | "signal">): Exhausted | undefined {
  if (stopped === "timeout") return "time";
  return !stopped && signal === constants.signals.SIGKILL ? "memory" : undefined;
}

/** How a process came to grief, unless it simply exited. For people only: code asks `exhaustedBy`. */
export function describeAbnormalEnd(result: JobResult, timeoutSecs: number): string | undefined {
  if (result.stopped === "timeout") return `did not finish within ${timeoutSecs} s`;
  if (result.stopped === "output") return "printed more than the output limit";
  if (result.stopped === "strays") return "left child processes running";
  if (result.signal === null) return undefined;
  const name = Object.entries(constants.signals).find(([, number]) => number === result.signal)?.[0];
  return name === "SIGKILL"
    ? "was killed (SIGKILL), most likely for passing the memory limit"
    : `was ended by ${name ?? `signal ${result.signal}`}`;
}

/** Unlike TextDecoder, this keeps a leading byte-order mark. */
export const decodeUtf8 = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString();

/** Takes out what differs from one run to the next, so that equal code gets equal feedback. */
export function scrub(text: string, { work }: Box["paths"]): string {
  return text
    .replace(/^(thread '.*') \(\d+\)/gm, "$1")
    .replace(/^\nthread '.*' panicked at .*\npanic in a function that cannot unwind\n[^]*/m, "")
    .replace(/^note: run with `RUST_BACKTRACE=.*\n?/gm, "")
    .replace(/^ *= note: +(LC_ALL=|"cc" |some arguments are omitted).*\n/gm, "")
    .replace(/\/rustc\/[0-9a-f]{40}\//g, "")
    .replace(new RegExp(`${escapeRegex(work)}/(?:[^/\\n:"]+/translated_rust/target/release/|[^\\s:"]*/)?`, "g"), "");
}

/** Watches or changes a job: valgrind, a sanitizer, counters of coverage. */
export interface Instrument {
  /** Gives the command that runs the job's own under it. */
  wrap?: (command: Command) => Command;
  env?: Record<string, string>;
  files?: Placement[];
  /** The file or folder that it writes, which is brought back in the result's `collected`. */
  output?: string;
}

export function instrumented<J extends ToolJob>(job: J, { wrap, env, files = [], output }: Instrument = {}): J {
  const command = env ? { ...job.command, env: { ...job.command.env, ...env } } : job.command;
  return {
    ...job,
    command: wrap?.(command) ?? command,
    files: [...job.files, ...files],
    collect: output ? [...(job.collect ?? []), output] : job.collect,
  };
}

export function underValgrind(options: string[]): Instrument["wrap"] {
  // No .valgrindrc among a vector's files has a say. The newer cando2 calls the library in a process of its own.
  const always = ["--command-line-only=yes", "--vgdb=no", "--trace-children=yes"];
  return ({ program, args, env }) => ({ program: "valgrind", args: [...always, ...options, program, ...args], env });
}

/** The files that a job brought back from `folder`, by their paths in it. */
export function collectedUnder({ collected }: Pick<JobResult, "collected">, folder: string): Map<string, Buffer> {
  const inside = [...collected].filter(([path]) => path.startsWith(`${folder}/`));
  return new Map(inside.map(([path, content]) => [path.slice(folder.length + 1), content]));
}
