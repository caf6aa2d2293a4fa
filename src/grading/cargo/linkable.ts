/** A library that cargo has built, with its crates, in a form that rustc can link to without cargo. */
import type { Paths, Placement } from "../../sandbox/sandbox.ts";
import { decodeUtf8, executableFile } from "../tool.ts";
import type { CargoJob } from "./run-cargo.ts";

/** The libraries by their file names, and `ARGUMENTS`. */
export type LinkableFiles = Record<string, Uint8Array>;

export interface Linkable {
  files: Placement[];
  /** For rustc. */
  args: string[];
}

/** One to a line: those of the arguments that cargo gave rustc for the library which its users need too. */
const ARGUMENTS = "arguments";

export const linkableFolder = ({ work }: Paths): string => `${work}/linkable`;

/** The library is compiled last, so its arguments are the ones that stay. */
const RECORD_ARGUMENTS = `#!/bin/sh
printf '%s\\n' "$@" > "$0.arguments"
exec "$@"
`;

/** Makes a job of `cargo build` leave the `LinkableFiles` of the crate named `library` in `linkableFolder`. */
export function keepLinkable(paths: Paths, library: string, job: CargoJob): CargoJob {
  const recorder = executableFile(`${paths.work}/record`, RECORD_ARGUMENTS);
  const after = String.raw`set -e
out="${linkableFolder(paths)}" && mkdir "$out"
values() { sed -n "/^$1\$/ { n; p; }" "${recorder.path}.arguments"; }
deps=$(values --out-dir)
mv "$deps/../lib${library}.rlib" "$out"
find "$deps" -name '*.rlib' -links 1 -exec mv {} "$out" \;
find ../target -path '*/deps/*' \( -name '*.so' -o -name '*.dylib' \) -exec mv {} "$out" \;
{
  echo "--extern=${library}=lib${library}.rlib"
  values --extern | sed -n 's/\.rmeta$/.rlib/; s|=.*/|=|p' | sed 's/^/--extern=/'
  values --cfg | sed -n 's/^feature=/--cfg=&/p'
} > "$out/${ARGUMENTS}"
${job.after ?? ""}`;
  return { ...job, after, extra: [...(job.extra ?? []), recorder], env: { ...job.env, RUSTC_WRAPPER: recorder.path } };
}

export function placeLinkable(paths: Paths, built: LinkableFiles): Linkable {
  const { [ARGUMENTS]: recorded = new Uint8Array(), ...libraries } = built;
  const folder = linkableFolder(paths);
  const args = decodeUtf8(recorded).trimEnd().split("\n");
  const inFolder = (arg: string) => arg.replace(/^--extern=\w+=/, (name) => `${name}${folder}/`);
  return {
    files: Object.entries(libraries).map(([name, data]) => ({ path: `${folder}/${name}`, content: Buffer.from(data) })),
    args: ["-L", `dependency=${folder}`, ...args.map(inFolder)],
  };
}
