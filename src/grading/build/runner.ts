import { BrokenProgram } from "../../domain/fault.ts";
import type { Program, Runner } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Paths } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import { placed } from "../tool.ts";
import { type CompiledCrates, compileCrates } from "./crates.ts";
import { PROBE_JSON, withProbe } from "./probe.ts";
import { compile, imageCrates } from "./rustc.ts";

/** A release build's behaviour, with less of its compile time: a runner does little but parse. */
const PROFILE = ["-C", "opt-level=1", "-C", "debug-assertions=off", "-C", "strip=symbols", "--cap-lints", "allow"];
/** Where the kernel randomises 32 bits of an address, a movable runner may land in a preloaded sanitizer's memory. */
const FIXED_ADDRESS = ["-C", "relocation-model=static"];

/** A runner takes its library's and symbol's names from this folder's. */
export const programFolder = ({ work }: Paths, { name }: Program): string => `${work}/${name}`;

/** One build serves the C and every attempt of every model, in this run and later ones. */
export function buildRunner(grader: Grader, program: Program, runner: Runner, caps: Caps): Promise<Buffer> {
  return grader.cached("runners", [program.name, runner], async () => {
    const sources = withProbe(runner);
    const ownCrates = runner.crates && (await compileCrates(grader, runner.crates, caps));
    const compiled = await grader.pool.withBox({ caps, signal: grader.stopping }, (box) => {
      const cwd = `${programFolder(box.paths, program)}/runner`;
      const crates = ownCrates
        ? withJson(ownCrates(box.paths))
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
      return compile(box, caps, unit, [...PROFILE, ...FIXED_ADDRESS]);
    });
    if (!compiled.ok) throw new BrokenProgram(`runner/ does not build: ${excerpt(compiled.errors, 2000)}`);
    return { content: compiled.binary };
  });
}

/** The probe borrows cando2's own serde_json, so that it prints a state exactly as cando2 would. */
function withJson({ files, args }: CompiledCrates): CompiledCrates {
  const json = files.find(({ path }) => /\/libserde_json-\w+\.rlib$/.test(path));
  if (!json) throw new BrokenProgram("runner/Cargo.toml: its cando2 does not use serde_json, as both generations do.");
  return { files, args: [...args, "--extern", `${PROBE_JSON}=${json.path}`] };
}
