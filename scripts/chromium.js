// The tests open the report's page in Chromium. This finds it and, when run, installs it where it can.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

export const NO_CHROMIUM = "The tests need Chromium or Chrome. Put one on the PATH, or set CHROMIUM to its executable.";

export function findChromium() {
  if (process.env.CHROMIUM) return existsSync(process.env.CHROMIUM) ? process.env.CHROMIUM : undefined;
  const folders = (process.env.PATH ?? "").split(delimiter);
  return ["chromium", "chromium-browser", "google-chrome"]
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .concat("/Applications/Google Chrome.app/Contents/MacOS/Google Chrome")
    .find((path) => existsSync(path));
}

if (process.argv[1] === fileURLToPath(import.meta.url) && !findChromium()) {
  if (!process.env.CHROMIUM && process.getuid?.() === 0 && existsSync("/etc/debian_version")) {
    console.error("Installing Chromium for the tests.");
    const options = { stdio: ["ignore", 2, 2], env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" } };
    const aptGet = (...args) => spawnSync("apt-get", ["-qq", "-o", "DPkg::Lock::Timeout=300", ...args], options);
    aptGet("update");
    aptGet("install", "--yes", "--no-install-recommends", "chromium", "fonts-dejavu-core");
  }
  if (!findChromium()) {
    console.error(NO_CHROMIUM);
    process.exit(1);
  }
}
