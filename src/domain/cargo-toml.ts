/** The one reader of Cargo.toml, for runners, CRUST-bench and translations. Each extends the schema as it needs. */
import { parse } from "smol-toml";
import { z } from "zod";

const Names = z.array(z.string());
const Table = z.record(z.string(), z.unknown());

/** Any other key is dropped. Those of a translation's local dependencies reach cargo, so add none that is unsafe. */
const DependencySpec = z.object({
  version: z.string().optional(),
  features: Names.optional(),
  "default-features": z.boolean().optional(),
  default_features: z.boolean().optional(),
  optional: z.boolean().optional(),
  package: z.string().optional(),
  path: z.string().optional(),
  git: z.string().optional(),
  branch: z.string().optional(),
  tag: z.string().optional(),
  rev: z.string().optional(),
  registry: z.string().optional(),
  workspace: z.boolean().optional(),
});
export type DependencySpec = z.infer<typeof DependencySpec>;

export const DependencySpecs = z.record(
  z.string(),
  z.preprocess((spec) => (typeof spec === "string" ? { version: spec } : spec), DependencySpec),
);
export type DependencySpecs = z.infer<typeof DependencySpecs>;

/** Leaves out `dev-dependencies`, which only a crate's own tests need. */
const DependencyTables = z.object({
  dependencies: DependencySpecs.optional(),
  "build-dependencies": DependencySpecs.optional(),
});
export type DependencyTables = z.infer<typeof DependencyTables>;

const Target = z.looseObject({ name: z.string().optional(), path: z.string().optional() });

/** A value that the workspace sets. */
export const Inherited = z.object({ workspace: z.literal(true) });

export const WorkspaceTable = z.object({
  members: Names.default([]),
  exclude: Names.default([]),
  "default-members": Names.optional(),
  resolver: z.string().optional(),
  package: Table.optional(),
  dependencies: DependencySpecs.default({}),
  lints: Table.optional(),
});

export const CargoToml = DependencyTables.extend({
  package: z.looseObject({ name: z.string().regex(/^[\p{L}\p{N}_-]+$/u, "is not a crate's name") }).optional(),
  lib: Target.optional(),
  bin: z.array(Target).optional(),
  features: z.record(z.string(), Names).optional(),
  target: z.record(z.string(), DependencyTables).optional(),
  lints: Table.optional(),
  patch: z.record(z.string(), DependencySpecs).optional(),
  workspace: WorkspaceTable.optional(),
});
export type CargoToml = z.infer<typeof CargoToml>;

export const CargoTomlWithTests = CargoToml.extend({
  test: z.array(Target).optional(),
  "dev-dependencies": DependencySpecs.optional(),
});

/** Throws a `TomlError` or a `ZodError`. */
export function parseCargoToml<T>(text: string, schema: z.ZodType<T>): T {
  return schema.parse(parse(text.replace(/^\uFEFF/, "")));
}

export interface Dependency {
  /** That by which the crate's code knows it. */
  name: string;
  table: keyof DependencyTables;
  /** As in `[target.<platform>.dependencies]`. */
  platform?: string;
  spec: DependencySpec;
}

/** For any platform, and for the build script too. */
export function listDependencies(manifest: DependencyTables & Pick<CargoToml, "target">): Dependency[] {
  const platforms = [[undefined, manifest] as const, ...Object.entries(manifest.target ?? {})];
  return platforms.flatMap(([platform, tables]) =>
    (["dependencies", "build-dependencies"] as const).flatMap((table) =>
      Object.entries(tables[table] ?? {}).map(([name, spec]) => ({ name, table, platform, spec })),
    ),
  );
}

/** What `workspace = true` comes to. A member can add features and turn the default ones on, but not off. */
export function inheritDependency(own: DependencySpec, ofWorkspace: DependencySpec): DependencySpec {
  const features = [...new Set([...(ofWorkspace.features ?? []), ...(own.features ?? [])])];
  return {
    ...ofWorkspace,
    ...(own.optional && { optional: true }),
    ...(own["default-features"] && { "default-features": true }),
    ...(features.length > 0 && { features }),
  };
}

const RustflagsTable = z.object({ rustflags: z.union([z.string(), z.array(z.string())]).optional() });
/** The flags for rustc in a `.cargo/config.toml`. */
export const CompilerFlags = z.object({
  build: RustflagsTable.optional(),
  target: z.record(z.string(), RustflagsTable).optional(),
});
