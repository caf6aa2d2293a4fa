/** The rest of `bench check`, once the C and the port are read. */
import { basename, resolve } from "node:path";
import { quote } from "shlex";
import { writeFindings } from "../../../check/findings.ts";
import { gradePort } from "../../../check/grade-port.ts";
import type { CheckOptions } from "../../../check/options.ts";
import { type CheckedC, narrowProgram } from "../../../check/read-c.ts";
import { type Port, whyNoVerdict } from "../../../check/read-port.ts";
import { EXIT_STATUS, verdictOn } from "../../../check/verdict.ts";
import { describeAcceptedDifferences, type VectorProgram } from "../../../domain/program.ts";
import type { Settings } from "../../../domain/settings.ts";
import { listFirst, printable } from "../../../domain/text/display.ts";
import type { Grader } from "../../../grading/grader.ts";
import { cacheFolder, inScratchFolder } from "../../../host/paths.ts";
import { fingerprint } from "../../../store/hash.ts";
import { CHECKED_PROGRAMS } from "../../../store/machine-cache.ts";
import { TAKES_WORDS } from "../flags.ts";
import { checkScreen } from "../terminal/check-screen.ts";

interface Request {
  c: CheckedC;
  port: Port;
  options: CheckOptions;
  settings: Settings;
  isJson: boolean;
  operands: string[];
  argv: string[];
}

/** Prints it, and resolves to the exit status. */
export function giveVerdict(
  grader: Grader,
  { c, port, options, settings, isJson, operands, argv }: Request,
): Promise<number> {
  const { search, vector: only } = options;
  const typed = operands.at(-1) ?? "";
  const program = narrowProgram(c.program, options);
  const inputs = { searchSeconds: search, onlyVectors: only !== undefined };
  const name = typed.replace(/^\.\/?$/, basename(resolve(typed)));

  return inScratchFolder(async (folder) => {
    const graded = await gradePort(grader, { program, port, name, settings, ...inputs, lints: isJson }, folder);
    const { result } = graded;
    const doubt = whyNoVerdict(port, result);
    if (doubt !== undefined) throw new Error(printable(doubt));
    const where =
      options.findings ?? cacheFolder(CHECKED_PROGRAMS, `${fingerprint([resolve(typed), operands])}.findings`);
    const written = await writeFindings(program, graded, where);
    const findings = written.map((finding) => ({ ...finding, repeat: repeatCommand(argv, finding.vector) }));
    if (isJson) {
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
}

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
  const isFlag = (at: number) => CHOOSES_INPUTS.test(typed[at] ?? "") && !TAKES_WORDS.includes(typed[at - 1] ?? "");
  const kept = typed.filter((_, at) => !isFlag(at) && !(isFlag(at - 1) && !typed[at - 1]?.includes("=")));
  return ["bench", ...kept, "--vector", vector].map(quote).join(" ");
}
