/** What cargo would make of a mechanical crate's manifest. */
import { parse, stringify } from "smol-toml";
import { z } from "zod";
import { DRIVER } from "../../domain/crate.ts";
import { BrokenProgram, messageOf } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { CrateSet } from "../../domain/program.ts";

const Target = z.object({ name: z.string().optional(), path: z.string().optional() });
const CargoToml = z.object({
  package: z.object({ name: z.string(), edition: z.string().catch("2015"), build: z.unknown().optional() }),
  lib: Target.optional(),
  bin: z.array(Target).default([]),
  dependencies: z.record(z.string(), z.unknown()).default({}),
});

export interface MechanicalCrate {
  edition: string;
  libraryName: string;
  /** The paths of its roots, where it has them. */
  library?: string;
  binary?: string;
  buildScript?: string;
  /** Absent when the image has all that it needs. */
  crates?: CrateSet;
}

export const IMAGE_CRATES = { libc: "libc", c2rust_bitfields: "c2rust_bitfields" };

export function mechanicalCrate(files: File[]): MechanicalCrate {
  const { package: own, lib, bin, dependencies } = manifestOf(files);
  const first = (...paths: unknown[]) =>
    paths.map((path) => String(path).replace(/^\.\//, "")).find((path) => files.some((file) => file.path === path));
  const driver = bin.find(({ name }) => name === DRIVER) ?? bin[0];
  const inImage = Object.keys(dependencies).every((name) => name.replaceAll("-", "_") in IMAGE_CRATES);
  const needs = {
    package: { name: "dependencies", version: "0.0.0", edition: "2021" },
    lib: { path: "lib.rs" },
    workspace: {},
    dependencies,
  };
  const set = [
    { path: "Cargo.toml", content: stringify(needs) },
    { path: "lib.rs", content: "" },
  ];
  return {
    edition: own.edition,
    libraryName: (lib?.name ?? own.name).replace(/\W/g, "_"),
    library: first(lib?.path, "src/lib.rs", "lib.rs"),
    binary: first(driver?.path, `src/bin/${driver?.name}.rs`, "src/main.rs", "main.rs"),
    buildScript: own.build === false ? undefined : first(own.build, "build.rs"),
    crates: inImage ? undefined : { files: set, needsBundledCando2: false },
  };
}

function manifestOf(files: File[]): z.infer<typeof CargoToml> {
  const text = files.find(({ path }) => path === "Cargo.toml")?.content;
  try {
    return CargoToml.parse(text === undefined ? { package: { name: DRIVER, edition: "2021" } } : parse(text));
  } catch (error) {
    const cause = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
    throw new BrokenProgram(`Cargo.toml cannot be read: ${cause}`);
  }
}
