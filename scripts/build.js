// Compiles src/ into dist/, unless dist/ was made from the same sources.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  appendFileSync,
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const STAMP = "dist/.sources";
const sources = readdirSync("src", { recursive: true }).map((name) => `src/${name}`);
const hash = createHash("sha256");
const settings = ["package.json", "package-lock.json", "tsconfig.json", "scripts/build.js"];
for (const path of [...sources.sort(), ...settings]) {
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) hash.update(path).update(readFileSync(path));
}
const stamp = hash.digest("hex");

if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== stamp) {
  console.error("Compiling.");
  rmSync("dist", { recursive: true, force: true });
  // `npm run check` checks the types; this only strips them.
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "--noCheck"], { stdio: "inherit" });
  chmodSync("dist/client/bench.js", 0o755);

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

/** Ends a bundle with the licence of each package that esbuild put in it. */
function appendLicences(file, metafile) {
  const used = Object.entries(metafile.outputs[file].inputs).filter(([, { bytesInOutput }]) => bytesInOutput > 0);
  const folders = used.flatMap(([path]) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  for (const folder of new Set(folders)) {
    const name = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    if (!name) throw new Error(`${folder} has no licence file, so it cannot be bundled into ${file}.`);
    // A browser hashes the page's script after turning CRLF into LF, and the page's policy names that hash.
    const licence = readFileSync(`${folder}/${name}`, "utf8").replaceAll("\r", "");
    appendFileSync(file, `/* ${folder.replace(/.*node_modules\//, "")}\n${licence}*/\n`);
  }
}
