/** One command of cargo on a project, offline, in a box. */
import { posix } from "node:path";
import type { File } from "../../domain/files.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box, JobResult, Paths, Placement } from "../../sandbox/sandbox.ts";
import { readCompileErrors, type CompileFailure } from "../build/rustc.ts";
import { placed, runTool } from "../tool.ts";

export interface Crates {
  lock: string;
  /** Of those that are named directly. */
  versions: Record<string, string>;
  /** A tar of `.cargo/`, `vendor/` and `target/`, which lie beside the project. */
  archive: Buffer;
  env: Record<string, string>;
}

export interface CargoJob {
  /** The project, less its Cargo.lock. */
  files: File[];
  /** The subcommand first. */
  args: string[];
  env?: Record<string, string>;
  /** Files outside the project. */
  extra?: Placement[];
  collect?: string[];
  /** Both are shell, run in the project's folder. `after` runs only if cargo succeeds. */
  before?: string;
  after?: string;
  keepWarnings?: boolean;
  audit?: boolean;
}

/** Its standard output is cargo's lines of JSON. */
export interface CargoResult extends JobResult {
  /** With the project's own packages added. */
  lock?: string;
  /** What the compiler read for the project's own packages: relative to the project, or absolute if outside it. */
  compiledFiles: string[];
}

export const projectFolder = ({ work }: Paths): string => `${work}/project`;
export const targetFolder = ({ work }: Paths): string => `${work}/target`;

const NOT_UNPACKED = 125;
/** Thousands of them would pass the limit on output, and fail code that compiles. */
const DROP_WARNINGS = `grep -vF '"rendered":"warning'`;

/** What is unpacked is old, so the lists of sources that are newer are those of this command. */
const script = ({ keepWarnings, before = "", after = "" }: CargoJob) => `
tar -xf "$TMPDIR/crates.tar" -C .. && rm "$TMPDIR/crates.tar" || exit ${NOT_UNPACKED}
${before}
{ cargo "$@" && : > ../succeeded; } | ${keepWarnings ? "cat" : DROP_WARNINGS}
test -e ../succeeded || exit 1
find ../target -path '*/deps/*.d' -newer ../vendor -exec awk 'FNR == 1 { print "" } /:$/ && !/^# /' {} + > ../sources
${after}`;

export async function runCargo(
  box: Box,
  caps: Caps,
  crates: Omit<Crates, "versions">,
  job: CargoJob,
): Promise<CargoResult> {
  const { paths } = box;
  const cwd = projectFolder(paths);
  const [lockPath, sourcesPath] = [`${cwd}/Cargo.lock`, `${paths.work}/sources`];
  const [subcommand = "", ...rest] = job.args;
  const result = await runTool(box, caps, {
    files: [
      ...placed(job.files, cwd),
      { path: lockPath, content: crates.lock },
      { path: `${paths.tmp}/crates.tar`, content: crates.archive },
      ...(job.extra ?? []),
    ],
    command: {
      program: "sh",
      args: ["-c", script(job), "sh", subcommand, "--offline", "--message-format=json", ...rest],
      env: { ...crates.env, ...job.env, CARGO_TARGET_DIR: targetFolder(paths) },
    },
    cwd,
    collect: [lockPath, sourcesPath, ...(job.collect ?? [])],
    audit: job.audit,
  });
  if (result.code === NOT_UNPACKED) throw new Error(`The crates cannot be unpacked: ${result.stderr.toString()}`);
  const compiledFiles = filesListed(result.collected.get(sourcesPath)?.toString() ?? "", paths);
  return { ...result, lock: result.collected.get(lockPath)?.toString(), compiledFiles };
}

/** A paragraph for each crate, with a line `path:` for each file, its root first. */
function filesListed(lists: string, paths: Paths): string[] {
  const project = projectFolder(paths);
  const absolute = (line: string) => posix.resolve(project, line.slice(0, -1).replaceAll("\\ ", " "));
  const crates = lists.split("\n\n").map((list) => list.split("\n").filter(Boolean).map(absolute));
  const own = crates.filter(([root]) => !root?.startsWith(`${paths.work}/vendor/`)).flat();
  return [...new Set(own)].map((path) => (path.startsWith(`${project}/`) ? path.slice(project.length + 1) : path));
}

const PROGRESS = /^ +(Compiling|Checking|Fresh|Dirty|Running|Locking|Adding|Updating|Removing|Finished) .*\n/gm;

/** The compiler's errors, or else cargo's own. They name files by their paths in the project. */
export async function cargoFailure(result: JobResult, box: Box, caps: Caps): Promise<CompileFailure> {
  const ofCargo = result.stderr
    .toString()
    .replace(PROGRESS, "")
    .replaceAll(`${projectFolder(box.paths)}/`, "")
    .replace(/(process didn't exit successfully): `.*` \(/g, "$1 (");
  const stderr = Buffer.concat([result.stdout, Buffer.from(`\n${ofCargo}`)]);
  return { ok: false, ...(await readCompileErrors({ ...result, stderr }, box, caps)) };
}
