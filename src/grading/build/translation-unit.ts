import { EDITION, PACKAGE, rootFileOf } from "../../domain/crate.ts";
import type { VectorProgram } from "../../domain/program.ts";
import type { Paths } from "../../sandbox/sandbox.ts";
import { vectorKindOf } from "../task-kinds/index.ts";
import { imageCrates, type Unit } from "./rustc.ts";

export function translationUnit(paths: Paths, type: VectorProgram["type"], code: string): Unit {
  const [cwd, root] = [`${paths.work}/crate`, rootFileOf(type)];
  const { crateName, crateType, env } = vectorKindOf(type).rust;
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
