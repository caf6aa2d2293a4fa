/**
 * Runs computations on other threads. A regex, or anything that reads what a contestant wrote, can take minutes, and on
 * the worker's own thread that would stop every heartbeat and every paid call.
 */
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import pLimit, { type LimitFunction } from "p-limit";
import { packagePath } from "../../host/paths.ts";
import { FolderStore } from "../../store/folder-store.ts";
import { sha256 } from "../../store/hash.ts";
import type { ThreadTask } from "./tasks.ts";

/** The slowest task gets through this many bytes in some milliseconds, which is not worth a thread. */
const SMALL = 16 << 10;
/** A thread that has read a large state holds much memory. */
const IDLE_MS = 30_000;
/** What the main thread has, so that how deep a state may nest does not depend on where it is read. */
const STACK_MB = 1.15;

const queues = new WeakMap<object, LimitFunction>();
const idle = new Map<Worker, NodeJS.Timeout>();
const oneStartAtATime = pLimit(1);

/**
 * The tasks of one `owner`, usually a box, run in turn. Those of different owners get different threads, so no trial
 * waits for another's. Arguments and results are copied, and a `Buffer` arrives as a `Uint8Array`.
 */
export function inThread<T extends ThreadTask>(owner: object, task: T, ...args: Parameters<T>): Promise<ReturnType<T>> {
  const throttled = queues.get(owner) ?? pLimit(1);
  queues.set(owner, throttled);
  return throttled(async () => {
    // A burst of short tasks makes do with the threads that come free while one is starting.
    const thread = takeIdle() ?? (await oneStartAtATime(() => takeIdle() ?? start()));
    thread.postMessage({ name: task.name, args });
    // A task that throws or runs out of memory ends its thread, and this rejects.
    const [result] = (await once(thread, "message")) as [ReturnType<T>];
    putIdle(thread);
    return result;
  });
}

/** For a task whose time depends on `size`, the bytes that it reads. */
export async function inThreadIfLarge<T extends ThreadTask>(
  owner: object,
  size: number,
  task: T,
  ...args: Parameters<T>
): Promise<ReturnType<T>> {
  return size > SMALL ? inThread(owner, task, ...args) : (Reflect.apply(task, undefined, args) as ReturnType<T>);
}

async function start(): Promise<Worker> {
  // Node's flags for the program that imported us, such as --input-type, may not suit a thread.
  const thread = new Worker(await threadScript(), { execArgv: [], resourceLimits: { stackSizeMb: STACK_MB } });
  await once(thread, "message");
  return thread;
}

function takeIdle(): Worker | undefined {
  // The latest, so that threads that are no longer needed stay idle and end.
  const thread = [...idle.keys()].at(-1);
  if (!thread) return undefined;
  clearTimeout(idle.get(thread));
  idle.delete(thread);
  thread.ref();
  return thread;
}

function putIdle(thread: Worker): void {
  const end = () => {
    idle.delete(thread);
    void thread.terminate();
  };
  thread.unref();
  idle.set(thread, setTimeout(end, IDLE_MS).unref());
}

/** The file that a thread starts from. */
async function threadScript(): Promise<string> {
  const beside = (name: string) => fileURLToPath(new URL(name, import.meta.url));
  return import.meta.url.endsWith(".ts") ? compileScript(beside("tasks.ts")) : beside("tasks.js");
}

/** Tests run the sources as they are, but a thread is plain Node, and Node 20 reads no TypeScript. */
async function compileScript(source: string): Promise<string> {
  const { build } = await import("esbuild");
  const { outputFiles } = await build({
    entryPoints: [source],
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    write: false,
  });
  const code = outputFiles.map(({ text }) => text).join("");
  // Below node_modules, from where it finds the packages.
  const cache = new FolderStore(packagePath("node_modules/.cache/oxbench-threads"));
  const name = `${sha256(code)}.mjs`;
  await cache.put(name, code, { expendable: true });
  return `${cache.location}/${name}`;
}
