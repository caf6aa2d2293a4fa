// Installs moto, the S3 emulator that the tests use, in a virtual environment in the cache.
import { execFileSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder } from "../dist/store/machine-cache.js";

const VERSION = "5.2.7";
const folder = cacheFolder("moto");
const [python, stamp] = [join(folder, "bin/python"), join(folder, `installed-${VERSION}`)];

if (!existsSync(stamp)) {
  console.error(`Installing the S3 emulator moto ${VERSION} for the tests (once).`);
  const run = (command, ...args) => execFileSync(command, args, { stdio: ["ignore", 2, 2] });
  try {
    run("python3", "-m", "venv", "--clear", folder);
    // moto[server] would bring the dependencies of every other AWS service as well.
    run(python, "-m", "pip", "install", "--quiet", `moto[s3]==${VERSION}`, "flask", "flask-cors");
  } catch (error) {
    console.error(`${error.message}\nThe tests need Python 3.10 or later with venv (on Debian: python3-venv).`);
    process.exit(1);
  }
  writeFileSync(stamp, "");
}
