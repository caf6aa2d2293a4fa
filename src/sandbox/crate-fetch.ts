/** `cargo vendor` reads manifests and downloads. It runs no build script, macro or other code of a crate. */
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { BrokenProgram, messageOf } from "../domain/fault.ts";
import { bytesOf, type File } from "../domain/files.ts";
import { execute } from "../host/commands.ts";
import { inScratchFolder } from "../host/paths.ts";
import type { Progress } from "../host/progress.ts";
import { FolderStore } from "../store/folder-store.ts";
import type { BackendBox } from "./sandbox.ts";

const PORT_FOLDER = "oxbench-port";
const PORT_ROOT_FILE = "oxbench-port-root";

/** What to fetch with, for files whose workspace is in the folder `root`, and whose every feature may be wanted. */
export function asPortToFetch(files: File[], root: string): File[] {
  const moved = files.map((file) => ({ ...file, path: `${PORT_FOLDER}/${file.path}` }));
  return [...moved, { path: PORT_ROOT_FILE, content: `${PORT_FOLDER}/${root}` }];
}

/**
 * Cargo wants the manifest of every platform's crates, but the code of only this one's. The rest is dropped: for the
 * newer cando2 it is mostly Windows bindings, and more than a box will hand back.
 */
const SCRIPT = `
set -e
mkdir vendor
root=. features=
if test -d ${PORT_FOLDER}; then root=$(cat ${PORT_ROOT_FILE}) features=--all-features; fi
cargo vendor --manifest-path "$root/Cargo.toml" --versioned-dirs --respect-source-config > vendor.toml
cargo tree --manifest-path "$root/Cargo.toml" --offline --workspace $features --edges normal,build --prefix none > tree
sed 's/ v/-/; s/ .*//; s|^|vendor/|' tree > needed
for crate in vendor/*; do
  if test -d "$crate" && ! grep -qxF "$crate" needed; then
    find "$crate" -type f ! -name Cargo.toml ! -name .cargo-checksum.json -delete
    mkdir -p "$crate/src" && : > "$crate/src/lib.rs"
  fi
done
tar -cf vendor.tar vendor vendor.toml -C "$root" Cargo.lock`;

/** Such a file can name a program for this machine's cargo to run, and the files may be from anyone's run. */
const NAMES_TOOLS = /(^|\/)(\.cargo\/|rust-toolchain(\.toml)?$)/i;

export function fetchWithMachineCargo(files: File[], progress?: Progress): Promise<Buffer> {
  return inScratchFolder(async (folder) => {
    for (const file of files.filter(({ path }) => !NAMES_TOOLS.test(path))) {
      await new FolderStore(folder).put(file.path, bytesOf(file), { expendable: true });
    }
    await execute("sh", ["-c", SCRIPT], { cwd: folder, onLine: progress }).catch((error: unknown) => {
      throw fetchError(messageOf(error));
    });
    return readFile(join(folder, "vendor.tar"));
  });
}

/** `config` is the `.cargo` folder to fetch with. It stays out of what is handed back. */
export async function fetchInNetworkedBox(
  box: BackendBox,
  files: File[],
  config: File[],
  proxies: Record<string, string>,
): Promise<Buffer> {
  const cwd = `${box.paths.work}/crates`;
  const { collected, stderr } = await box.run({
    files: [...files, ...config].map((file) => ({ path: `${cwd}/${file.path}`, content: bytesOf(file) })),
    command: { program: "sh", args: ["-c", SCRIPT], env: proxies },
    cwd,
    timeoutSecs: 1800,
    outputLimit: 1 << 24,
    collect: [`${cwd}/vendor.tar`],
  });
  const tar = collected.get(`${cwd}/vendor.tar`);
  if (!tar) throw fetchError(stderr.toString());
  return tar;
}

function fetchError(output: string): Error {
  const refused = output.search(/no matching package|failed to select a version|failed to (parse|load) manifest/);
  if (refused < 0)
    return new Error(`Crates could not be fetched: ${output.slice(Math.max(0, output.indexOf("error"))).trim()}`);
  // The package that asked is a stand-in of ours, in a folder that differs each time.
  const cause = output
    .slice(refused)
    .replace(/^.*required by package `\S+ v0\.0\.0 \(.*\n?/gm, "")
    .trim();
  return new BrokenProgram(`Cargo.toml names crates that cannot be had: ${cause}`);
}
