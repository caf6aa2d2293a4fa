/** More software on top of the sandbox's image, as an image of its own that is named by hash and built once. */
import { cp, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type Docker from "dockerode";
import type { Notify } from "../../domain/events.ts";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { bytesOf } from "../../domain/files.ts";
import { Caps, DEBIAN_PACKAGE } from "../../domain/settings.ts";
import { execute, findCommand } from "../../host/commands.ts";
import { mirrorsOnly, parseCodename } from "../../host/package-managers.ts";
import { inScratchFolder } from "../../host/paths.ts";
import { buildInScratchFolder } from "../../host/progress.ts";
import { SingleFlight } from "../../host/promises.ts";
import { FolderStore } from "../../store/folder-store.ts";
import { fingerprint } from "../../store/hash.ts";
import type { Layer } from "../sandbox.ts";
import { startContainer } from "./container.ts";
import { buildImage, hasImage } from "./image-api.ts";
import { onlineBuildOptions } from "./network.ts";
import { platformOption } from "./platform.ts";

const NO_QUESTIONS = "export DEBIAN_FRONTEND=noninteractive";
const INSTALL = ["install", "-y", "--no-install-recommends", "--no-remove"];

const builds = new SingleFlight<string>();

/** Resolves to the name of the image that has the layer on top of `base`. */
export async function ensureLayer(docker: Docker, base: string, layer: Layer, notify: Notify): Promise<string> {
  const wrong = layer.packages.find((name) => !DEBIAN_PACKAGE.test(name));
  if (wrong !== undefined) throw new UsageError(`${JSON.stringify(wrong)} is not the name of a Debian package.`);
  const packages = [...new Set(layer.packages)].sort();
  const { Id } = await docker.getImage(base).inspect();
  const recipe = [Id, packages, layer.files, layer.install?.online, layer.install?.offline];
  const name = `oxbench-layer:${fingerprint(recipe).slice(0, 12)}`;
  return builds.share(name, async () => {
    if (await hasImage(docker, name)) return name;
    notify(`Adding ${layer.name} to the sandbox, as the image ${name} (once).`);
    await buildLayer(docker, base, { ...layer, packages }, name, notify).catch((cause: unknown) => {
      throw new UsageError(`${layer.name} could not be added to the sandbox: ${messageOf(cause)}`);
    });
    return name;
  });
}

function buildLayer(docker: Docker, base: string, layer: Layer, name: string, notify: Notify): Promise<void> {
  const { packages, files = [], install } = layer;
  return buildInScratchFolder(notify, layer.name, async (context, progress) => {
    const installed = await readFromImage(docker, base, "/var/lib/dpkg/status");
    // A base that was made from this machine's packages has no apt, and was made because the network is closed.
    const offline = mirrorsOnly() || !/^Package: apt$/m.test(installed);
    const dockerfile = [`FROM ${base}`];
    const addStep = async (step: string, script: string) => {
      await writeFile(join(context, step, "install.sh"), `${script}\n`);
      dockerfile.push(`COPY ${step} /build`);
      dockerfile.push(`RUN cd /build/files && sh -e ../install.sh && rm -rf /build`);
    };
    // A step of their own, so that layers with the same packages share it.
    if (packages.length > 0) {
      const folder = join(context, "debian/files");
      await mkdir(folder, { recursive: true });
      const image = { installed, osRelease: await readFromImage(docker, base, "/etc/os-release") };
      progress("fetching Debian's packages");
      const script = offline ? await fetchDebianPackages(packages, image, folder) : aptInstallScript(packages);
      await addStep("debian", script);
    }
    if (install) {
      const folder = join(context, "layer/files");
      await mkdir(folder, { recursive: true });
      for (const file of files) await new FolderStore(folder).put(file.path, bytesOf(file), { expendable: true });
      progress("fetching it");
      if (offline) await install.fetch(folder);
      await addStep("layer", offline ? install.offline : install.online);
    }
    await writeFile(join(context, "Dockerfile"), dockerfile.join("\n"));
    const network = offline ? { networkmode: "none" } : await onlineBuildOptions(docker);
    await buildImage(docker, context, { t: name, ...network, ...(await platformOption(docker)) }, progress);
  });
}

async function readFromImage(docker: Docker, image: string, path: string): Promise<string> {
  const box = await startContainer(docker, image, Caps.parse({}));
  const job = { files: [], cwd: box.paths.work, timeoutSecs: 60, outputLimit: 1 << 26 };
  const read = box.run({ ...job, command: { program: "cat", args: [path] } });
  const { code, stdout, stderr } = await read.finally(() => box.close());
  if (code !== 0) throw new Error(`${path} could not be read in ${image}: ${stderr.toString().trim()}`);
  return stdout.toString();
}

function aptInstallScript(packages: string[]): string {
  const install = ["apt-get", ...INSTALL, ...packages].join(" ");
  return [NO_QUESTIONS, "apt-get update", install, "rm -rf /var/lib/apt/lists"].join("\n");
}

/**
 * Has this machine's apt fetch what the image lacks into `folder`, and resolves to the script that installs it there.
 * apt is given the image's list of installed packages and a state of its own, so nothing changes on this machine.
 */
async function fetchDebianPackages(
  packages: string[],
  image: { installed: string; osRelease: string },
  folder: string,
): Promise<string> {
  const release = parseCodename(image.osRelease);
  if (!findCommand("apt-get") || parseCodename(await readFile("/etc/os-release", "utf8")) !== release)
    throw new Error(`The build has no network, so this machine must fetch its packages, and run ${release} to do so.`);
  return inScratchFolder(async (state) => {
    await writeFile(join(state, "status"), image.installed);
    await mkdir(join(state, "lists/partial"), { recursive: true });
    // With the machine's own lists to start from, the update fetches only what has changed.
    const filter = (path: string) => !/\/(partial|lock)$/.test(path);
    const copying = { recursive: true, preserveTimestamps: true, filter };
    await cp("/var/lib/apt/lists", join(state, "lists"), copying).catch(() => undefined);
    await mkdir(join(folder, "partial"));
    const settings = [
      `Dir::State=${state}`,
      `Dir::State::status=${state}/status`,
      `Dir::Cache=${state}`,
      `Dir::Cache::archives=${folder}`,
      // Docker's Debian images turn this cache off, and each command would then parse every list again.
      "Dir::Cache::pkgcache=pkgcache.bin",
      "Debug::NoLocking=true",
      "Acquire::Languages=none",
    ];
    const options = settings.flatMap((setting) => ["-o", setting]);
    const apt = (...args: string[]) =>
      execute("apt-get", [...options, ...args], { env: { ...process.env, LC_ALL: "C" } });
    // One stale source fails the update, though the packages may still be had.
    const updateFailure = await apt("update").then(() => "", String);
    const plan = await apt(...INSTALL, "--simulate", ...packages).catch((cause: unknown) => {
      throw new Error(`${messageOf(cause)}\n${updateFailure}`.trim(), { cause });
    });
    await apt(...INSTALL, "--download-only", ...packages);
    await rm(join(folder, "partial"), { recursive: true });
    return [NO_QUESTIONS, ...dpkgCommands(plan)].join("\n");
  });
}

/** The image may have no apt, and dpkg does not order packages itself. So it follows the steps that apt would take. */
function dpkgCommands(plan: string): string[] {
  const commands: string[][] = [];
  for (const [, step, name = ""] of plan.matchAll(/^(Inst|Conf) ([^\s:]+)/gm)) {
    const [action, subject] = step === "Inst" ? ["--unpack", `${name}_*.deb`] : ["--configure", name];
    const last = commands.at(-1);
    if (last?.[1] === action) last.push(subject);
    else commands.push(["dpkg", action, subject]);
  }
  return commands.map((words) => words.join(" "));
}
