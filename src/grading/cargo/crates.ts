/** Fetches and compiles crates once for a machine, in a form that cargo takes for its own earlier work. */
import { buffer } from "node:stream/consumers";
import { parse, stringify } from "smol-toml";
import { extract } from "tar-stream";
import { z } from "zod";
import { BrokenProgram, UsageError } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { Caps } from "../../domain/settings.ts";
import { excerpt } from "../../domain/text/display.ts";
import { imageFiles } from "../../sandbox/image-files.ts";
import { fingerprint } from "../../store/hash.ts";
import type { RunRecords } from "../../store/run-records.ts";
import { compileCratesIn, fetchCrates } from "../build/crate-progress.ts";
import { CAPS_FOR_CRATES } from "../build/crates.ts";
import type { Grader } from "../grader.ts";
import { libraryName } from "../shortcuts/audit-log.ts";
import { describeAbnormalEnd, placed } from "../tool.ts";
import { librariesAskedFor } from "./directives.ts";
import { type Crates, projectFolder, targetFolder } from "./run-cargo.ts";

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
  /** The commands of cargo that should find the crates compiled. `check` serves clippy too. */
  commands?: string[];
}

const STUB = "oxbench-crates";
const MIB = 1 << 20;

/** Call it before taking a box. With `records`, all who work on that run get the same versions. */
export async function prepareCrates(
  grader: Grader,
  needs: CrateNeeds,
  caps: Caps,
  records?: RunRecords,
): Promise<Crates> {
  const lock = await settleLock(grader, needs, records);
  const { seedLock, ...settings } = needs;
  const archive = await grader.cached("compiled-crates", [settings, lock], async () => ({
    content: await compile(grader, needs, lock, caps),
  }));
  requireRoom(archive, caps);
  return { lock, versions: versionsIn(lock), archive, env: needs.env ?? {} };
}

export const lockKeyOf = ({ packages, seedLock }: CrateNeeds): string => fingerprint([packages, seedLock ?? null]);

export async function settleLock(grader: Grader, needs: CrateNeeds, records?: RunRecords): Promise<string> {
  const key = lockKeyOf(needs);
  const settled = await records?.crateLock(key);
  if (settled !== undefined) return settled;
  const resolved = await grader.cached("crate-locks", key, async () => {
    const sources = await fetchSources(grader, needs, needs.seedLock ?? (await imageLibcLock()));
    const lock = await lockIn(sources);
    // The sources of this lock are wanted next, and are at hand.
    await grader.cached("crate-sources", [needs.packages, lock], () => Promise.resolve({ content: sources }));
    return { content: Buffer.from(lock) };
  });
  return records ? records.putCrateLock(key, resolved.toString()) : resolved.toString();
}

function fetchSources(grader: Grader, { packages }: CrateNeeds, lock: string): Promise<Buffer> {
  return fetchCrates(grader, [...stubWorkspace({ packages }), { path: "Cargo.lock", content: lock }]);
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

async function lockIn(tar: Buffer): Promise<string> {
  const members = extract();
  members.end(tar);
  for await (const member of members) {
    if (member.header.name === "Cargo.lock") return (await buffer(member)).toString();
    member.resume();
  }
  throw new Error("The crates were fetched without a Cargo.lock.");
}

/** The system's libraries that the crates' own build scripts link. */
export async function librariesOfCrates({ archive }: Crates): Promise<string[]> {
  const members = extract();
  members.end(archive);
  const lines: string[] = [];
  for await (const member of members) {
    if (/^target\/\w+\/build\/[^/]+\/output$/.test(member.header.name))
      lines.push(...(await buffer(member)).toString().split("\n"));
    else member.resume();
  }
  return librariesAskedFor(lines).map(({ name }) =>
    libraryName(name.startsWith(":") ? name.slice(1) : `lib${name}.so`),
  );
}

/** Cargo judges freshness by comparing times. With one time for all, no clock of another machine can upset that. */
const COMPILE = `
set -e
cd .. && tar -xf sources.tar && rm sources.tar && mkdir .cargo && mv vendor.toml .cargo/config.toml && cd project
for command; do cargo $command --offline --quiet; done
tar -cf ../crates.tar --mtime=@1000000000 -C .. .cargo vendor target`;

async function compile(grader: Grader, needs: CrateNeeds, lock: string, given: Caps): Promise<Buffer> {
  const names = Object.entries(versionsIn(lock)).map((pair) => pair.join(" "));
  if (names.length > 0) grader.notify(`Compiling ${names.join(", ")} (once for this machine).`);
  const sources = await grader.cached("crate-sources", [needs.packages, lock], async () => ({
    content: await fetchSources(grader, needs, lock),
  }));
  const { commands = ["build --release", "check --release"] } = needs;
  const caps = { ...given, ...CAPS_FOR_CRATES };
  return grader.pool.withBox({ caps, signal: grader.stopping }, async (box) => {
    const [cwd, archivePath] = [projectFolder(box.paths), `${box.paths.work}/crates.tar`];
    const stubs = placed([...stubWorkspace(needs), { path: "Cargo.lock", content: lock }], cwd);
    const env = { ...needs.env, CARGO_TARGET_DIR: targetFolder(box.paths) };
    const result = await compileCratesIn(grader, box, caps, {
      files: [...stubs, { path: `${box.paths.work}/sources.tar`, content: sources }],
      command: { program: "sh", args: ["-c", COMPILE, "sh", ...commands], env },
      cwd,
      collect: [archivePath],
    });
    if (result.code !== 0) {
      const log = result.stderr.toString();
      const fromFirstError = excerpt(log.slice(Math.max(0, log.search(/^error/m))).trim(), 2000);
      const cause = describeAbnormalEnd(result, caps.buildTimeoutSecs) ?? fromFirstError;
      throw new BrokenProgram(`The crates ${names.join(", ")} do not build: ${cause}`);
    }
    const archive = result.collected.get(archivePath);
    if (!archive) throw new BrokenProgram(`The crates ${names.join(", ")} are over the limit of 256 MiB, compiled.`);
    return archive;
  });
}

/** A box holds them twice in memory, and briefly three times. A translation must not fail for room that they took. */
function requireRoom(archive: Buffer, { diskMb, memoryMb }: Caps): void {
  const size = Math.ceil(archive.length / MIB);
  if (2 * size <= diskMb && 6 * size <= memoryMb) return;
  throw new UsageError(
    `The crates take ${size} MiB, compiled. In bench.toml's [caps], give disk_mb at least ${2 * size} and memory_mb at least ${6 * size}.`,
  );
}
