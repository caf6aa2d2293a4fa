/** Other container engines than the machine's own, run from Debian's packages without installing them. */
import { once } from "node:events";
import { mkdir, mkdtemp, readlink, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type Docker from "dockerode";
import { cacheFolder } from "../../../src/host/paths.ts";
import { findEngine } from "../../../src/sandbox/docker/engine.ts";
import { ensureImage } from "../../../src/sandbox/docker/image.ts";
import { unpack } from "./debian.ts";
import { type EngineProcess, spawnEngine } from "./engine-process.ts";

export interface EngineRecipe {
  /** Names its folder in the cache. */
  id: string;
  suite: string;
  packages: string[];
  /** The control group below which it puts its containers. */
  cgroup: string;
  command(socket: string, data: string): string[];
}

export interface RunningEngine extends EngineProcess {
  /** As /proc/PID/ns/net names it. */
  networkNamespace: string;
}

export const podman = (suite: string): EngineRecipe => ({
  id: `podman-${suite}`,
  suite,
  // Not crun, which refuses a machine that has controllers in both versions of cgroups.
  packages: ["podman", "runc"],
  cgroup: "libpod_parent",
  command: (socket, data) => [
    ...["podman", "--root", data, "--storage-driver=overlay", "--runtime=runc"],
    ...["--cgroup-manager=cgroupfs", "--events-backend=file"],
    ...["system", "service", "--time=0", `unix://${socket}`],
  ],
});

export const NEWEST_DOCKER: EngineRecipe = {
  id: "docker-sid",
  suite: "sid",
  packages: ["docker.io", "containerd", "runc"],
  cgroup: "oxbench-docker-sid",
  command: (socket, data) => [
    ...["dockerd", "--host", `unix://${socket}`, "--data-root", data, "--cgroup-parent=/oxbench-docker-sid"],
    ...["--feature=containerd-snapshotter", "--bridge=none", "--iptables=false", "--ip6tables=false"],
  ],
};

/** Lays the packages in $1 over this machine's files, for the command that follows alone. Its writes to them are lost. */
const AS_IF_INSTALLED = `
packages=$1; shift
mount -n -t tmpfs tmpfs /run
mount -n -t tmpfs tmpfs /dev/shm
cover() {
  mkdir -p "/run/upper$1" "/run/work$1"
  mount -n -t overlay overlay -o "lowerdir=$2,upperdir=/run/upper$1,workdir=/run/work$1" "$1"
}
cover /etc "$packages/etc:/etc"
cover /var/lib /var/lib
cover /opt /opt
rm -f /etc/docker/daemon.json
# Podman 5 would ask for higher limits in a build, which root may not have on a machine that is itself confined.
mkdir -p /etc/containers
cat > /etc/containers/containers.conf <<END
[containers]
default_ulimits = ["nofile=$(ulimit -Hn):$(ulimit -Hn)", "nproc=32768:32768"]
END
# Bookworm's packages still put some libraries in /lib.
if [ -d "$packages/lib" ]; then export LD_LIBRARY_PATH="$packages/lib/$(uname -m)-linux-gnu"; fi
cover /usr "$packages/usr:/usr"
# The shell stays as process 1, and reaps what the engine orphans.
"$@" &
wait $!
`;

/** In namespaces of its own, the engine has no route out, and its processes and mounts all end with it. */
export async function startEngine(recipe: EngineRecipe): Promise<RunningEngine> {
  if (process.getuid?.() !== 0) throw new Error("Only root can start another container engine.");
  const packages = await unpack(recipe.suite, recipe.packages, { dependencies: true });
  const home = cacheFolder("machines/engines", recipe.id);
  await mkdir(home, { recursive: true });
  const socketFolder = await mkdtemp(join(tmpdir(), "oxbench-engine-"));
  const [socketPath, logFile] = [join(socketFolder, "socket"), join(home, "log")];

  const namespaces = ["unshare", "--mount", "--net", "--pid", "--mount-proc", "--kill-child"];
  const command = ["sh", "-ec", AS_IF_INSTALLED, "sh", packages, ...recipe.command(socketPath, join(home, "data"))];
  const removeSocket = () => rm(socketFolder, { recursive: true, force: true });
  const engine = await spawnEngine({
    command: [...namespaces, ...command],
    // Podman leaves a file named `oom` where it runs.
    cwd: home,
    env: { PATH: "/usr/sbin:/usr/bin", HOME: home },
    socketPath,
    logFile,
    cgroup: recipe.cgroup,
  }).catch(async (error: unknown) => {
    await removeSocket();
    throw error;
  });
  const networkNamespace = await readlink(`/proc/${engine.pid}/ns/net`);
  return { ...engine, networkNamespace, stop: () => engine.stop().then(removeSocket) };
}

/** Copies the sandbox's image from the machine's own engine, which saves building it again. */
export async function copySandboxImage(to: Docker): Promise<void> {
  const from = await findEngine();
  const name = await ensureImage(from, console.error);
  if (
    await to
      .getImage(name)
      .inspect()
      .then(Boolean, () => false)
  )
    return;
  console.error(`Copying ${name} into the engine (a minute or so, once).`);
  const progress = await to.loadImage(await from.getImage(name).get());
  await once(progress.resume(), "end");
  await to.getImage(name).inspect();
}
