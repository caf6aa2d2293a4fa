/** Installs an agent into a layer of the image. No code of its packages runs on the way. */
import { execute } from "../../host/commands.ts";
import type { Layer } from "../../sandbox/sandbox.ts";

/** Where a layer puts its agent. */
export const INSTALLED = "/opt/agent";

const PACK = ["pack", "--ignore-scripts", "--loglevel=error"];

/**
 * For an agent that npm serves as a binary for each platform, which needs no Node. `specFor` names that package, given
 * `x64` or `arm64`. `arrange` is a script that is run among its unpacked files.
 */
export function npmLayer(name: string, specFor: (arch: string) => string, arrange: string): Layer {
  const offline = `
mkdir ${INSTALLED}
tar -xzf ./*.tgz -C ${INSTALLED} --strip-components=1 --no-same-owner
cd ${INSTALLED}
${arrange}
chmod -R a+rX .`;
  const online = `
export DEBIAN_FRONTEND=noninteractive npm_config_cache="$PWD/cache"
apt-get update
apt-get install -y --no-install-recommends npm
npm ${PACK.join(" ")} "${specFor("$(node -p process.arch)")}"
apt-get purge -y --auto-remove npm
rm -rf /var/lib/apt/lists
${offline}`;
  const fetch = async (folder: string) =>
    void (await execute("npm", [...PACK, specFor(process.arch)], { cwd: folder }));
  return { name, packages: [], install: { online, fetch, offline } };
}

const PIP_FLAGS = ["--only-binary=:all:", "--quiet", "--requirement", "requirements.txt"];

/** In a virtual environment, from wheels alone. */
export function pypiLayer(name: string, requirements: string[]): Layer {
  const installFrom = (source: string) => `
python3 -m venv ${INSTALLED}
${INSTALLED}/bin/pip install --no-cache-dir ${PIP_FLAGS.join(" ")} ${source}
chmod -R a+rX ${INSTALLED}`;
  return {
    name,
    packages: ["python3", "python3-venv"],
    files: [{ path: "requirements.txt", content: requirements.join("\n") }],
    install: { online: installFrom(""), fetch: fetchWheels, offline: installFrom("--no-index --find-links wheels") },
  };
}

/** The image's Python comes from this machine's apt, and may not be the one that pip runs on here. */
async function fetchWheels(folder: string): Promise<void> {
  const python = await execute("apt-cache", ["show", "--no-all-versions", "python3"]);
  const version = /^Version: (\d+\.\d+)/m.exec(python)?.[1];
  if (!version) throw new Error("apt knows no python3. Run apt-get update.");
  const download = ["download", "--dest", "wheels", "--python-version", version, ...PIP_FLAGS];
  await execute("python3", ["-m", "pip", ...download], { cwd: folder });
}
