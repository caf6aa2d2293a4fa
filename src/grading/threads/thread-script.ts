import { fileURLToPath } from "node:url";
import { packagePath } from "../../host/paths.ts";
import { FolderStore } from "../../store/folder-store.ts";
import { sha256 } from "../../store/hash.ts";

/** The file that a thread starts from. */
export async function threadScript(): Promise<string> {
  const beside = (name: string) => fileURLToPath(new URL(name, import.meta.url));
  return import.meta.url.endsWith(".ts") ? compiled(beside("thread-main.ts")) : beside("thread-main.js");
}

/** Tests run the sources as they are, but a thread is plain Node, and Node 20 reads no TypeScript. */
async function compiled(source: string): Promise<string> {
  const { build } = await import("esbuild");
  const { outputFiles } = await build({
    entryPoints: [source],
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    write: false,
  });
  const code = outputFiles.map(({ text }) => text).join("");
  // Below node_modules, from where it finds the packages.
  const cache = new FolderStore(packagePath("node_modules/.cache/oxbench-threads"));
  const name = `${sha256(code)}.mjs`;
  await cache.put(name, code, { expendable: true });
  return `${cache.location}/${name}`;
}
