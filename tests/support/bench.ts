/** Drives the built command line, as a user does. */
import { type ChildProcess, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";
import { scratch } from "./folders.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BENCH = join(ROOT, "dist/client/bench.js");
export const EXAMPLES = join(ROOT, "examples");
const STAND_IN_SANDBOX = join(ROOT, "tests/support/remembering-sandbox.js");

export interface Launch {
  /** A new empty folder unless given. */
  cwd?: string;
  env?: Record<string, string | undefined>;
  /** A command that becomes `bench`, such as `nsenter` with its options. */
  through?: string[];
  /** Leaves `--differential` at its default. */
  verifies?: boolean;
}

export interface Finished {
  status: number | null;
  stdout: string;
  stderr: string;
  cwd: string;
}

export interface Running {
  child: ChildProcess;
  cwd: string;
  stderr(): string;
  finished: Promise<Finished>;
}

const started: ChildProcess[] = [];
afterAll(() => started.splice(0).forEach((child) => child.kill("SIGKILL")));

/** No key, cluster or cloud account of the developer's may reach a test. */
export function cleanEnv(extra: Launch["env"] = {}): NodeJS.ProcessEnv {
  const own = /^(OPENAI|ANTHROPIC|OPENROUTER|OLLAMA|GEMINI|GOOGLE|AZURE|AWS|TEMPORAL|OTEL|CLOUD_ML)_/;
  const kept = Object.entries(process.env).filter(([name]) => !own.test(name));
  const no_proxy = `127.0.0.1,${process.env.no_proxy ?? process.env.NO_PROXY ?? ""}`;
  return {
    ...Object.fromEntries(kept),
    AWS_EC2_METADATA_DISABLED: "true",
    METADATA_SERVER_DETECTION: "none",
    no_proxy,
    // As on a run's own server, so that no test waits a minute for a killed worker to be missed.
    BENCH_HEARTBEAT_SECS: "2",
    // The same in every shell, and what most tempts a library to colour a log.
    CI: "true",
    NO_COLOR: undefined,
    ...extra,
  };
}

const STARTS_NO_RUN = /^(resume|status|cancel|report|show|add|check|validate|worker|doctor|demo|setup|clean|help)$/;
const TAKES_NO_NUMBER = /^(--differential|--retry-failed|--resume|--help|-h|--version|-V)(=|$)/;

/** New inputs take most of a pass's time, so a run has none unless its test asks for them. */
export function withoutNewInputs(args: string[]): string[] {
  if (args.length === 0 || STARTS_NO_RUN.test(args[0]) || args.some((arg) => TAKES_NO_NUMBER.test(arg))) return args;
  const place = args[0] === "start" || args[0] === "regrade" ? 1 : 0;
  return args.toSpliced(place, 0, "--differential", "0");
}

export function startBench(args: string[], { cwd = scratch(), env, through = [], verifies }: Launch = {}): Running {
  const variables = cleanEnv(env);
  const node = variables.REMEMBERED_JOBS ? [process.execPath, "--import", STAND_IN_SANDBOX] : [process.execPath];
  const [program, ...rest] = [...through, ...node, BENCH, ...(verifies ? args : withoutNewInputs(args))];
  const child = spawn(program, rest, {
    cwd,
    env: variables,
    stdio: ["ignore", "pipe", "pipe"],
  });
  started.push(child);
  let [stdout, stderr] = ["", ""];
  child.stdout.setEncoding("utf8").on("data", (text) => (stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (stderr += text));
  const finished = new Promise<Finished>((resolve) =>
    child.on("close", (status) => resolve({ status, stdout, stderr, cwd })),
  );
  return { child, cwd, stderr: () => stderr, finished };
}

export function bench(args: string[], launch?: Launch): Promise<Finished> {
  return startBench(args, launch).finished;
}

/** Runs with `--format json`, and fails with what was printed unless the exit status is the one expected. */
export function withJsonReport(run: typeof bench) {
  return async (args: string[], launch?: Launch, expectedStatus = 0) => {
    const finished = await run([...args, "--format", "json"], launch);
    if (finished.status !== expectedStatus)
      throw new Error(`bench exited with ${finished.status}:\n${finished.stderr}`);
    return { ...finished, report: JSON.parse(finished.stdout) };
  };
}

export const benchJson = withJsonReport(bench);

export const read = (...path: string[]): string => readFileSync(join(...path), "utf8");

export async function until(what: string, holds: () => unknown, secs = 120): Promise<void> {
  for (const deadline = Date.now() + secs * 1000; !(await holds()); await sleep(50)) {
    if (Date.now() > deadline) throw new Error(`Waited ${secs} s in vain until ${what}.`);
  }
}
