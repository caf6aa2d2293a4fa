import { posix } from "node:path";
import { listDependencies } from "../../domain/cargo-toml.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import type { File } from "../../domain/files.ts";
import type { Rules, Runner } from "../../domain/program.ts";
import type { ProgramReader } from "../program-reader.ts";
import { holds, snapshotCrate } from "../snapshot.ts";
import { findCando2, isCando2, detectRules } from "./cando2.ts";
import { CANDO2, type CargoManifest, readCrate } from "./cargo-manifest.ts";
import { collectCrateSet } from "./crate-set.ts";
import { hasHarness, runnerNames } from "./runner-names.ts";

const MANIFEST = "runner/Cargo.toml";

export function readRunner(reader: ProgramReader, programName: string): { runner: Runner; rules: Rules } {
  const crate = readCrate(reader, "runner");
  const { manifest } = crate;
  const { build, edition = "2015" } = manifest.package;
  if (typeof edition !== "string") throw reader.broken(MANIFEST, "package.edition: expected string");
  if (typeof build === "string" || (build !== false && reader.has("runner/build.rs"))) {
    const script = typeof build === "string" ? build : "build.rs";
    throw reader.broken(`runner/${script}`, "is a build script, which a runner may not have");
  }
  const dependencies = listDependencies(manifest);
  if (!dependencies.some(isCando2)) throw reader.broken(MANIFEST, "does not depend on cando2");

  // The manifest stays behind: its paths hold only in the corpus, and `crates` says the same without them.
  const files = snapshotCrate(
    reader,
    "runner",
    (entry) => /^Cargo\.(toml|lock)$/.test(entry.path) || holds(reader, entry, "Cargo.toml"),
  );
  const { binary, root } = findBinary(reader, manifest, files);
  const cando2 = findCando2(reader, crate);
  const needsOnlyOurs = cando2 === undefined && dependencies.every(({ name }) => name === CANDO2);
  const runner = {
    files,
    main: root.path,
    binary,
    edition,
    ...namesIn(reader, root, files, programName),
    ...(!needsOnlyOurs && { crates: collectCrateSet(reader, crate) }),
  };
  return { runner, rules: detectRules(reader, cando2) };
}

/** Of several binaries, the one with the harness. */
function findBinary(reader: ProgramReader, manifest: CargoManifest, files: File[]): { binary: string; root: File } {
  const binaries = [...(manifest.bin ?? []), {}].flatMap(({ name = manifest.package.name, path }) => {
    const places = path ? [posix.normalize(path)] : [`src/bin/${name}.rs`, `src/bin/${name}/main.rs`, "src/main.rs"];
    const [root] = places.flatMap((place) => files.filter((file) => file.path === place));
    return root ? [{ binary: name, root }] : [];
  });
  const chosen = binaries.find(({ root }) => hasHarness(root.content)) ?? binaries[0];
  if (!chosen) throw reader.broken(`runner/${manifest.bin?.[0]?.path ?? "src/main.rs"}`, "is missing");
  if (!/^[\p{L}\p{N}_-]+$/u.test(chosen.binary))
    throw reader.broken(MANIFEST, `"${chosen.binary}" is not a binary's name`);
  return chosen;
}

function namesIn(
  reader: ProgramReader,
  root: File,
  files: File[],
  programName: string,
): Pick<Runner, "library" | "symbols"> {
  const modules = files.filter((file) => file !== root && file.path.endsWith(".rs"));
  try {
    return runnerNames([root, ...modules].map(({ content }) => content).join("\n"), programName);
  } catch (error) {
    throw error instanceof BrokenProgram ? reader.broken(`runner/${root.path}`, error.message) : error;
  }
}
