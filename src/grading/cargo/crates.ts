/** Fetches and compiles crates once for a machine. */
import { buffer } from "node:stream/consumers";
import { quote } from "shlex";
import { parse, stringify } from "smol-toml";
import { extract } from "tar-stream";
import { z } from "zod";
import { BrokenProgram, UsageError } from "../../domain/fault.ts";
import { type File, MIB } from "../../domain/files.ts";
import type { CrateSet } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import { excerpt } from "../../domain/text/display.ts";
import { withProgress } from "../../host/progress.ts";
import { imageFiles } from "../../sandbox/image-files.ts";
import { type Box, CONFINED_PATHS, type Paths } from "../../sandbox/sandbox.ts";
import { fingerprint } from "../../store/hash.ts";
import type { RunRecords } from "../../store/run-records.ts";
import type { Grader } from "../grader.ts";
import { libraryName } from "../shortcuts/audit-log.ts";
import { getLibraryFileName } from "../shortcuts/expanded-code.ts";
import { listRequestedLibraries } from "./directives.ts";
import { keepLinkable, type LinkableFiles, linkableFolder } from "./linkable.ts";
import { cargoFailure, type CargoJob, type Crates, runCargo } from "./run-cargo.ts";

export type Table = Record<string, unknown>;

/** All that decides how crates are compiled. Where a project differs from it, cargo compiles them again in its box. */
export interface CrateNeeds {
  /** For each local package, the tables of its manifest that name crates. None may have a `path`. */
  packages: Table[];
  /** A Cargo.lock whose versions are kept where they fit. By default, only the image's `libc`. */
  seedLock?: string;
  /** The root manifest's `[profile]`. */
  profile?: Table;
  /** The project's `.cargo/config.toml`. */
  config?: string;
  env?: Record<string, string>;
  /** Those that `cargo build` will have. By default, `--release`. */
  buildArgs?: string[];
}

const STUB = "oxbench-crates";
export const ARCHIVE = "crates.tar";
/** The newer cando2 alone has a hundred dependencies: far more than the caps for a translation allow. */
const CAPS_FOR_CRATES = { diskMb: 3072, memoryMb: 6144, processes: 2048, buildTimeoutSecs: 3600 };

/**
 * In a form that cargo takes for its own earlier work. Call it before taking a box. With `records`, all who work on
 * that run get the same versions.
 */
export async function prepareCrates(grader: Grader, needs: CrateNeeds, records?: RunRecords): Promise<Crates> {
  const lock = await settleLock(grader, needs, records);
  const { buildArgs = ["--release"] } = needs;
  // Cargo judges freshness by comparing times. With one time for all, no clock of another machine can upset that.
  const pack = `tar -cf ../${ARCHIVE} --mtime=@1000000000 -C .. .cargo vendor target`;
  const job = {
    files: stubWorkspace(needs),
    args: ["build", ...buildArgs],
    env: needs.env,
    // What `check` compiles serves clippy too.
    after: `${["cargo check", ...buildArgs, "--offline"].join(" ")} && ${pack}`,
  };
  const names = `the crates ${listVersions(versionsIn(lock))}`;
  const archive = await compileCrates(grader, names, withLock(needs, lock), () => job);
  requireRoom(archive, grader.caps);
  return { lock, versions: versionsIn(lock), archive, env: needs.env ?? {} };
}

export const getLockKey = ({ packages, seedLock }: CrateNeeds): string => fingerprint([packages, seedLock ?? null]);

export async function settleLock(grader: Grader, needs: CrateNeeds, records?: RunRecords): Promise<string> {
  const key = getLockKey(needs);
  const settled = await records?.crateLock(key);
  if (settled !== undefined) return settled;
  const seed = needs.seedLock ?? (await imageLibcLock());
  const resolved = await grader.cachedForSandbox("crate-locks", withLock(needs, seed), async () => {
    const sources = await fetchCrates(grader, withLock(needs, seed));
    const lock = await lockIn(sources);
    // The sources of this lock are wanted next, and are at hand.
    await grader.cachedForSandbox("crate-sources", withLock(needs, lock), () => Promise.resolve(sources));
    return Buffer.from(lock);
  });
  return records ? records.putCrateLock(key, resolved.toString()) : resolved.toString();
}

const withLock = ({ packages }: CrateNeeds, lock: string): File[] => [
  ...stubWorkspace({ packages }),
  { path: "Cargo.lock", content: lock },
];

function fetchCrates({ notify, pool }: Grader, workspace: File[]): Promise<Buffer> {
  return withProgress(notify, "Fetching crates", (progress) => pool.sandbox.fetchCrates(workspace, progress));
}

/** A runner's crates, which serve every runner that names the same. Call it before taking a box. */
export async function prepareRunnerCrates(grader: Grader, set: CrateSet): Promise<LinkableFiles> {
  const bundled = set.needsBundledCando2 ? await imageFiles("cando2") : [];
  const workspace = [...set.files, ...bundled.map((file) => ({ ...file, path: `crates/cando2/${file.path}` }))];
  const makeJob = (paths: Paths) =>
    keepLinkable(paths, "dependencies", {
      files: workspace.filter(({ path }) => path !== "Cargo.lock"),
      args: ["build", "--release"],
      env: { RUSTFLAGS: "--cap-lints allow" },
      // Naming the target keeps the crates that only macros need apart, so they are left behind.
      before: 'export CARGO_BUILD_TARGET="$(rustc --print host-tuple)"',
      after: `cd "${linkableFolder(paths)}" && tar -cf ../${ARCHIVE} *`,
    });
  const archive = await compileCrates(grader, "the crates that the corpus names", workspace, makeJob);
  return Object.fromEntries(await readTar(archive));
}

/** Fetches the crates of `workspace`, runs the job on them, and gives the `ARCHIVE` that it leaves. */
export function compileCrates(
  grader: Grader,
  names: string,
  workspace: File[],
  makeJob: (paths: Paths) => CargoJob,
  root?: string,
): Promise<Buffer> {
  return grader.cachedForSandbox("compiled-crates", [workspace, makeJob(CONFINED_PATHS)], async () => {
    const sources = await grader.cachedForSandbox("crate-sources", workspace, () => fetchCrates(grader, workspace));
    const lock = await lockIn(sources);
    if (lock.includes("\nsource = ")) grader.notify(`Compiling ${names} (once for this machine).`);
    const compile = async (box: Box) => {
      const [job, output] = [makeJob(box.paths), `${box.paths.work}/${ARCHIVE}`];
      const work = quote(box.paths.work);
      const before = `mkdir ${work}/.cargo && mv ${work}/vendor.toml ${work}/.cargo/config.toml\n${job.before ?? ""}`;
      const result = await withProgress(grader.notify, "Compiling crates", () =>
        runCargo(box, { lock, archive: sources, env: {}, root }, { ...job, before, collect: [output] }),
      );
      const archive = result.collected.get(output);
      if (result.code === 0 && archive) return archive;
      const cause =
        result.code === 0 ? "They are over the limit of 256 MiB." : (await cargoFailure(result, box)).errors;
      throw new BrokenProgram(`Compiling ${names} failed. ${excerpt(cause, 2000)}`);
    };
    return grader.withOwnBox(compile, { caps: { ...grader.caps, ...CAPS_FOR_CRATES } });
  });
}

/** Empty packages that need what the real ones will. Resolver 3 prefers versions that this Rust can compile. */
export function stubWorkspace({ packages, profile, config }: CrateNeeds): File[] {
  const members = packages.map((_, index) => `${STUB}-${index}`);
  const stubs = members.flatMap((name, index) => [
    { path: `${name}/Cargo.toml`, content: stringify({ package: { name, edition: "2021" }, ...packages[index] }) },
    { path: `${name}/src/lib.rs`, content: "" },
  ]);
  return [
    { path: "Cargo.toml", content: stringify({ workspace: { members, resolver: "3" }, ...(profile && { profile }) }) },
    ...stubs,
    ...(config === undefined ? [] : [{ path: ".cargo/config.toml", content: config }]),
  ];
}

const Lock = z.object({
  package: z.array(
    z.looseObject({ name: z.string(), version: z.string(), dependencies: z.string().array().optional() }),
  ),
});

/** So that a project has the `libc` that a single file has, and that the toolchain's name gives. */
async function imageLibcLock(): Promise<string> {
  const lock = (await imageFiles()).find(({ path }) => path === "Cargo.lock")?.content ?? "";
  return stringify({ version: 4, package: Lock.parse(parse(lock)).package.filter(({ name }) => name === "libc") });
}

/** Of the crates that are named directly. A lock file gives the version beside the name only if it has several. */
export function versionsIn(lock: string): Record<string, string> {
  const packages = Lock.parse(parse(lock)).package;
  const direct = packages.filter(({ name }) => name.startsWith(STUB)).flatMap(({ dependencies = [] }) => dependencies);
  const pairs = direct.map((entry) => {
    const [name = "", version = packages.find((other) => other.name === name)?.version ?? ""] = entry.split(" ");
    return [name, version] as const;
  });
  return Object.fromEntries(pairs);
}

export function listVersions(versions: Record<string, string>): string {
  const pairs = Object.entries(versions);
  return pairs.map((pair) => pair.join(" ")).join(", ");
}

async function readTar(tar: Buffer, wanted = /./): Promise<Map<string, Buffer>> {
  const members = extract();
  members.end(tar);
  const files = new Map<string, Buffer>();
  for await (const member of members) {
    if (wanted.test(member.header.name)) files.set(member.header.name, await buffer(member));
    else member.resume();
  }
  return files;
}

export async function lockIn(sources: Buffer): Promise<string> {
  const [lock] = (await readTar(sources, /^Cargo\.lock$/)).values();
  if (!lock) throw new Error("The crates were fetched without a Cargo.lock.");
  return lock.toString();
}

/** The system's libraries that the crates' own build scripts link. */
export async function librariesOfCrates({ archive }: Crates): Promise<string[]> {
  const outputs = await readTar(archive, /^target\/\w+\/build\/[^/]+\/output$/);
  const libraries = listRequestedLibraries([...outputs.values()].join("\n").split("\n"));
  return libraries.map(getLibraryFileName).map(libraryName);
}

/** A box holds them twice in memory, and briefly three times. A translation must not fail for room that they took. */
export function requireRoom(archive: Buffer, { diskMb, memoryMb }: Caps): void {
  const size = Math.ceil(archive.length / MIB);
  if (2 * size <= diskMb && 6 * size <= memoryMb) return;
  throw new UsageError(
    `The crates take ${size} MiB, compiled. In bench.toml's [caps], give disk_mb at least ${2 * size} and memory_mb at least ${6 * size}.`,
  );
}
