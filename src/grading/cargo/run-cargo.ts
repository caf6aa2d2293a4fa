/** Runs cargo on a project, offline, in a box: to build it as the official runner does, or to ask the compiler about it. */
import { posix } from "node:path";
import { quote } from "shlex";
import { binaryNameOf, DRIVER, libraryCrateName } from "../../domain/crate.ts";
import type { File } from "../../domain/files.ts";
import type { VectorProgram } from "../../domain/program.ts";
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

type Built = { ok: true; binary: Buffer; result: CargoResult } | (CompileFailure & { result: CargoResult });

/** `otherNames` are further files of `target/release` that will do, if the task's own is not built. */
export async function buildWithCargo(
  box: Box,
  crates: Crates,
  program: VectorProgram,
  job: Omit<CargoJob, "args">,
  otherNames: string[] = [],
): Promise<Built> {
  if (program.type === "drop-in") return buildOneLibrary(box, crates, { ...job, args: ["build", "--release"] });
  const release = `${targetFolder(box.paths)}/release`;
  const output = `${box.paths.work}/output`;
  const candidates = [...officialPaths(program), ...otherNames].map((path) => quote(`${release}/${path}`));
  const after = `for file in ${candidates.join(" ")}; do if test -f "$file"; then exec mv "$file" ${quote(output)}; fi; done`;
  const result = await runCargo(box, crates, { ...job, args: ["build", "--release"], after, collect: [output] });
  if (result.code !== 0) return { ...(await cargoFailure(result, box)), result };
  const binary = result.collected.get(output);
  return binary ? { ok: true, binary, result } : { ok: false, errors: notBuilt(program), codes: [], result };
}

/** Runs a job of `cargo build`, and gives the executables and shared libraries that it was asked for, by name. */
export async function buildOutputs(box: Box, crates: Crates, job: CargoJob) {
  const [release, folder] = [`${targetFolder(box.paths)}/release`, `${box.paths.work}/outputs`];
  const move = `find ${quote(release)} -maxdepth 1 -type f -perm -u+x -exec mv {} ${quote(folder)} ';'`;
  const after = `${job.after ?? ""}\nmkdir ${quote(folder)} && ${move}`;
  const result = await runCargo(box, crates, { ...job, after, collect: [folder, ...(job.collect ?? [])] });
  return { result, outputs: collectedUnder(result, folder) };
}

export const isSharedLibrary = (name: string): boolean => name.endsWith(".so");

export const NO_CDYLIB =
  '`cargo build --release` succeeds, but yields no shared library. Cargo.toml needs a [lib] with crate-type = ["cdylib"].';

async function buildOneLibrary(box: Box, crates: Crates, job: CargoJob): Promise<Built> {
  const { result, outputs } = await buildOutputs(box, crates, job);
  if (result.code !== 0) return { ...(await cargoFailure(result, box)), result };
  const libraries = [...outputs].filter(([name]) => isSharedLibrary(name));
  const [only] = libraries;
  if (only && libraries.length === 1) return { ok: true, binary: only[1], result };
  const names = libraries.map(([name]) => name).sort();
  const several = `\`cargo build --release\` yields ${names.join(" and ")}. Only one package may be a cdylib.`;
  return { ok: false, errors: only ? several : NO_CDYLIB, codes: [], result };
}

/** Cargo cannot spell every library's name, so its nearest spellings count too. */
function officialPaths(program: VectorProgram): string[] {
  const wanted = binaryNameOf(program);
  if (program.type !== "library") return [wanted];
  const names = new Set([wanted, wanted.replaceAll("-", "_"), `lib${libraryCrateName(program)}.so`]);
  return [...names].flatMap((name) => [name, `deps/${name}`]);
}

function notBuilt(program: VectorProgram): string {
  const remedy =
    program.type === "library"
      ? `a [lib] with name = "${libraryCrateName(program)}" and crate-type = ["cdylib"]`
      : `a [[bin]] with name = "${DRIVER}"`;
  return `\`cargo build --release\` succeeds, but yields no ${binaryNameOf(program)}. Cargo.toml needs ${remedy}.`;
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
