/** `--crates` for a CRUST-bench project, whose own manifest may lack a crate that its tests use. */
import { parse, stringify } from "smol-toml";
import type { File } from "../../domain/files.ts";
import type { Program } from "../../domain/program.ts";
import { crateKey, MANIFEST } from "../../domain/project.ts";
import { Dependencies } from "../runners/cargo-manifest.ts";

/** `wanted` has a version for each crate. One that the project names itself keeps its own. */
export function withAddedCrates(program: Program, wanted: Record<string, string>): Program {
  if (program.type !== "crate") return program;
  const { crate } = program;
  const own = [
    crate.name,
    crate.library,
    ...Object.keys(crate.dependencies),
    ...Object.keys(dependenciesIn(crate.manifest)),
  ];
  const lacking = Object.entries(wanted).filter(([name]) => !own.map(crateKey).includes(crateKey(name)));
  if (lacking.length === 0) return program;

  const added = Object.fromEntries(lacking);
  const extended = (toml: string) => stringify({ ...parse(toml), dependencies: { ...dependenciesIn(toml), ...added } });
  // The shipped manifest is the one that is exported.
  const data = crate.data.map((file): File =>
    file.path === MANIFEST ? { ...file, content: extended(file.content) } : file,
  );
  const dependencies = { ...crate.dependencies, ...added };
  return { ...program, crate: { ...crate, dependencies, manifest: extended(crate.manifest), data } };
}

const dependenciesIn = (manifest: string) => Dependencies.parse(parse(manifest).dependencies ?? {});
