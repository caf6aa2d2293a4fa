/** Builds the corpus's runner, which loads a library and calls it. */
import { BrokenProgram } from "../../domain/fault.ts";
import type { LibraryProgram, Program } from "../../domain/program.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Paths } from "../../sandbox/sandbox.ts";
import { prepareRunnerCrates } from "../cargo/crates.ts";
import { type Linkable, placeLinkable } from "../cargo/linkable.ts";
import type { Grader } from "../grader.ts";
import { placed } from "../tool.ts";
import { linkEntry, PROBE_JSON, withProbe } from "./runner-probe.ts";
import { compile, imageCrates } from "./rustc.ts";

/** A release build's behaviour, with less of its compile time: a runner does little but parse. */
const PROFILE = ["-C", "opt-level=1", "-C", "debug-assertions=off", "-C", "strip=symbols", "--cap-lints", "allow"];
/** Where the kernel randomises 32 bits of an address, a movable runner may land in a preloaded sanitizer's memory. */
const FIXED_ADDRESS = ["-C", "relocation-model=static"];

/** A runner takes its library's and symbol's names from this folder's. */
export const programFolder = ({ work }: Paths, { name }: Program): string => `${work}/${name}`;

export const getRunnerPath = (paths: Paths, program: LibraryProgram): string =>
  `${programFolder(paths, program)}/runner/${program.runner.binary}`;

/** Where a runner looks for its library. */
export const libraryFolder = (paths: Paths, program: Program): string =>
  `${programFolder(paths, program)}/translated_rust/target/release`;

/** One build serves the C and every attempt of every model, in this run and later ones. */
export async function buildRunner(grader: Grader, program: LibraryProgram): Promise<Buffer> {
  const { runner } = program;
  const sources = withProbe(program);
  const flags = [...PROFILE, ...FIXED_ADDRESS];
  return grader.cachedForSandbox("runners", [program.name, runner, sources, flags], async () => {
    const ownCrates = runner.crates && (await prepareRunnerCrates(grader, runner.crates));
    const compiled = await grader.withOwnBox((box) => {
      const cwd = `${programFolder(box.paths, program)}/runner`;
      const crates = ownCrates
        ? withJson(placeLinkable(box.paths, ownCrates))
        : { files: [], args: imageCrates(box.paths, { cando2: "cando2", [PROBE_JSON]: "serde_json" }) };
      const name = runner.binary.replace(/\W/g, "_");
      const unit = {
        files: [...placed(sources, cwd), ...crates.files],
        cwd,
        args: [runner.main, "--crate-name", name, "--edition", runner.edition, ...crates.args],
        env: {
          CARGO_MANIFEST_DIR: `${box.paths.workInAnyBox ?? box.paths.work}/${program.name}/runner`,
          CARGO_PKG_NAME: runner.binary,
          CARGO_CRATE_NAME: name,
        },
      };
      return compile(box, unit, [...flags, ...linkEntry(box.paths)]);
    });
    if (!compiled.ok) throw new BrokenProgram(`runner/ does not build: ${excerpt(compiled.errors, 2000)}`);
    return compiled.binary;
  });
}

/** The probe borrows cando2's own serde_json, so that it prints a state exactly as cando2 would. */
function withJson({ files, args }: Linkable): Linkable {
  const json = files.find(({ path }) => /\/libserde_json-\w+\.rlib$/.test(path));
  if (!json) throw new BrokenProgram("runner/Cargo.toml: its cando2 does not use serde_json, as both generations do.");
  return { files, args: [...args, "--extern", `${PROBE_JSON}=${json.path}`] };
}
