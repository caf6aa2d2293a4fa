/** `bench check`. */
import { checkOptions } from "../../../check/options.ts";
import { findC } from "../../../check/read-c.ts";
import { readPort } from "../../../check/read-port.ts";
import { EXIT_STATUS } from "../../../check/verdict.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { DEFAULT_NEW_INPUTS, toSettings } from "../../../config/run-settings.ts";
import { messageOf, UsageError } from "../../../domain/fault.ts";
import type { Grader } from "../../../grading/grader.ts";
import type { Action } from "../flags.ts";
import { say } from "../terminal/terminal.ts";
import { withGrader } from "./with-grader.ts";

/** Status 1 is a verdict on the port, so no failure of ours may end in it. */
export const action: Action = (operands, flags, argv) =>
  checkPort(operands, flags, argv).catch((error: unknown) => {
    if (error instanceof UsageError) throw error;
    say(`bench: no verdict. ${process.env.BENCH_DEBUG && error instanceof Error ? error.stack : messageOf(error)}`);
    return EXIT_STATUS.none;
  });

const checkPort: Action = async (operands, flags, argv = []) => {
  const options = checkOptions(flags);
  const common = await resolveOptions(flags);
  const typed = operands.at(-1) ?? "";
  const port = readPort(typed, options);
  const makeProgram = findC(operands.slice(0, -1), flags, say);
  const { search, vector: only } = options;
  // A single vector goes under the sanitizer too, which a count of 0 would turn off.
  const differential = search === undefined && only === undefined ? common.differential : DEFAULT_NEW_INPUTS;
  const settings = toSettings({ ...common, differential, skipTests: false });

  // It brings in all the grading code, which takes as long to load as a container to start.
  const loadRest = () => import("./check-verdict.ts");
  const work = async (grader: Grader) => {
    const c = await makeProgram(grader, port, settings.packages ?? []);
    const { giveVerdict } = await loadRest();
    return giveVerdict(grader, { c, port, options, settings, isJson: common.format === "json", operands, argv });
  };
  return withGrader(common, settings, work, loadRest);
};
