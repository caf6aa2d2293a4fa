/**
 * The built command line, called in the test's own process, on the Temporal server of the suite. A launch
 * of `bench` spends most of its time loading Temporal's SDK and starting a server, and this pays for both once.
 * Signals, crashes, the run's own server and whatever is settled as the process starts need `bench.ts` instead.
 */
import { format } from "node:util";
import { vi } from "vitest";
import { reportFailure, runCli } from "../../dist/client/cli/cli.js";
import { cleanEnv, type Finished, type Launch, withJsonReport, withoutNewInputs } from "./bench.ts";
import { scratch } from "./folders.ts";
import { rememberProcess, replaceEnv } from "./process-state.ts";
import { envOfCluster, serverOfFile } from "./server-of-file.ts";

const NEED_NO_SERVER = ["check", "report", "show", "validate", "add", "doctor"];

let busy = false;

/** A launch that has TEMPORAL_ADDRESS among its variables, even as undefined, does without the file's server. */
export async function benchHere(args: string[], { cwd = scratch(), env = {}, verifies }: Omit<Launch, "through"> = {}) {
  const usesServer = !NEED_NO_SERVER.includes(args[0]) && !("TEMPORAL_ADDRESS" in env);
  const server = usesServer ? envOfCluster(await serverOfFile()) : {};
  if (busy) throw new Error("A process has one folder and one environment, so benchHere runs one command at a time.");
  busy = true;

  const finished: Finished = { status: null, stdout: "", stderr: "", cwd };
  const spies = [
    capture(process.stdout, (text) => (finished.stdout += text)),
    capture(process.stderr, (text) => (finished.stderr += text)),
    vi.spyOn(console, "error").mockImplementation((...parts) => (finished.stderr += `${format(...parts)}\n`)),
  ];
  const restoreProcess = rememberProcess();
  try {
    process.chdir(cwd);
    replaceEnv(cleanEnv({ ...server, ...env }));
    finished.status = await runCli(verifies ? args : withoutNewInputs(args)).catch(reportFailure);
    return finished;
  } finally {
    for (const spy of spies) spy.mockRestore();
    restoreProcess();
    busy = false;
  }
}

export const benchJsonHere = withJsonReport(benchHere);

function capture(stream: NodeJS.WriteStream, add: (text: string) => void) {
  return vi.spyOn(stream, "write").mockImplementation((text, ...rest: unknown[]) => {
    add(String(text));
    const written = rest.at(-1);
    if (typeof written === "function") written();
    return true;
  });
}
