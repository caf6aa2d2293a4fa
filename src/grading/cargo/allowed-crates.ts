/** The crates that a run lets its projects use: `libc`, and those of `--crates`. */
import { BrokenProgram, messageOf, UsageError } from "../../domain/fault.ts";
import type { Settings } from "../../domain/settings.ts";
import { findCommand } from "../../host/commands.ts";
import { fetchWithMachineCargo } from "../../sandbox/crate-fetch.ts";
import type { RunRecords } from "../../store/run-records.ts";
import type { Grader } from "../grader.ts";
import { type CrateNeeds, getLockKey, prepareCrates, stubWorkspace, versionsIn } from "./crates.ts";

/** Their purpose is to compile C, so `--crates` cannot allow them. */
export const COMPILE_C = ["cc", "gcc", "cmake", "autotools", "cpp_build", "cxx-build", "inline-c", "tcc", "libtcc"];

/** By crate. */
export type Features = Record<string, string[]>;

/** From each crate of `--crates` to the versions of it that will do. */
export function addedCrates({ crates = [] }: Pick<Settings, "crates">): Record<string, string> {
  const pairs = crates.map((spec) => spec.split("@")).map(([name = "", version = "*"]) => [name, version] as const);
  return Object.fromEntries(pairs.filter(([name]) => !COMPILE_C.includes(name)));
}

export function allowedCrates(settings: Pick<Settings, "crates">, features: Features = {}): CrateNeeds {
  const requirements = Object.entries({ libc: "0.2", ...addedCrates(settings) });
  const specs = requirements.map(([name, version]) => [name, { version, features: features[name] ?? [] }] as const);
  return { packages: [{ dependencies: Object.fromEntries(specs) }] };
}

/** Fetches and compiles them before anything is paid for. */
export async function requireAllowedCrates(grader: Grader, settings: Settings, records?: RunRecords): Promise<void> {
  if (!settings.project) return;
  await prepareCrates(grader, allowedCrates(settings), records).catch((error: unknown) => {
    throw grader.stopping.aborted ? error : refusal(settings, error);
  });
}

/** `--crates` with the versions that the run has settled on, such as `rand@0.8.5`. */
export async function settledCrates(settings: Settings, records: RunRecords): Promise<string[] | undefined> {
  const lock = settings.crates && (await records.crateLock(getLockKey(allowedCrates(settings))));
  if (lock === undefined) return settings.crates;
  const { libc, ...versions } = versionsIn(lock);
  return Object.entries(versions).map(([name, version]) => `${name}@${version}`);
}

/** For a `bench` that hands its run to a cluster, and so has no sandbox. Without cargo it leaves that to the workers. */
export async function requireCratesToExist(settings: Settings): Promise<void> {
  if (!settings.crates || !findCommand("cargo")) return;
  await fetchWithMachineCargo(stubWorkspace(allowedCrates(settings))).catch((error: unknown) => {
    // The workers may reach a registry that this machine does not.
    if (error instanceof BrokenProgram) throw refusal(settings, error);
  });
}

function refusal({ crates }: Settings, error: unknown): UsageError {
  const cause = messageOf(error).replace(/^Cargo\.toml names crates that cannot be had: /, "");
  return new UsageError(`${crates ? `--crates ${crates.join(",")}` : "The crate libc"} cannot be used. ${cause}`);
}
