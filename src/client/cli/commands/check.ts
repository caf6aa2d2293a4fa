/** `bench check`. */
import { basename, resolve } from "node:path";
import { quote } from "shlex";
import { writeFindings } from "../../../check/findings.ts";
import { gradePort, NO_NEW_INPUTS } from "../../../check/grade-port.ts";
import { checkOptions } from "../../../check/options.ts";
import { findC, narrowProgram } from "../../../check/read-c.ts";
import { readPort } from "../../../check/read-port.ts";
import { searchForSeconds } from "../../../check/search.ts";
import { EXIT_STATUS, verdictOn } from "../../../check/verdict.ts";
import { resolveOptions } from "../../../config/resolve-options.ts";
import { DEFAULT_NEW_INPUTS, toSettings } from "../../../config/run-settings.ts";
import { messageOf, UsageError } from "../../../domain/fault.ts";
import { describeAcceptedDifferences, type VectorProgram } from "../../../domain/program.ts";
import { listFirst, printable } from "../../../domain/text/display.ts";
import type { Vector } from "../../../domain/vector.ts";
import { cacheFolder, inScratchFolder } from "../../../host/paths.ts";
import { fingerprint } from "../../../store/hash.ts";
import { CHECKED_PROGRAMS } from "../../../store/machine-cache.ts";
import type { Action } from "../flags.ts";
import { checkScreen } from "../terminal/check-screen.ts";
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

  return withGrader(common, settings, async (grader) => {
    const c = await makeProgram(grader, port, settings.packages ?? []);
    const program = narrowProgram(c.program, options);
    const searching =
      search === undefined ? undefined : (own: Vector[]) => searchForSeconds(grader, program, own, search);
    const findInputs = only === undefined ? searching : () => Promise.resolve(NO_NEW_INPUTS);
    const name = typed.replace(/^\.\/?$/, basename(resolve(typed)));

    return inScratchFolder(async (folder) => {
      const graded = await gradePort(
        grader,
        { program, port, name, settings, findInputs, lints: common.format === "json" },
        folder,
      );
      const { result } = graded;
      const where =
        options.findings ?? cacheFolder(CHECKED_PROGRAMS, `${fingerprint([resolve(typed), operands])}.findings`);
      const written = await writeFindings(program, graded, where);
      const findings = written.map((finding) => ({ ...finding, repeat: repeatCommand(argv, finding.vector) }));
      if (common.format === "json") {
        const { asJson } = await import("../../../report/formats/index.ts");
        const { readReport } = await import("../../../report/report.ts");
        process.stdout.write(asJson({ ...(await readReport([graded.run])).report, findings }));
      } else {
        const original = program.type === "drop-in" ? `lib${program.library.name}` : program.name;
        const accepted = describeAcceptedDifferences(program) ?? [];
        const notes = [...listSetAside(program), ...c.weaknesses, ...(result.trivial ? [TRIVIAL] : [])];
        process.stdout.write(
          printable(checkScreen({ result, original, findings, isRepeat: only !== undefined, accepted, notes })),
        );
      }
      return EXIT_STATUS[verdictOn(result)];
    });
  });
};

const TRIVIAL = "A port that does nothing would pass these vectors.";

function listSetAside(program: VectorProgram): string[] {
  const all = program.type === "drop-in" ? program.library.setAside : [];
  return ["symbol", "client"].flatMap((kind) => {
    const names = all.filter((each) => each.kind === kind).map(({ name }) => name);
    return names.length > 0 ? `These ${kind}s are set aside: ${listFirst(names)}.` : [];
  });
}

const CHOOSES_INPUTS = /^--(differential|search|vector|format)(=|$)/;

/** The command as it was typed, on that one vector. */
function repeatCommand(typed: string[], vector: string | undefined): string {
  if (vector === undefined) return ["bench", ...typed].map(quote).join(" ");
  const isFlag = (at: number) => CHOOSES_INPUTS.test(typed[at] ?? "") && typed[at - 1] !== "--args";
  const kept = typed.filter((_, at) => !isFlag(at) && !(isFlag(at - 1) && !typed[at - 1]?.includes("=")));
  return ["bench", ...kept, "--vector", vector].map(quote).join(" ");
}
