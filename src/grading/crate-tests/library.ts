/** Builds the library that a crate's tests link to, with cargo. No test, and no data of theirs, is in the box yet. */
import { basename } from "node:path/posix";
import { unzipSync, zipSync } from "fflate";
import { parse, stringify } from "smol-toml";
import type { File } from "../../domain/files.ts";
import type { TestedCrate } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box, Placement } from "../../sandbox/sandbox.ts";
import type { RunRecords } from "../../store/run-records.ts";
import type { Compiled } from "../build/rustc.ts";
import { prepareCrates } from "../cargo/crates.ts";
import { withOwnFlags } from "../cargo/own-flags.ts";
import { cargoFailure, type Crates, runCargo, targetFolder } from "../cargo/run-cargo.ts";
import type { Grader } from "../grader.ts";

/** That of `cargo test`, so overflow and `debug_assert!` are checked. What serves only a debugger or a rebuild is off. */
const PROFILE = { dev: { debug: false, incremental: false } };
/** In the packed library: the arguments that cargo gave rustc for it, and that its tests need too. */
const ARGUMENTS = "arguments";

/** May compile crates, so call it before taking a box. */
export function prepareDependencies(
  grader: Grader,
  { manifest, lock }: TestedCrate,
  caps: Caps,
  records?: RunRecords,
): Promise<Crates> {
  const { dependencies, target, features } = parse(manifest);
  const needs = { ...(dependencies && { dependencies }), ...(target && { target }), ...(features && { features }) };
  return prepareCrates(
    grader,
    { packages: [needs], seedLock: lock, profile: PROFILE, commands: ["build", "check"] },
    caps,
    records,
  );
}

export function withManifest({ manifest }: TestedCrate, sources: File[]): File[] {
  const content = stringify({ ...parse(manifest), profile: PROFILE, workspace: { resolver: "2" } });
  return [{ path: "Cargo.toml", content }, ...sources];
}

/** Its `binary` is the library, packed with the crates that it links to. */
export async function buildLibrary(
  box: Box,
  caps: Caps,
  crates: Crates,
  crate: TestedCrate,
  sources: File[],
  flags?: string[],
): Promise<Compiled> {
  const [built, out] = [`${targetFolder(box.paths)}/debug`, `${box.paths.work}/linkable`];
  const result = await runCargo(box, caps, crates, {
    files: withManifest(crate, sources),
    args: ["build", "--lib", "--verbose"],
    ...(flags && withOwnFlags(box.paths, flags)),
    after: `mkdir "${out}" && mv "${built}/lib${crate.library}.rlib" "${out}" &&
      find "${built}/deps" \\( -name '*.rlib' -links 1 -o -name '*.so' -o -name '*.dylib' \\) -exec mv {} "${out}" \\;`,
    collect: [out],
  });
  const files = [...result.collected].filter(([path]) => path.startsWith(`${out}/`));
  if (result.code !== 0 || files.length === 0) return cargoFailure(result, box, caps);

  // The library is compiled last.
  const invocation =
    result.stderr
      .toString()
      .match(/Running .* --crate-name .*/g)
      ?.at(-1) ?? "";
  const externs = [...invocation.matchAll(/--extern '?(\w+)=[^`]*?\/deps\/([\w-]+)\.(\w+)/g)].map(
    ([, name, file, kind]) => `--extern=${name}=${file}.${kind === "rmeta" ? "rlib" : kind}`,
  );
  const features = [...invocation.matchAll(/--cfg '(feature="[^"]*")'/g)].map(([, feature]) => `--cfg=${feature}`);
  const args = [`--extern=${crate.library}=lib${crate.library}.rlib`, ...externs, ...features];
  const packed = Object.fromEntries(files.map(([path, content]) => [basename(path), content]));
  return {
    ok: true,
    binary: Buffer.from(zipSync({ ...packed, [ARGUMENTS]: Buffer.from(args.join("\n")) }, { level: 0 })),
  };
}

export interface Linkable {
  files: Placement[];
  /** For rustc. */
  args: string[];
}

export function unpackLibrary({ paths }: Box, binary: Buffer): Linkable {
  const folder = `${paths.work}/linkable`;
  const { [ARGUMENTS]: given, ...libraries } = unzipSync(binary);
  const args = Buffer.from(given ?? [])
    .toString()
    .split("\n");
  return {
    files: Object.entries(libraries).map(([name, data]) => ({ path: `${folder}/${name}`, content: Buffer.from(data) })),
    args: [
      "-L",
      `dependency=${folder}`,
      ...args.map((arg) => arg.replace(/^--extern=\w+=/, (name) => `${name}${folder}/`)),
    ],
  };
}
