/** Says why a test did not pass. None of this text decides a verdict. */
import { excerpt } from "../../domain/text/display.ts";
import type { Box } from "../../sandbox/sandbox.ts";
import { describeAbnormalEnd, scrub } from "../tool.ts";
import type { TestRun } from "./test-program.ts";

const LIBTEST_FAILED = 101;
const LIBTEST_LINE =
  /^(running 1 test|test \S+ .*\.\.\. \w+|test \S+ has been running .*|test result: .*|failures:.*)$/;
const SHOWN = 1000;

/** It follows "The program", as a vector's abnormal end does. */
export function describeFailure(run: TestRun, { paths }: Box, timeoutSecs: number): string {
  const [stderr, stdout] = [run.stderr, run.stdout].map((bytes) => scrub(bytes.subarray(-8 * SHOWN).toString(), paths));
  const said = excerptEnd(stderr ?? "");
  const printed = excerptEnd(withoutLibtest(stdout ?? ""));
  return [
    howItEnded(run, timeoutSecs),
    ...(said ? [`standard error: ${said}`] : []),
    ...(printed ? [`standard output: ${printed}`] : []),
  ].join("; ");
}

function howItEnded(run: TestRun, timeoutSecs: number): string {
  if (run.startError) return `could not be started: ${run.startError}`;
  const abnormalEnd = describeAbnormalEnd(run, timeoutSecs);
  if (abnormalEnd) return abnormalEnd;
  return run.code === LIBTEST_FAILED ? "failed the test" : `exited with status ${run.code} before the test had passed`;
}

/** Its notes stay, since they say that a test should have panicked. */
function withoutLibtest(stdout: string): string {
  const lines = stdout.replace(/\nfailures:\n {4}\S+\n/, "").split("\n");
  return lines.filter((line) => !LIBTEST_LINE.test(line) && !/^---- \S+ stdout ----$/.test(line)).join("\n");
}

/** A panic comes last, and its first line says where. */
function excerptEnd(text: string): string {
  const panic = text.search(/^thread '.*' panicked at/m);
  const from = panic >= 0 ? panic : Math.max(0, text.lastIndexOf("\n", text.length - SHOWN));
  return excerpt(
    text
      .slice(from)
      .replace(/^thread '.*' (?=panicked at)/gm, "")
      .trim(),
    SHOWN,
  );
}
