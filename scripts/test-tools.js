// Installs what only the tests need: Chromium, bubblewrap, the S3 emulator moto, and the host sandbox's tools.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execute, findCommand } from "../dist/host/commands.js";
import { cacheFolder } from "../dist/host/paths.js";
import { ensureCommand, isRootOnDebian } from "../dist/sandbox/docker/apt.js";
import { ensureHostTools, hostToolchain } from "../dist/sandbox/host/toolchain.js";
import { findChromium, NO_CHROMIUM } from "./chromium.js";

const MOTO = "5.2.7";

async function installPackages() {
  if (isRootOnDebian()) {
    if (!findChromium()) await ensureCommand("chromium", "chromium", console.error);
    await ensureCommand("bwrap", "bubblewrap", console.error);
  }
  if (!findChromium()) throw new Error(NO_CHROMIUM);
  if (!findCommand("bwrap")) throw new Error("The tests need Linux with bubblewrap (`bwrap`) on the PATH.");
}

async function installMoto() {
  const folder = cacheFolder("moto");
  const stamp = join(folder, `installed-${MOTO}`);
  if (existsSync(stamp)) return;
  console.error(`Installing the S3 emulator moto ${MOTO} for the tests (once).`);
  await execute("python3", ["-m", "venv", "--clear", folder]).catch((error) => {
    throw new Error(`${error.message}\nThe tests need Python 3.10 or later with venv (on Debian: python3-venv).`);
  });
  // moto[server] would bring the dependencies of every other AWS service as well.
  const packages = [`moto[s3]==${MOTO}`, "flask", "flask-cors"];
  await execute(join(folder, "bin/python"), ["-m", "pip", "install", "--quiet", ...packages]);
  writeFileSync(stamp, "");
}

/** Two test files that began together would each build them. */
async function buildHostTools() {
  await ensureHostTools(await hostToolchain(), console.error);
}

for (const { reason } of await Promise.allSettled([installPackages(), installMoto(), buildHostTools()])) {
  if (!reason) continue;
  console.error(reason.message);
  process.exitCode = 1;
}
