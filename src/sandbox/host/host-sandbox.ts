/** The same supervisor and the same jobs as in a container, with the machine's own toolchain. */
import { mkdir, mkdtemp, realpath, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Notify } from "../../domain/events.ts";
import type { FileState } from "../../domain/files.ts";
import { checkCapacity, otherProcessorWarning, thisMachine } from "../capacity.ts";
import { type BackendSandbox, type BackendBox, CONFINED_PATHS, type SandboxBackend } from "../sandbox.ts";
import { startProcessBox } from "../supervisor.ts";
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
        startProcessBox(program, [...args, `${inside}/supervisor`, "--own-ipc", work, tmp], CONFINED_PATHS, PATH),
      );
    },
  };
}

async function unconfinedBox(tools: string, PATH: string): Promise<BackendBox> {
  const root = await realpath(await mkdtemp(join(tmpdir(), "oxbench-")));
  // Vectors run in tmp/runtime, from where this reaches the work folder of any box.
  const paths = { work: join(root, "work"), tmp: join(root, "tmp"), tools, workInAnyBox: "../../work" };
  await Promise.all([mkdir(paths.work), mkdir(paths.tmp)]);
  const box = startProcessBox(join(tools, "supervisor"), [paths.work, paths.tmp], paths, PATH);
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
