// Compiles src/ into dist/, unless dist/ was made from the same sources.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const STAMP = "dist/.sources";
const sources = readdirSync("src", { recursive: true }).map((name) => `src/${name}`);
const hash = createHash("sha256");
const settings = [
  "package.json",
  "package-lock.json",
  "tsconfig.json",
  "scripts/build.js",
  "scripts/bundle-packages.js",
];
for (const path of [...sources.sort(), ...settings]) {
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) hash.update(path).update(readFileSync(path));
}
const stamp = hash.digest("hex");

if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== stamp) {
  console.error("Compiling.");
  rmSync("dist", { recursive: true, force: true });
  // `npm run check` checks the types; this only strips them.
  const quickly = ["--max-semi-space-size=64", "--import=./scripts/optimise-less.js"];
  execFileSync(process.execPath, [...quickly, "node_modules/typescript/bin/tsc", "--noCheck"], { stdio: "inherit" });
  chmodSync("dist/client/bench.js", 0o755);
  const { bundlePackages } = await import("./bundle-packages.js");
  await bundlePackages();

  // Bundling takes seconds, which no run should pay. The bundle must match the worker's SDK, so that is pinned.
  const { bundleWorkflowCode, DefaultLogger } = await import("@temporalio/worker");
  const workflowsPath = `${process.cwd()}/dist/workflows/index.js`;
  const { code } = await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger("ERROR") });
  writeFileSync("dist/workflow-bundle.js", code);

  await bundlePage();
  writeFileSync(STAMP, stamp);
}

// Every leaderboard.html holds a copy of these two files, so the script carries the licences of what is in it.
async function bundlePage() {
  const { build } = await import("esbuild");
  const { appendLicences } = await import("./bundle-packages.js");
  const browser = "src/report/page/browser";
  const { metafile } = await build({
    entryPoints: [`${browser}/main.tsx`, `${browser}/styles/main.css`],
    entryNames: "[name]",
    outdir: "dist/page",
    bundle: true,
    minify: true,
    metafile: true,
    target: "es2023",
  });
  appendLicences("dist/page/main.js", metafile);
}
