/** A translation of one file, built by rustc alone. */
import { EDITION, PACKAGE, rootFileOf } from "../../domain/crate.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { Box, Paths } from "../../sandbox/sandbox.ts";
import type { AttemptToGrade } from "../attempt.ts";
import { compile, imageCrates, inspectUnit, RELEASE, type RustcUnit } from "../build/rustc.ts";
import { lintUnit } from "../metrics/clippy.ts";
import { getTaskKind } from "../task-kinds.ts";
import type { Builder } from "./builder.ts";

export function prepareOneFile({ program, submission }: AttemptToGrade<VectorProgram>): Promise<Builder> {
  const unitIn = (box: Box) => translationUnit(box.paths, program.type, submission.text);
  return Promise.resolve({
    edition: EDITION,
    compile(box, flags) {
      const unit = unitIn(box);
      if (!flags) return compile(box, unit);
      return compile(box, { ...unit, env: { ...unit.env, RUSTC_BOOTSTRAP: "1" } }, [...RELEASE, ...flags]);
    },
    inspect: (box, inspection) => inspectUnit(box, unitIn(box), inspection),
    lint: (box) => lintUnit(box, unitIn(box), submission.files),
  });
}

export function translationUnit(paths: Paths, type: VectorProgram["type"], code: string): RustcUnit {
  const [cwd, root] = [`${paths.work}/crate`, rootFileOf(type)];
  const { crateName, crateType, env } = getTaskKind(type).rust;
  return {
    files: [{ path: `${cwd}/${root}`, content: code }],
    cwd,
    args: [
      ...[root, "--crate-name", crateName, "--crate-type", crateType, "--edition", EDITION],
      ...["--check-cfg", "cfg(docsrs,test)", "--check-cfg", "cfg(feature, values())"],
      ...imageCrates(paths, { libc: "libc" }),
    ],
    env: {
      CARGO_MANIFEST_DIR: cwd,
      CARGO_CRATE_NAME: crateName,
      CARGO_PKG_NAME: PACKAGE.name,
      CARGO_PKG_VERSION: PACKAGE.version,
      ...env,
    },
  };
}
