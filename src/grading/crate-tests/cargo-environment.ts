/** What `cargo test` gives a test besides its library: variables, and a place under `target/`. */
import { CargoToml, CargoTomlWithTests, parseCargoToml } from "../../domain/cargo-toml.ts";
import type { TestedCrate } from "../../domain/program.ts";
import { MANIFEST } from "../../domain/project.ts";
import type { Paths, Placement } from "../../sandbox/sandbox.ts";
import { projectFolder } from "../cargo/run-cargo.ts";

const shippedManifest = ({ data }: TestedCrate) =>
  parseCargoToml(data.find(({ path }) => path === MANIFEST)?.content ?? "", CargoTomlWithTests);

const TEXT_FIELDS = ["description", "homepage", "repository", "license", "license-file", "rust-version", "readme"];
const DEFAULT_READMES = ["README.md", "README.txt", "README"];

/** Set both when a test is compiled and when it runs. */
export function packageVariables(paths: Paths, crate: TestedCrate): Record<string, string> {
  // Only ours has inherited fields resolved, and only the shipped one has those that name files.
  const readme = DEFAULT_READMES.find((name) => crate.data.some(({ path }) => path === name));
  const fields: Record<string, unknown> = {
    readme,
    ...shippedManifest(crate).package,
    ...parseCargoToml(crate.manifest, CargoToml).package,
  };
  const texts = TEXT_FIELDS.map((field) => {
    const value = fields[field];
    return [`CARGO_PKG_${field.toUpperCase().replace("-", "_")}`, typeof value === "string" ? value : ""] as const;
  });
  const [, major = "", minor = "", patch = "", pre = ""] =
    /^(\d+)\.(\d+)\.(\d+)(?:-([^+]*))?/.exec(crate.version) ?? [];
  return {
    CARGO: "cargo",
    CARGO_MANIFEST_DIR: projectFolder(paths),
    CARGO_MANIFEST_PATH: `${projectFolder(paths)}/${MANIFEST}`,
    CARGO_PKG_NAME: crate.name,
    CARGO_PKG_VERSION: crate.version,
    CARGO_PKG_VERSION_MAJOR: major,
    CARGO_PKG_VERSION_MINOR: minor,
    CARGO_PKG_VERSION_PATCH: patch,
    CARGO_PKG_VERSION_PRE: pre,
    CARGO_PKG_AUTHORS: Array.isArray(fields.authors) ? fields.authors.join(":") : "",
    ...Object.fromEntries(texts),
    ...Object.fromEntries(listBinaries(paths, crate).map(({ variable, path }) => [variable, path])),
  };
}

/** For compiling the file `root`. */
export function compilerVariables(paths: Paths, crate: TestedCrate, root: string): Record<string, string> {
  return {
    ...packageVariables(paths, crate),
    CARGO_CRATE_NAME: getCrateName(crate, root),
    CARGO_PRIMARY_PACKAGE: "1",
    CARGO_TARGET_TMPDIR: `${projectFolder(paths)}/target/tmp`,
    ...(isBinary(crate, root) && { CARGO_BIN_NAME: targetName(crate, root) }),
  };
}

/** The crate's own programs, which a test may start by the path in `variable`. */
export function listBinaries(paths: Paths, crate: TestedCrate): { root: string; variable: string; path: string }[] {
  return crate.testRoots
    .filter((root) => isBinary(crate, root))
    .map((root) => {
      const name = targetName(crate, root);
      return { root, variable: `CARGO_BIN_EXE_${name}`, path: `${projectFolder(paths)}/target/debug/${name}` };
    });
}

export const getCrateName = (crate: TestedCrate, root: string): string => targetName(crate, root).replace(/\W/g, "_");

export function testBinaryPath(paths: Paths, crate: TestedCrate, root: string): string {
  return `${projectFolder(paths)}/target/debug/deps/${getCrateName(crate, root)}-${crate.testRoots.indexOf(root)}`;
}

/** A box is given only files, so this stands for the empty folder. */
export const temporaryFolder = (paths: Paths): Placement => ({
  path: `${projectFolder(paths)}/target/tmp/.keep`,
  content: "",
});

const isAt = (root: string, { path }: { path?: string }) => path?.replace(/^\.\//, "") === root;

const isBinary = (crate: TestedCrate, root: string): boolean =>
  root.startsWith("src/bin/") || (shippedManifest(crate).bin ?? []).some((target) => isAt(root, target));

function targetName(crate: TestedCrate, root: string): string {
  const { bin = [], test = [] } = shippedManifest(crate);
  const declared = [...bin, ...test].find((target) => isAt(root, target));
  return declared?.name ?? root.replace(/(\/main)?\.rs$/, "").replace(/.*\//, "");
}
