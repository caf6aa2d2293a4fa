import type { Duplex } from "node:stream";
import type Docker from "dockerode";
import { messageOf } from "../../domain/fault.ts";
import type { Caps } from "../../domain/settings.ts";
import { getLiveness, ProcessIdentity, thisProcess } from "../../host/processes.ts";
import { demultiplex } from "../frames.ts";
import { MachineOutOfMemory } from "../memory-kills.ts";
import { type AgentJobResult, type BackendBox, CONFINED_PATHS as PATHS, type JobResult } from "../sandbox.ts";
import { SupervisorConnection } from "../supervisor.ts";
import { engineFacts } from "./engine-facts.ts";
import { httpStatus, withEngineTimeout } from "./engine.ts";
import { platformOption } from "./platform.ts";

const OWNER_LABEL = "oxbench.owner";
/** By these, `removeOrphans` knows a container whose `bench` has died. */
export const ownerLabels = () => ({ [OWNER_LABEL]: JSON.stringify(thisProcess()) });

const ENV = { PATH: "/usr/local/bin:/usr/bin:/bin", HOME: PATHS.tmp, TMPDIR: PATHS.tmp };
const MIB = 1 << 20;
/** For each request about a container. An overloaded engine takes some seconds. */
const ANSWER_SECS = 120;

/** Only the two folders that the supervisor empties between jobs may be writable. */
function tmpfsMounts(caps: Caps, isPodman: boolean): Record<string, string> {
  const writable = `rw,exec,nosuid,nodev,mode=1777,size=${caps.diskMb}m`;
  if (isPodman) {
    // It refuses `nr_inodes`, so only the cap on memory bounds the number of files. And unless /run and /var/tmp are
    // taken, it mounts them writable.
    const sealed = "ro,mode=755,size=1m";
    return { [PATHS.work]: writable, [PATHS.tmp]: writable, "/run": sealed, "/var/tmp": sealed };
  }
  const counted = `${writable},nr_inodes=65536`;
  return { [PATHS.work]: counted, [PATHS.tmp]: counted };
}

async function createLockedDown(docker: Docker, image: string, caps: Caps, network?: string) {
  const { isSnap, isPodman } = await engineFacts(docker);
  return docker.createContainer({
    ...(await platformOption(docker)),
    Image: image,
    Entrypoint: [`${PATHS.tools}/supervisor`, "--own-ipc", PATHS.work, PATHS.tmp],
    Cmd: [],
    User: "65534:65534",
    Hostname: "sandbox",
    Labels: ownerLabels(),
    // The supervisor ends when its input does, so a container cleans up after a `bench` that was killed.
    OpenStdin: true,
    StdinOnce: true,
    AttachStdin: true,
    NetworkDisabled: !network,
    HostConfig: {
      AutoRemove: true,
      Init: false,
      NetworkMode: network ?? "none",
      IpcMode: "none",
      ReadonlyRootfs: true,
      CapDrop: ["ALL"],
      // The snap's AppArmor profile starts nothing under this. The supervisor sets the same flag itself.
      SecurityOpt: isSnap ? [] : ["no-new-privileges"],
      Memory: caps.memoryMb * MIB,
      MemorySwap: caps.memoryMb * MIB,
      PidsLimit: caps.processes,
      Tmpfs: tmpfsMounts(caps, isPodman),
      LogConfig: { Type: "none", Config: {} },
    },
  });
}

/** `network` is for fetching crates alone: no code of a corpus or a model runs in such a container. */
export async function startContainer(docker: Docker, image: string, caps: Caps, network?: string): Promise<BackendBox> {
  const creating = createLockedDown(docker, image, caps, network);
  const container = await withEngineTimeout(ANSWER_SECS, creating, remove).catch((cause: unknown) => {
    throw notStarted(cause);
  });
  let stream: Duplex | undefined;
  const supervisor = new SupervisorConnection((data) => stream?.write(data), ENV);
  const close = async () => {
    supervisor.fail(new Error("The container was closed."));
    stream?.destroy();
    await withEngineTimeout(ANSWER_SECS, remove(container));
  };
  try {
    stream = await withEngineTimeout(ANSWER_SECS, attach(docker, container), (late) => late.destroy());
    let stderr = "";
    const frames = demultiplex((from, data) =>
      from === "stdout" ? supervisor.receive(data) : (stderr += String(data)),
    );
    stream.on("data", (data: Buffer) => frames.push(data));
    stream.on("error", (error) => supervisor.fail(new Error(`The connection to Docker broke: ${error.message}`)));
    stream.on("close", () => supervisor.fail(new Error(`The container ended unexpectedly. ${stderr}`.trim())));
    stream.on("end", () => stream?.destroy());
    await withEngineTimeout(ANSWER_SECS, container.start());
  } catch (cause) {
    await close().catch(() => undefined);
    throw notStarted(cause);
  }
  return {
    paths: PATHS,
    run: async (job) => throwIfMachineRanOut(await supervisor.run(job), caps),
    runAgent: async (job, link) => throwIfMachineRanOut(await supervisor.runAgent(job, link), caps),
    close,
  };
}

/** Not dockerode's `attach`, whose request has a chunked body: Podman hands the end of it to the supervisor as input. */
function attach(docker: Docker, container: Docker.Container): Promise<Duplex> {
  const request = {
    method: "POST",
    path: `/containers/${container.id}/attach?`,
    // Podman looks for the keys that detach even where there is no terminal.
    options: { stream: true, stdin: true, stdout: true, stderr: true, detachKeys: "" },
    file: Buffer.alloc(0),
    hijack: true,
    isStream: true,
    statusCodes: { 200: true, 404: "no such container", 500: "server error" },
  };
  return new Promise((resolve, reject) =>
    docker.modem.dial(request, (error, stream) => (error ? reject(error) : resolve(stream as Duplex))),
  );
}

/** Code that is killed for memory well below its cap did nothing wrong, so it must get no verdict. */
function throwIfMachineRanOut<Result extends JobResult | AgentJobResult>(result: Result, { memoryMb }: Caps): Result {
  const peakMb = (result.peakAtMemoryKill ?? 0) / MIB;
  const isPeakKnown = peakMb > 0;
  if (!isPeakKnown || peakMb >= 0.9 * memoryMb) return result;
  throw new MachineOutOfMemory(
    `Docker's machine ran out of memory when a container held ${Math.round(peakMb)} of its ${memoryMb} MiB. Give Docker more memory, or lower --jobs.`,
  );
}

function notStarted(cause: unknown): Error {
  const hint = httpStatus(cause) === undefined ? ". Is Docker running?" : "";
  return new Error(`Docker could not start a container: ${messageOf(cause)}${hint}`, { cause });
}

async function remove(container: Docker.Container): Promise<void> {
  const byForce = () => container.remove({ force: true });
  try {
    // Podman answers 500 if the container stops by itself just as it is about to be killed.
    await byForce().catch((error: unknown) => {
      if (httpStatus(error) === 500) return byForce();
      throw error;
    });
  } catch (error) {
    // 409: the engine is removing it already.
    if (httpStatus(error) === 409) await container.wait({ condition: "removed" }).catch(() => undefined);
    else if (httpStatus(error) !== 404) throw error;
  }
}

/** Removes containers whose `bench` ran on this machine and is dead. Anyone else's are left alone. */
export async function removeOrphans(docker: Docker): Promise<void> {
  const ours = await docker.listContainers({ all: true, filters: { label: [OWNER_LABEL] } });
  const removals = ours.map(async ({ Id, Labels }) => {
    const owner = ProcessIdentity.parse(JSON.parse(Labels[OWNER_LABEL] ?? ""));
    if (getLiveness(owner) === "dead") await withEngineTimeout(ANSWER_SECS, remove(docker.getContainer(Id)));
  });
  await Promise.allSettled(removals);
}
