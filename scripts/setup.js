// Everything that a fresh clone needs, each part only if it is missing. It uses no package, as none may be there yet.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

function run(command, ...args) {
  // Standard output is kept for the report.
  const { status, error } = spawnSync(command, args, { stdio: ["ignore", 2, 2] });
  if (error) console.error(`${command} could not be run: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

const INSTALLED = "node_modules/.package-lock.json";
if (!existsSync(INSTALLED) || statSync(INSTALLED).mtimeMs < statSync("package-lock.json").mtimeMs) {
  console.error("Installing the npm packages.");
  run("npm", "ci", "--ignore-scripts", "--include=dev", "--no-audit", "--no-fund", "--loglevel=error");
}
run(process.execPath, "scripts/build.js");
// First, so that all that the machine lacks is listed before the long part.
if (process.argv.includes("--tests")) run(process.execPath, "scripts/test-tools.js");
// The demo gets the rest by itself, and can do without an engine.
if (!process.argv.includes("--demo")) run(process.execPath, "dist/client/bench.js", "setup");
