/** Debian's packages of any release, unpacked into the cache. Nothing is installed, and the machine's apt is untouched. */
import { existsSync } from "node:fs";
import { mkdir, readdir, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { execute, findCommand } from "../../../src/host/commands.ts";
import { cacheFolder, inScratchFolder } from "../../../src/host/paths.ts";
import { fingerprint } from "../../../src/store/hash.ts";

const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

/** Resolves to a folder laid out like `/`. With `dependencies`, it also has all that the packages need, libc included. */
export async function unpack(suite: string, packages: string[], { dependencies = false } = {}): Promise<string> {
  const folder = cacheFolder("machines/debian", `${suite}-${fingerprint([packages, dependencies]).slice(0, 12)}`);
  if (existsSync(folder)) return folder;
  console.error(`Fetching ${packages.join(", ")} from Debian's ${suite} (once).`);
  await mkdir(dirname(folder), { recursive: true });
  const draft = `${folder}.${process.pid}`;
  await inScratchFolder(async (state) => {
    const archives = join(state, "archives");
    const apt = await privateApt(suite, state, archives);
    await apt("update", "--error-on=any");
    if (dependencies) await apt("install", "-y", "--download-only", "--no-install-recommends", ...packages);
    else await apt("download", ...packages);
    const files = (await readdir(archives)).filter((name) => name.endsWith(".deb"));
    for (const name of files) await execute("dpkg-deb", ["--extract", join(archives, name), draft]);
  });
  await rename(draft, folder).catch((error: unknown) => {
    if (!existsSync(folder)) throw error;
  });
  return folder;
}

/** The address from which this machine gets Debian itself. */
export async function debianMirror(): Promise<string> {
  if (!findCommand("apt-get")) throw new Error("These tests need Debian, for its apt-get.");
  const query = ["indextargets", "--format", "$(REPO_URI)", "Label: Debian", "Identifier: Packages"];
  const [mirror] = (await execute("apt-get", query)).split("\n");
  if (!mirror) throw new Error("apt knows no mirror of Debian. Run `apt-get update` first.");
  return mirror;
}

async function privateApt(suite: string, state: string, archives: string) {
  await mkdir(join(state, "lists/partial"), { recursive: true });
  await mkdir(join(archives, "partial"), { recursive: true });
  await writeFile(join(state, "status"), "");
  await writeFile(join(state, "sources.list"), `deb [signed-by=${KEYRING}] ${await debianMirror()} ${suite} main\n`);
  const settings = [
    `Dir::Etc::SourceList=${state}/sources.list`,
    "Dir::Etc::SourceParts=-",
    `Dir::State=${state}`,
    `Dir::State::status=${state}/status`,
    `Dir::Cache=${state}`,
    `Dir::Cache::archives=${archives}`,
    "Debug::NoLocking=true",
    "Acquire::Languages=none",
    "Acquire::IndexTargets::deb::DEP-11::DefaultEnabled=false",
  ];
  const options = settings.flatMap((setting) => ["-o", setting]);
  return (...args: string[]) => execute("apt-get", [...options, ...args], { cwd: archives });
}
