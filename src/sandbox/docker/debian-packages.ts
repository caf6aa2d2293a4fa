/** The script that installs Debian packages in a layer's build, with a network or without. */
import { cp, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { messageOf, UsageError } from "../../domain/fault.ts";
import { DEBIAN_PACKAGE } from "../../domain/settings.ts";
import { execute, findCommand } from "../../host/commands.ts";
import { inScratchFolder } from "../../host/paths.ts";

const NO_QUESTIONS = "export DEBIAN_FRONTEND=noninteractive";
const INSTALL = ["install", "-y", "--no-install-recommends", "--no-remove"];

export function checkPackageNames(packages: string[]): void {
  const wrong = packages.find((name) => !DEBIAN_PACKAGE.test(name));
  if (wrong !== undefined) throw new UsageError(`${JSON.stringify(wrong)} is not the name of a Debian package.`);
}

export function aptInstallScript(packages: string[]): string {
  const install = ["apt-get", ...INSTALL, ...packages].join(" ");
  return [NO_QUESTIONS, "apt-get update", install, "rm -rf /var/lib/apt/lists"].join("\n");
}

/**
 * Has this machine's apt fetch what the image lacks into `folder`, and resolves to the script that installs it there.
 * apt is given the image's list of installed packages and a state of its own, so nothing changes on this machine.
 */
export async function fetchDebianPackages(
  packages: string[],
  image: { installed: string; osRelease: string },
  folder: string,
): Promise<string> {
  const release = codenameIn(image.osRelease);
  if (!findCommand("apt-get") || codenameIn(await readFile("/etc/os-release", "utf8")) !== release)
    throw new Error(`The build has no network, so this machine must fetch its packages, and run ${release} to do so.`);
  return inScratchFolder(async (state) => {
    await writeFile(join(state, "status"), image.installed);
    await mkdir(join(state, "lists/partial"), { recursive: true });
    // With the machine's own lists to start from, the update fetches only what has changed.
    const filter = (path: string) => !/\/(partial|lock)$/.test(path);
    await cp("/var/lib/apt/lists", join(state, "lists"), { recursive: true, preserveTimestamps: true, filter }).catch(
      () => undefined,
    );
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

function codenameIn(osRelease: string): string | undefined {
  return /^VERSION_CODENAME=(\w+)/m.exec(osRelease)?.[1];
}
