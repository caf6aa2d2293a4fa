/** Runs cargo on a project, offline, in a box: to build it, or to ask the compiler about it. */
import { posix } from "node:path";
import { quote } from "shlex";
import type { File } from "../../domain/files.ts";
import type { Box, JobResult, Paths, Placement } from "../../sandbox/sandbox.ts";
import {
  type CompileFailure,
  findingsFolder,
  type Inspected,
  type Inspection,
  inspectionScripts,
  readCompileErrors,
} from "../build/rustc.ts";
import { collectedUnder, executableFile, placed, runTool } from "../tool.ts";

export interface Crates {
  lock: string;
  /** Of those that are named directly. */
  versions: Record<string, string>;
  /** A tar of `.cargo/`, `vendor/` and `target/`, which lie beside the project. */
  archive: Buffer;
  env: Record<string, string>;
  /** The folder of the project that has the lock file, and where cargo runs. By default its top. */
  root?: string;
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
  /** Both are shell, run in cargo's folder. `after` runs only if cargo succeeds. */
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
const script = ({ keepWarnings, before = "", after = "" }: CargoJob, work: string) => `
tar -xf "$TMPDIR/crates.tar" -C ${work} && rm "$TMPDIR/crates.tar" || exit ${NOT_UNPACKED}
${before}
{ cargo "$@" && : > ${work}/succeeded; } | ${keepWarnings ? "cat" : DROP_WARNINGS}
test -e ${work}/succeeded || exit 1
find ${work}/target -path '*/deps/*.d' -newer ${work}/vendor -exec awk 'FNR == 1 { print "" } /:$/ && !/^# /' {} + > ${work}/sources
${after}`;

export async function runCargo(box: Box, crates: Omit<Crates, "versions">, job: CargoJob): Promise<CargoResult> {
  const { paths } = box;
  const cwd = posix.join(projectFolder(paths), crates.root ?? ".");
  const [lockPath, sourcesPath] = [`${cwd}/Cargo.lock`, `${paths.work}/sources`];
  const [subcommand = "", ...rest] = job.args;
  const result = await runTool(box, {
    files: [
      ...placed(job.files, projectFolder(paths)),
      { path: lockPath, content: crates.lock },
      { path: `${paths.tmp}/crates.tar`, content: crates.archive },
      ...(job.extra ?? []),
    ],
    command: {
      program: "sh",
      args: ["-c", script(job, quote(paths.work)), "sh", subcommand, "--offline", "--message-format=json", ...rest],
      env: { ...crates.env, ...job.env, CARGO_TARGET_DIR: targetFolder(paths) },
    },
    cwd,
    collect: [lockPath, sourcesPath, ...(job.collect ?? [])],
    audit: job.audit,
  });
  if (result.code === NOT_UNPACKED) throw new Error(`The crates cannot be unpacked: ${result.stderr.toString()}`);
  const compiledFiles = filesListed(result.collected.get(sourcesPath)?.toString() ?? "", paths, cwd);
  return { ...result, lock: result.collected.get(lockPath)?.toString(), compiledFiles };
}

/** A paragraph for each crate, with a line `path:` for each file, its root first. */
function filesListed(lists: string, paths: Paths, cwd: string): string[] {
  const project = projectFolder(paths);
  const absolute = (line: string) => posix.resolve(cwd, line.slice(0, -1).replaceAll("\\ ", " "));
  const crates = lists.split("\n\n").map((list) => list.split("\n").filter(Boolean).map(absolute));
  const own = crates.filter(([root]) => !root?.startsWith(`${paths.work}/vendor/`)).flat();
  return [...new Set(own)].map((path) => (path.startsWith(`${project}/`) ? path.slice(project.length + 1) : path));
}

const PROGRESS = /^ +(Compiling|Checking|Fresh|Dirty|Running|Locking|Adding|Updating|Removing|Finished) .*\n/gm;

/** The compiler's errors, or else cargo's own. They name files by their paths in the project. */
export async function cargoFailure(result: JobResult, box: Box): Promise<CompileFailure> {
  const ofCargo = result.stderr
    .toString()
    .replace(PROGRESS, "")
    .replaceAll(`${projectFolder(box.paths)}/`, "")
    .replace(/(process didn't exit successfully): `.*` \(/g, "$1 (");
  const stderr = Buffer.concat([result.stdout, Buffer.from(`\n${ofCargo}`)]);
  return { ok: false, ...(await readCompileErrors({ ...result, stderr }, box)) };
}

/**
 * Shell, for a wrapper of rustc: whether cargo is only asking it something, or is compiling a build script. A crate may
 * take a script's name, but only a script is an executable with no CARGO_BIN_NAME.
 */
const IS_NO_OWN_CRATE = `test -z "\${CARGO_CRATE_NAME-}" ||
  { test -z "\${CARGO_BIN_NAME-}" && case " $* " in *" --crate-type bin "*) ;; *) false ;; esac; }`;

/** Puts a script around each call of rustc on a project's own packages. RUSTFLAGS would compile every crate again. */
function wrappingRustc(paths: Paths, script: string, { root }: Pick<Crates, "root">): Pick<CargoJob, "extra" | "env"> {
  const content = `#!/bin/sh
case "\${CARGO_MANIFEST_DIR-}/" in ${quote(projectFolder(paths))}/*) ;; *) exec "$@" ;; esac
if ${IS_NO_OWN_CRATE}; then exec "$@" --cap-lints allow; fi
${script}
`;
  const wrapper = executableFile(`${paths.work}/.rustc-wrapper`, content);
  // Only a port has packages of its own outside its workspace. Elsewhere `keepLinkable` needs the other variable.
  const variable = root === undefined ? "RUSTC_WORKSPACE_WRAPPER" : "RUSTC_WRAPPER";
  return { extra: [wrapper], env: { [variable]: wrapper.path } };
}

/** Macros run in the build, and are no part of what it makes. A shared library must stay movable. */
export function withOwnFlags(
  paths: Paths,
  flags: string[],
  crates: Pick<Crates, "root"> = {},
): Pick<CargoJob, "extra" | "env"> {
  const script = `case " $* " in
*" --crate-type proc-macro "*) exec "$@" --cap-lints allow ;;
*" --crate-type bin "*) movable= ;;
*) movable=-Crelocation-model=pic ;;
esac
RUSTC_BOOTSTRAP=1 exec "$@" --cap-lints allow ${flags.join(" ")} $movable`;
  return wrappingRustc(paths, script, crates);
}

/** `args` are those that `cargo build` had. */
export async function inspectWithCargo(
  box: Box,
  crates: Crates,
  { files, args }: Pick<CargoJob, "files" | "args">,
  inspection: Inspection,
): Promise<Inspected> {
  const { eachCrate, afterwards } = inspectionScripts(box.paths, inspection);
  const folder = findingsFolder(box.paths);
  const wrapping = wrappingRustc(box.paths, `"$@" --cap-lints allow && ${eachCrate}`, crates);
  const job = { files, args: ["check", ...args], ...wrapping, after: afterwards, collect: [folder] };
  const result = await runCargo(box, crates, job);
  return result.code === 0 ? { findings: collectedUnder(result, folder) } : cargoFailure(result, box);
}
