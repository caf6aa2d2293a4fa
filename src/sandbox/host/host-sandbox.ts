/** The same supervisor and the same jobs as in a container, with the machine's own toolchain. */
import { spawn } from "node:child_process";
import { mkdir, mkdtemp, realpath, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Notify } from "../../domain/events.ts";
import type { FileState } from "../../domain/files.ts";
import { checkCapacity, otherProcessorWarning, thisMachine } from "../capacity.ts";
import { SupervisorConnection } from "../supervisor.ts";
import { type BackendSandbox, type Box, CONFINED_PATHS, type Paths, type SandboxBackend } from "../sandbox.ts";
import { bubblewrap } from "./bubblewrap.ts";
import { ensureHostTools, findOldHostTools, hostToolchain } from "./toolchain.ts";

const NO_UNCONFINED_AGENTS =
  "An agent must be kept from your files and the network, and bubblewrap is not installed or not allowed. Install it, or use Docker.";

/** It emulates nothing. */
const PROCESSOR_WARNING =
  process.arch === "x64" ? undefined : otherProcessorWarning(process.arch, "Docker can emulate x86-64.");

export const hostBackend: SandboxBackend = {
  open: hostSandbox,
  prepare: hostToolchain,
  checks: (options) => ({
    Engine: async () => `not needed: Rust is at ${(await hostToolchain()).sysroot}`,
    Processor: () => (PROCESSOR_WARNING ? { note: PROCESSOR_WARNING } : "x86-64"),
    Capacity: () => checkCapacity(thisMachine(), options),
    Image: () => "not needed",
  }),
  findRemovable: findOldHostTools,
};

async function hostSandbox(notify: Notify): Promise<BackendSandbox> {
  const toolchain = await hostToolchain();
  const tools = await ensureHostTools(toolchain, notify);
  const confined = await bubblewrap(toolchain, tools);
  notify(
    confined
      ? "Code runs on this machine under bubblewrap, with no cap on its memory or processes."
      : "Warning: bubblewrap is not installed or not allowed, so model-written code runs unconfined, as you. It can read your files and keys, and use the network.",
  );
  if (PROCESSOR_WARNING) notify(PROCESSOR_WARNING);
  const folders = [join(toolchain.sysroot, "bin"), ...toolchain.commandFolders, "/usr/bin", "/bin"];
  const PATH = [...new Set(folders)].join(":");
  return {
    id: `host ${toolchain.id} ${confined ? "confined" : "unconfined"}`,
    agentRefusal: confined ? undefined : NO_UNCONFINED_AGENTS,
    open(caps) {
      if (!confined) return unconfinedBox(tools, PATH);
      const { program, args } = confined(caps);
      const { tools: inside, work, tmp } = CONFINED_PATHS;
      return Promise.resolve(
        processBox(program, [...args, `${inside}/supervisor`, "--own-ipc", work, tmp], CONFINED_PATHS, PATH),
      );
    },
  };
}

async function unconfinedBox(tools: string, PATH: string): Promise<Box> {
  const root = await realpath(await mkdtemp(join(tmpdir(), "oxbench-")));
  // Vectors run in tmp/runtime, from where this reaches the work folder of any box.
  const paths = { work: join(root, "work"), tmp: join(root, "tmp"), tools, workInAnyBox: "../../work" };
  await Promise.all([mkdir(paths.work), mkdir(paths.tmp)]);
  const box = processBox(join(tools, "supervisor"), [paths.work, paths.tmp], paths, PATH);
  const asInContainer = (files: FileState[] | null) =>
    files && files.map((file) => ({ ...file, path: file.path.slice(root.length) }));
  return {
    paths,
    isUnconfined: true,
    async run(job) {
      const result = await box.run(job);
      return { ...result, before: asInContainer(result.before), after: asInContainer(result.after) };
    },
    close: () => box.close().then(() => rm(root, { recursive: true, force: true })),
  };
}

function processBox(program: string, args: string[], paths: Paths, PATH: string): Box {
  // In a group of its own, so that Ctrl-C reaches only `bench`, which ends it in order.
  const child = spawn(program, args, { env: {}, cwd: "/", detached: true });
  const supervisor = new SupervisorConnection((data) => child.stdin.write(data), {
    PATH,
    HOME: paths.tmp,
    TMPDIR: paths.tmp,
  });
  let stderr = "";
  child.stdout.on("data", (data: Buffer) => supervisor.receive(data));
  child.stderr.on("data", (data) => (stderr += String(data)));
  child.stdin.on("error", () => undefined);
  child.on("error", (error) => (stderr = error.message));
  const ended = new Promise<void>((resolve) => child.on("close", () => resolve()));
  void ended.then(() => supervisor.fail(new Error(`The sandbox ended unexpectedly. ${stderr}`.trim())));
  return {
    paths,
    run: (job) => supervisor.run(job),
    runAgent: (job, link) => supervisor.runAgent(job, link),
    async close() {
      supervisor.fail(new Error("The sandbox was closed."));
      // The supervisor kills its job and ends when its input closes, unless the job has stopped it.
      child.stdin.destroy();
      const killTimer = setTimeout(() => child.kill("SIGKILL"), 5000);
      await ended.finally(() => clearTimeout(killTimer));
    },
  };
}
