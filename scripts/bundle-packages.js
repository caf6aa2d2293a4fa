// Copies into dist/ the little that we use of some heavy packages, so that a user need not install them.
import { appendFileSync, readdirSync, readFileSync } from "node:fs";
import { build } from "esbuild";

/**
 * They are devDependencies. Installed, OpenTelemetry brings its logs and metrics in three builds each, envconfig a
 * second copy of Temporal's `proto`, and tar-stream native modules for another runtime than Node.
 */
const BUNDLED = ["@opentelemetry/", "@temporalio/envconfig", "tar-stream"];

const isBundled = (specifier) => BUNDLED.some((name) => specifier.startsWith(name));

/** Rewrites each compiled file that imports one of them. Its other imports stay as they are. */
export async function bundlePackages() {
  const compiled = readdirSync("dist", { recursive: true }).filter((name) => name.endsWith(".js"));
  for (const file of compiled.map((name) => `dist/${name}`)) {
    const imports = readFileSync(file, "utf8").matchAll(/(?:from |import\()"([^"]+)"/g);
    if ([...imports].some(([, specifier]) => isBundled(specifier))) await bundleInto(file);
  }
}

async function bundleInto(file) {
  const keepOtherImports = ({ path, kind, importer }) => {
    const isOurs = kind !== "entry-point" && importer.replaceAll("\\", "/").endsWith(`/${file}`);
    return isOurs && !isBundled(path) ? { path, external: true } : undefined;
  };
  const { metafile } = await build({
    entryPoints: [file],
    outfile: file,
    allowOverwrite: true,
    bundle: true,
    platform: "node",
    format: "esm",
    // Only from a package's ES modules can unused code be left out.
    mainFields: ["module", "main"],
    // The others ask for Node's own modules with `require`.
    banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url);' },
    plugins: [{ name: "keep-other-imports", setup: ({ onResolve }) => onResolve({ filter: /./ }, keepOtherImports) }],
    metafile: true,
  });
  appendLicences(file, metafile);
}

/** Ends a bundle with the licence of each package that esbuild put in it. */
export function appendLicences(file, metafile) {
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
