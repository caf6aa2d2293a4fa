/** A program with a `main`, tested by what it prints and how it exits. */
import { DRIVER } from "../../domain/crate.ts";
import { describeAbnormalEnd, instrumented, isSharedLibrary } from "../tool.ts";
import { failedToStart, vectorJob } from "../vectors/harness.ts";
import type { TaskKind } from "./task-kind.ts";

export const executable: TaskKind = {
  rust: { crateName: DRIVER, crateType: "bin", env: { CARGO_BIN_NAME: DRIVER } },

  c: {
    flags: [],
    mayBeBinary: (fileName) => !isSharedLibrary(fileName),
    idle: () => ["int main(void) { return 0; }"],
  },

  defaultTimeoutSecs: 30,

  async observe(box, harness, underTest, vector) {
    // Folders are made anew for each vector, so it lies in one that is there already.
    const job = vectorJob(box.paths, box.paths.work, harness, underTest, vector);
    const result = await box.run(instrumented(job, underTest.instrument));
    if (result.startError) return failedToStart(result);
    return { ...result, abnormalEnd: describeAbnormalEnd(result, harness.timeoutSecs) };
  },

  takesArguments: true,
  hasState: false,
  // The older rules take a negative `rc` to be the signal that the program must die of.
  expectedEnd: ({ rc }, rules) => ({ code: rc, signal: rules !== "newer" && rc < 0 ? -rc : undefined }),
};
