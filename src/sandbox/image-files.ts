import { readdir, readFile } from "node:fs/promises";
import { posix } from "node:path";
import { byPath, type File } from "../domain/files.ts";
import { execute } from "../host/commands.ts";
import { packagePath } from "../host/paths.ts";
import { FolderStore } from "../store/folder-store.ts";

/** Nothing in the image is made from these, so a change to them must not build it again. */
const LEFT_OUT = ["target", "tests", "examples"];

/** Unless it is told to respect it, `cargo vendor` ignores a mirror in cargo's configuration. */
export const VENDOR_COMMAND = "cargo vendor --locked --respect-source-config > vendor.toml";

/** The files of a folder in images/, relative to it and in a fixed order. */
export async function imageFiles(folder = "."): Promise<File[]> {
  const read = async (below: string): Promise<File[]> => {
    const entries = await readdir(packagePath("images", folder, below), { withFileTypes: true });
    const sources = entries.filter(({ name }) => !LEFT_OUT.includes(name) && !name.startsWith("."));
    const found = sources.map(async (entry) => {
      const path = posix.join(below, entry.name);
      if (entry.isDirectory()) return read(path);
      const content = await readFile(packagePath("images", folder, path), "utf8");
      // A checkout with Windows line ends must give the same image.
      return [{ path, content: content.replaceAll("\r\n", "\n") }];
    });
    return (await Promise.all(found)).flat();
  };
  return (await read(".")).sort(byPath);
}

/** A copy of images/ to build in. `vendored` adds the crates, fetched by the machine's cargo. */
export async function writeImageSources(folder: string, { vendored }: { vendored: boolean }): Promise<void> {
  for (const { path, content } of await imageFiles())
    await new FolderStore(folder).put(path, content, { expendable: true });
  if (vendored) await execute("sh", ["-c", VENDOR_COMMAND], { cwd: folder });
}
