/** The machine's own compilers, and what the image would hold, built with them. */
import { existsSync, realpathSync } from "node:fs";
import { mkdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Notify } from "../../domain/events.ts";
import { UsageError } from "../../domain/fault.ts";
import { execute, findCommand } from "../../host/commands.ts";
import { cacheFolder } from "../../host/paths.ts";
import { buildInScratchFolder } from "../../host/progress.ts";
import { fingerprint } from "../../store/hash.ts";
import { findInCache, type Removable } from "../../store/machine-cache.ts";
import { imageFiles, writeImageSources } from "../image-files.ts";

export interface HostToolchain {
  id: string;
  sysroot: string;
  /** The folders of the other commands that jobs call. */
  commandFolders: string[];
}

const COMMANDS = ["cc", "cmake"];
/** The runners' edition needs it. */
export const OLDEST_RUST = 88;

export async function hostToolchain(): Promise<HostToolchain> {
  const missing = ["rustc", ...COMMANDS].filter((command) => !findCommand(command));
  const lacks = (what: string) => new UsageError(`--sandbox host needs ${what}.`);
  if (process.platform !== "linux") throw lacks("Linux. Here, use Docker");
  if (missing.length > 0) throw lacks(`${missing.join(" and ")} on PATH. Install that, or use Docker`);
  const [sysroot = "", rustc = "", cc] = await Promise.all([
    execute("rustc", ["--print", "sysroot"]).then((path) => path.trim()),
    execute("rustc", ["-vV"]),
    execute("cc", ["--version"]),
  ]).catch(() => Promise.reject(lacks("a rustc and a cc that run. With rustup: rustup default stable")));
  if (Number(/^release: 1\.(\d+)/m.exec(rustc)?.[1]) < OLDEST_RUST)
    throw lacks(`Rust 1.${OLDEST_RUST} or later: rustup update`);
  if (!existsSync(join(sysroot, "bin/clippy-driver"))) throw lacks("clippy: rustup component add clippy rustfmt");
  const found = [...COMMANDS, "ninja", "make"].flatMap((command) => findCommand(command) ?? []);
  const commandFolders = [...new Set(found.flatMap((path) => [dirname(path), dirname(realpathSync(path))]))];
  return { id: fingerprint([await imageFiles(), rustc, cc]).slice(0, 12), sysroot, commandFolders };
}

export async function ensureHostTools({ id, sysroot }: HostToolchain, notify: Notify): Promise<string> {
  const tools = cacheFolder("host-tools", id);
  if (existsSync(tools)) return tools;
  notify("Building the sandbox's tools with this machine's Rust (a minute or so, once).");
  const draft = `${tools}.${process.pid}`;
  await mkdir(dirname(tools), { recursive: true });
  await buildInScratchFolder(notify, "Tools", async (cwd, update) => {
    update("fetching crates");
    await writeImageSources(cwd, { vendored: true });
    const { CARGO_TARGET_DIR, CARGO_BUILD_TARGET, RUSTFLAGS, ...env } = process.env;
    const PATH = `${sysroot}/bin:${env.PATH}`;
    await execute("sh", ["install.sh", draft], { cwd, env: { ...env, PATH }, onLine: update });
  });
  // Another process may have finished the same build first.
  await rename(draft, tools).catch(() => rm(draft, { recursive: true, force: true }));
  return tools;
}

/** With the drafts of builds that were killed. */
export async function findOldHostTools({ all }: { all: boolean }): Promise<Removable[]> {
  const current = all ? undefined : await hostToolchain().catch(() => undefined);
  return findInCache("host-tools", ({ name }) => /^[0-9a-f]{12}(\.\d+)?$/.test(name) && name !== current?.id);
}
