/** The help is plain text, so that it loads nothing. These keep it in step with what it describes. */
import { expect, test } from "vitest";
import { FLAGS, TRIAL_FLAGS } from "../../src/client/cli/flags.ts";
import { TrialFlags } from "../../src/config/run-settings.ts";
import { SandboxKind } from "../../src/domain/settings.ts";
import { FORMATS } from "../../src/report/formats/index.ts";

test("the help of `report --format` lists every format", () => {
  const [listed] = FLAGS.exportFormat[1].split(" (default");
  expect(listed.split(/, | or /)).toEqual(Object.keys(FORMATS));
});

test("`start` has a flag for each of a run's settings", () => {
  expect(Object.keys(TRIAL_FLAGS).sort()).toEqual(Object.keys(TrialFlags.shape).sort());
});

test.each(SandboxKind.options)("the help of `--sandbox` names %s", (kind) => expect(FLAGS.sandbox[1]).toContain(kind));
