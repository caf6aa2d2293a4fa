/** An agent that npm serves as a binary for each platform. Only that package is unpacked: no script runs, and no Node. */
import { execute } from "../../host/commands.ts";
import type { Layer } from "../../sandbox/sandbox.ts";
import { INSTALLED } from "./launch.ts";

const PACK = ["pack", "--ignore-scripts", "--loglevel=error"];

/** `specFor` names the package, given `x64` or `arm64`. `arrange` is a script that is run among its unpacked files. */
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
