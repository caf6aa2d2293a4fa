import type { File } from "../../domain/files.ts";
import type { Caps } from "../../domain/settings.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { findingsIn, type Inspected, type Inspection, inspector, lastStep } from "../build/inspection.ts";
import { cargoFailure, type Crates, runCargo } from "./run-cargo.ts";

/** `args` are those that `cargo build` had. */
export async function inspectWithCargo(
  box: Box,
  caps: Caps,
  crates: Crates,
  files: File[],
  inspection: Inspection,
  args = ["--release"],
): Promise<Inspected> {
  const wrapper = inspector(box.paths, inspection);
  const result = await runCargo(box, caps, crates, {
    files,
    args: ["check", ...args],
    extra: [wrapper],
    env: { RUSTC_WORKSPACE_WRAPPER: wrapper.path },
    ...lastStep(box.paths, inspection),
  });
  return result.code === 0 ? findingsIn(result, box.paths) : cargoFailure(result, box, caps);
}
