/** `baseline/c2rust`: a program's mechanical crate, unchanged, on the same compiler as every model. */
import { DRIVER } from "../../domain/crate.ts";
import { BrokenProgram } from "../../domain/fault.ts";
import { idiomaticity } from "../../domain/measures/idiomaticity.ts";
import type { Program } from "../../domain/program.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import type { Grader } from "../grader.ts";
import { scoreIdiom } from "../metrics/clippy.ts";
import { measureSafety } from "../metrics/safety.ts";
import { placed, runTool } from "../tool.ts";
import type { Candidate } from "./candidate.ts";
import { compileCrates } from "./crates.ts";
import { IMAGE_CRATES, mechanicalCrate } from "./mechanical-crate.ts";
import { compile, type Compiled, imageCrates, RELEASE, type Unit } from "./rustc.ts";

/** These crates pin an old nightly, which lacked lints that deny today. */
const PROFILE = [...RELEASE, "--cap-lints", "allow"];

type Failure = Extract<Compiled, { ok: false }>;
const failure = (errors: string): Failure => ({ ok: false, errors, codes: [] });

export async function mechanicalCandidate(
  grader: Grader,
  program: Program,
  code: string,
  caps: Caps,
): Promise<Candidate> {
  const unitsIn = await planner(grader, program, caps).catch((error: unknown) => {
    if (!(error instanceof BrokenProgram)) throw error;
    return () => Promise.resolve(failure(error.message));
  });
  return {
    forbidden: () => undefined,
    async compile(box) {
      const units = await unitsIn(box);
      return units.ok ? compile(box, caps, units.last, PROFILE) : units;
    },
    async score(box) {
      const units = await unitsIn(box);
      if (!units.ok) return { unscored: units.errors, findings: [], notMeasured: { safety: units.errors } };
      const linted = await Promise.all([...units.before, units.last].map((unit) => scoreIdiom(box, caps, unit, code)));
      const scores = linted.map(({ score }) => score);
      const findings = scores.flatMap((score) => score.findings);
      const score = scores.find(({ unscored }) => unscored) ?? { idiomaticity: idiomaticity(code, findings), findings };
      const lints = {
        findings: linted.flatMap(({ lints }) => lints.findings),
        complexities: linted.flatMap(({ lints }) => lints.complexities),
        incomplete: linted.find(({ lints }) => lints.incomplete)?.lints.incomplete,
      };
      return { ...score, ...(await measureSafety(box, program.type, units.last, lints)) };
    },
  };
}

/** The function that this returns does all but the last compilation: the build script, and a binary's own library. */
async function planner(grader: Grader, { mechanical: files = [], type }: Program, caps: Caps) {
  const crate = mechanicalCrate(files);
  const ownCrates = crate.crates && (await compileCrates(grader, crate.crates, caps));

  return async (box: Box): Promise<Failure | { ok: true; before: Unit[]; last: Unit }> => {
    const cwd = `${box.paths.work}/crate`;
    const crates = ownCrates?.(box.paths) ?? { files: [], args: imageCrates(box.paths, IMAGE_CRATES) };
    const unit = (root: string, name: string, kind: string, more: string[] = []): Unit => ({
      files: [...placed(files, cwd), ...crates.files],
      cwd,
      args: [root, "--crate-name", name, "--crate-type", kind, "--edition", crate.edition, ...crates.args, ...more],
      // Gives the stable compiler the nightly features that C2Rust asks for.
      env: { RUSTC_BOOTSTRAP: "1", CARGO_MANIFEST_DIR: cwd },
    });

    const flags = crate.buildScript ? await buildScriptFlags(box, caps, unit(crate.buildScript, "build", "bin")) : [];
    if (!Array.isArray(flags)) return flags;
    const root = type === "library" ? crate.library : crate.binary;
    if (!root) return failure(`The crate has no ${type}.`);
    if (type === "library") return { ok: true, before: [], last: unit(root, crate.libraryName, "cdylib", flags) };
    if (!crate.library) return { ok: true, before: [], last: unit(root, DRIVER, "bin", flags) };

    const library = unit(crate.library, crate.libraryName, "rlib", flags);
    const compiled = await compile(box, caps, library, [...PROFILE, "-C", "metadata=library"]);
    if (!compiled.ok) return compiled;
    const path = `${box.paths.work}/lib${crate.libraryName}.rlib`;
    const binary = unit(root, DRIVER, "bin", [...flags, "--extern", `${crate.libraryName}=${path}`]);
    return {
      ok: true,
      before: [library],
      last: { ...binary, files: [...binary.files, { path, content: compiled.binary }] },
    };
  };
}

const FLAG_OF_DIRECTIVE: Record<string, (value: string) => string[]> = {
  "link-lib": (value) => ["-l", value],
  "link-search": (value) => ["-L", value],
  "link-arg": (value) => ["-C", `link-arg=${value}`],
  cfg: (value) => ["--cfg", value],
  flags: (value) => value.trim().split(/\s+/),
};

async function buildScriptFlags(box: Box, caps: Caps, script: Unit): Promise<string[] | Failure> {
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
