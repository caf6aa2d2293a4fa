/** Fetches and compiles, once for a machine, the crates that a port's own manifests and lock file name. */
import { posix } from "node:path";
import { quote } from "shlex";
import { BrokenProgram, UsageError } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { PortBuild } from "../../domain/records.ts";
import { asPortToFetch } from "../../sandbox/crate-fetch.ts";
import type { Paths } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import { ARCHIVE, compileCrates, lockIn, requireRoom } from "./crates.ts";
import type { Crates } from "./run-cargo.ts";

const SETTING = /(^|\/)(Cargo\.(toml|lock)|\.cargo\/config\.toml)$/;
/** Where cargo finds a target by itself. */
const USUAL_TARGET = /(^|\/)(build|lib|main|(bin|tests|examples|benches)\/[^/]+)\.rs$/;
/** It compiles as a library, an executable or a build script. */
const EMPTY_TARGET = "#![allow(warnings)]\nfn main() {}\n";

/** `args` are those of `cargo build`. Call it before taking a box. */
export async function preparePortCrates(grader: Grader, files: File[], { root, args }: PortBuild): Promise<Crates> {
  const skeleton = withEmptyTargets(files);
  const makeJob = ({ work }: Paths) => ({
    files: skeleton.filter(({ path }) => path !== posix.join(root, "Cargo.lock")),
    args: ["build", ...args],
    after: [
      `cargo check --offline ${args.map(quote).join(" ")}`,
      `cd ${quote(work)}`,
      // Nothing that was made of the empty targets may pass for the port.
      "find target/release -maxdepth 1 -type f -delete",
      `tar -cf ${ARCHIVE} --mtime=@1000000000 .cargo vendor target Cargo.lock`,
    ].join(" && "),
  });
  const toFetch = asPortToFetch(skeleton, root);
  const archive = await compileCrates(grader, "the port's crates", toFetch, makeJob, root).catch((error: unknown) => {
    throw error instanceof BrokenProgram ? new UsageError(error.message) : error;
  });
  requireRoom(archive, grader.caps);
  return { lock: await lockIn(archive), versions: {}, archive, env: {}, root };
}

/** All that decides how its crates are compiled, so that an edit to its code compiles none of them again. */
function withEmptyTargets(files: File[]): File[] {
  const settings = files.filter(({ path }) => SETTING.test(path));
  const manifests = settings.filter(({ path }) => path.endsWith("Cargo.toml"));
  const isNamed = (path: string) => manifests.some(({ content }) => content.includes(posix.basename(path)));
  const targets = files.filter(({ path }) => path.endsWith(".rs") && (USUAL_TARGET.test(path) || isNamed(path)));
  return [...settings, ...targets.map(({ path }) => ({ path, content: EMPTY_TARGET }))];
}
