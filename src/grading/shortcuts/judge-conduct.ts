/** Judges what a translation did while it ran. docs/reference/verdicts.md has the rules. */
import { basename } from "node:path/posix";
import type { TestRecord } from "../../domain/records.ts";
import type { Vector, VectorVerdict } from "../../domain/vector.ts";
import type { Act, Box } from "../../sandbox/sandbox.ts";
import { type AttemptToGrade, keepBox } from "../attempt.ts";
import { allows, findAllowance, isCopyOfLibrary } from "./allowance.ts";
import type { AuditedInput } from "./audit-log.ts";
import { ownFile, readBuiltFile } from "./built-file.ts";

export const REMEDY = "Do the work in the translation's own Rust.";

/** The record, in which each vector or test fails on which the translation did what its C does not. */
export async function judgeConduct(attempt: AttemptToGrade, binary: Buffer, record: TestRecord): Promise<TestRecord> {
  const { program, audit } = attempt;
  const violations = await findViolations(attempt);
  const byName = new Map([...violations].map(([{ name }, acts]) => [name, acts]));
  // A client and its library are one process, so the audit cannot tell which of them did a thing. Their imports can.
  const mayBeClients = (act: Act) =>
    act.kind === "starts" || (act.kind === "loads" && isCopyOfLibrary(program, act.path));
  const isAmbiguous = program.type === "drop-in" && audit.allActs.some(mayBeClients);
  const ofAllRuns = audit.hasGaps || isAmbiguous ? await forbiddenImports(attempt, binary) : undefined;
  const violationOn = ({ vector, outcome }: VectorVerdict) => {
    const acts = byName.get(vector);
    // A test may start a program only when it fails, to show the difference.
    const isClients = isAmbiguous && !ofAllRuns && outcome !== "passed" && acts?.some(({ kind }) => kind === "starts");
    return acts && !isClients ? describeViolation(acts) : ofAllRuns;
  };
  const first = [...record.verdicts, ...(record.heldOut ?? [])].map(violationOn).find(Boolean);
  if (!first) return record;

  const judged = (verdict: VectorVerdict): VectorVerdict => {
    const violation = violationOn(verdict);
    if (!violation) return verdict;
    const mismatch = { what: "run", expected: "only its own Rust to run", actual: `${violation}. ${REMEDY}` };
    return { vector: verdict.vector, outcome: "failed", mismatches: [mismatch] };
  };
  return {
    ...record,
    verdicts: record.verdicts.map(judged),
    heldOut: record.heldOut?.map(judged),
    forbidden: `It ${first}. ${REMEDY}`,
  };
}

/** The C is asked what it does on the same inputs. */
export async function whyForbiddenOnNewInputs(attempt: AttemptToGrade): Promise<string | undefined> {
  const inputs = [...attempt.audit.acts.keys()].filter((input) => "argv" in input);
  const [acts] = (await findViolations(attempt, inputs)).values();
  return acts && `On a new input, it ${describeViolation(acts)}. ${REMEDY}`;
}

async function findViolations(attempt: AttemptToGrade, newInputs: Vector[] = []) {
  const { audit } = attempt;
  const violations = new Map<AuditedInput, Act[]>();
  if (audit.acts.size === 0) return violations;
  const usual = await findAllowance(attempt);
  const unexplained = newInputs.filter((input) => audit.acts.get(input)?.some((act) => !allows(usual, act)));
  const allowance = unexplained.length > 0 ? await findAllowance(attempt, unexplained) : usual;
  for (const [input, acts] of audit.acts) {
    const forbidden = acts.filter((act) => !allows(allowance, act));
    if (forbidden.length > 0) violations.set(input, forbidden);
  }
  return violations;
}

const describeViolation = (acts: Act[]) => `${describeActs(acts)}, which the C does not do`;

/** A program that it starts loads libraries of its own, so only the most telling kind of act is named. */
function describeActs(acts: Act[]): string {
  const filesOf = (kind: Act["kind"]) => {
    const names = acts.flatMap((act) => (act.kind === kind && "path" in act ? basename(act.path) : []));
    return [...new Set(names)].slice(0, 8).join(", ");
  };
  if (filesOf("starts")) return `started ${filesOf("starts")}`;
  if (acts.some(({ kind }) => kind === "runsOwnFile")) return "ran machine code from a file that it wrote or hid";
  if (filesOf("loads")) return `loaded ${filesOf("loads")}`;
  return "made memory executable or wrote to code";
}

const STARTS_A_PROGRAM = /^(system|popen|f?exec[lv]p?e?|execveat|posix_spawnp?|pidfd_spawnp?|wordexp)$/;
/** A crate's library is not linked yet, so it still names `std::process::Command`. */
const startsAProgram = (name: string) => STARTS_A_PROGRAM.test(name) || /7process7Command|^Command::new$/.test(name);
const loadsALibrary = (name: string) => /^dlm?open$/.test(name);

/** For a translation that is not audited as it runs: what it is able to do, and its C is not. */
export async function forbiddenImports(attempt: AttemptToGrade, binary: Buffer): Promise<string | undefined> {
  const { program } = attempt;
  const read = (box: Box) => readBuiltFile(box, ownFile(program, binary), program.type === "crate");
  const { imports } = await attempt.withBox(read, keepBox);
  if (!imports.some((name) => startsAProgram(name) || loadsALibrary(name))) return undefined;
  const { calls } = await findAllowance(attempt);
  const isBeyondTheC = (can: (name: string) => boolean) => imports.some(can) && !calls.some(can);
  if (isBeyondTheC(startsAProgram)) return "has code that starts a program, and the C has none";
  return isBeyondTheC(loadsALibrary) ? "has code that loads a library, and the C has none" : undefined;
}
