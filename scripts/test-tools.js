// Sets up what only the tests need, as far as this account can, and lists all the rest at once.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execute } from "../dist/host/commands.js";
import { installWithApt, isRootOnDebian, mirrorsOnly } from "../dist/host/package-managers.js";
import { cacheFolder } from "../dist/host/paths.js";
import { ensureHostTools, hostToolchain } from "../dist/sandbox/host/toolchain.js";
import { findChromium } from "./chromium.js";
import { describeMissing, missingRequirements, NEED_LINUX, packagesOf } from "./test-requirements.js";

const MOTO = "5.2.7";

async function installPackages() {
  // `bench setup` sees to Docker.
  const packages = packagesOf(await missingRequirements(), "apt-get").filter((name) => name !== "docker.io");
  if (packages.length > 0) await installWithApt(packages, console.error);
}

/** Playwright's build of it needs no root. */
async function downloadChromium() {
  console.error("Downloading Chromium for the tests (once).");
  await execute(process.execPath, ["node_modules/playwright-core/cli.js", "install", "--no-shell", "chromium"]);
}

async function installMoto() {
  const folder = cacheFolder("moto");
  const stamp = join(folder, `installed-${MOTO}`);
  if (existsSync(stamp)) return;
  console.error(`Installing the S3 emulator moto ${MOTO} for the tests (once).`);
  await execute("python3", ["-m", "venv", "--clear", folder]);
  // moto[server] would bring the dependencies of every other AWS service as well.
  const packages = [`moto[s3]==${MOTO}`, "flask", "flask-cors"];
  await execute(join(folder, "bin/python"), ["-m", "pip", "install", "--quiet", ...packages]);
  writeFileSync(stamp, "");
}

/** Two test files that began together would each build them. */
async function buildHostTools() {
  if (process.platform !== "linux") return;
  await ensureHostTools(await hostToolchain(), console.error);
}

// What these fail to get is in the list below.
const warn = (error) => console.error(error.message);
if (isRootOnDebian()) await installPackages().catch(warn);
if (!findChromium() && !process.env.CHROMIUM && !mirrorsOnly()) await downloadChromium().catch(warn);

if (process.platform !== "linux") {
  console.error(`These need Linux, and will fail here. A Linux VM runs them.\n  ${NEED_LINUX.join("\n  ")}`);
}
const missing = await missingRequirements();
if (missing.length > 0) {
  console.error(describeMissing(missing));
  process.exit(1);
}

for (const { reason } of await Promise.allSettled([installMoto(), buildHostTools()])) {
  if (!reason) continue;
  console.error(reason.message);
  process.exitCode = 1;
}
