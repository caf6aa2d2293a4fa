/** `baseline/c2rust`: a program's mechanical crate, unchanged, on the same compiler as every model. */
import { DRIVER, EDITION } from "../../domain/crate.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import { idiomaticity } from "../../domain/measures/idiomaticity.ts";
import type { ProgramType } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { compileCrates } from "../build/crates.ts";
import { compile, type Failure, imageCrates, RELEASE, type Unit } from "../build/rustc.ts";
import { type Linted, scoreIdiom } from "../metrics/clippy.ts";
import { placed, runTool } from "../tool.ts";
import type { Builder, PrepareBuilder } from "./builder.ts";
import { IMAGE_CRATES, type MechanicalCrate, mechanicalCrate } from "./mechanical-crate.ts";

/** These crates pin an old nightly, which lacked lints that deny today. */
const PROFILE = [...RELEASE, "--cap-lints", "allow"];

const failure = (errors: string): Failure => ({ ok: false, errors, codes: [] });

/** The units of a crate. Those `before` the last have been compiled. */
type Units = Failure | { ok: true; before: Unit[]; last: Unit };
type MakeUnit = (root: string, name: string, crateType: string, more?: string[]) => Unit;
type PrepareUnits = (box: Box, caps: Caps, crate: MechanicalCrate, unit: MakeUnit) => Units | Promise<Units>;

export const prepareMechanical: PrepareBuilder = (...args) =>
  prepare(...args).catch((error: unknown) => {
    if (!(error instanceof BrokenProgram)) throw error;
    return unbuildable(failure(error.message));
  });

const prepare: PrepareBuilder = async (grader, { type }, { files, text }, caps) => {
  const crate = mechanicalCrate(files);
  const ownCrates = crate.crates && (await compileCrates(grader, crate.crates, caps));

  /** Does all but the last compilation: the build script, and a binary's own library. */
  async function prepareUnits(box: Box): Promise<Units> {
    const cwd = `${box.paths.work}/crate`;
    const crates = ownCrates?.(box.paths) ?? { files: [], args: imageCrates(box.paths, IMAGE_CRATES) };
    const unit: MakeUnit = (root, name, crateType, more = []) => ({
      files: [...placed(files, cwd), ...crates.files],
      cwd,
      args: [
        root,
        "--crate-name",
        name,
        "--crate-type",
        crateType,
        "--edition",
        crate.edition,
        ...crates.args,
        ...more,
      ],
      // Gives the stable compiler the nightly features that C2Rust asks for.
      env: { RUSTC_BOOTSTRAP: "1", CARGO_MANIFEST_DIR: cwd },
    });
    const flags = crate.buildScript ? await runBuildScript(box, caps, unit(crate.buildScript, "build", "bin")) : [];
    if (!Array.isArray(flags)) return flags;
    const withFlags: MakeUnit = (root, name, crateType, more = []) => unit(root, name, crateType, [...flags, ...more]);
    return PREPARE_UNITS[type](box, caps, crate, withFlags);
  }

  return {
    edition: crate.edition,
    async compile(box) {
      const units = await prepareUnits(box);
      return units.ok ? compile(box, caps, units.last, PROFILE) : units;
    },
    async lint(box) {
      const units = await prepareUnits(box);
      return units.ok ? lintAll(box, caps, [...units.before, units.last], text) : unlinted(units);
    },
  };
};

const PREPARE_UNITS: Record<ProgramType, PrepareUnits> = {
  async executable(box, caps, crate, unit) {
    if (!crate.binary) return failure("The crate has no executable.");
    if (!crate.library) return { ok: true, before: [], last: unit(crate.binary, DRIVER, "bin") };

    const library = unit(crate.library, crate.libraryName, "rlib");
    const compiled = await compile(box, caps, library, [...PROFILE, "-C", "metadata=library"]);
    if (!compiled.ok) return compiled;
    const path = `${box.paths.work}/lib${crate.libraryName}.rlib`;
    const binary = unit(crate.binary, DRIVER, "bin", ["--extern", `${crate.libraryName}=${path}`]);
    const files = [...binary.files, { path, content: compiled.binary }];
    return { ok: true, before: [library], last: { ...binary, files } };
  },

  library(_box, _caps, crate, unit) {
    if (!crate.library) return failure("The crate has no library.");
    return { ok: true, before: [], last: unit(crate.library, crate.libraryName, "cdylib") };
  },
};

const unlinted = ({ errors }: Failure): Linted => ({ score: { unscored: errors, findings: [] } });

function unbuildable(why: Failure): Builder {
  return { edition: EDITION, compile: () => Promise.resolve(why), lint: () => Promise.resolve(unlinted(why)) };
}

async function lintAll(box: Box, caps: Caps, units: Unit[], text: string): Promise<Linted> {
  const linted = await Promise.all(units.map((unit) => scoreIdiom(box, caps, unit, text)));
  const scores = linted.map(({ score }) => score);
  const findings = scores.flatMap((score) => score.findings);
  return {
    score: scores.find(({ unscored }) => unscored) ?? { idiomaticity: idiomaticity(text, findings), findings },
    lints: {
      findings: linted.flatMap(({ lints }) => lints.findings),
      complexities: linted.flatMap(({ lints }) => lints.complexities),
      incomplete: linted.find(({ lints }) => lints.incomplete)?.lints.incomplete,
    },
  };
}

const FLAG_OF_DIRECTIVE: Record<string, (value: string) => string[]> = {
  "link-lib": (value) => ["-l", value],
  "link-search": (value) => ["-L", value],
  "link-arg": (value) => ["-C", `link-arg=${value}`],
  cfg: (value) => ["--cfg", value],
  flags: (value) => value.trim().split(/\s+/),
};

async function runBuildScript(box: Box, caps: Caps, script: Unit): Promise<string[] | Failure> {
  const compiled = await compile(box, caps, script, ["--cap-lints", "allow"]);
  if (!compiled.ok) return compiled;
  const path = `${box.paths.work}/build-script`;
  const { code, stdout, stderr } = await runTool(box, caps, {
    files: [...script.files, { path, content: compiled.binary, executable: true }],
    command: { program: path, args: [], env: { ...script.env, OUT_DIR: box.paths.tmp } },
    cwd: script.cwd,
  });
  if (code !== 0) return failure(`build.rs failed: ${stderr.toString().slice(0, 2000)}`);
  const directives = [...stdout.toString().matchAll(/^cargo::?rustc-([a-z-]+)=(.*)$/gm)];
  return directives.flatMap(([, name = "", value = ""]) => FLAG_OF_DIRECTIVE[name]?.(value) ?? []);
}
