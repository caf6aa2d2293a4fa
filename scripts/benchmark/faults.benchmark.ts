import { appendFileSync, copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, test } from "vitest";
import type { AttemptToGrade } from "../../src/grading/attempt.ts";
import { scratch } from "../../tests/support/folders.ts";
import { findWithAfl, requireAfl } from "./search/afl.ts";
import { withSearch } from "./search/ours.ts";
import { type Outcome, showOutcomes, type Side, SIDES } from "./search/outcomes.ts";
import { buildForAfl, copyPort, ownExamples, readSubjects, type Subject, withFault } from "./search/subjects.ts";

const {
  FAULTS,
  /** Of the names, such as `tally/0001`. */
  FAULTS_MATCH = "",
  FAULTS_SIDES = SIDES.join(),
  FAULTS_SECONDS = "15",
  /** In place of the default of `--differential`. */
  FAULTS_INPUTS,
  /** A fault that has a line in a side's file there is not tried again. */
  FAULTS_RESULTS = FAULTS ? join(FAULTS, "results") : scratch(),
} = process.env;

const subjects = readSubjects(FAULTS ?? ownExamples("faults"));
const sides = FAULTS_SIDES.split(",").filter(Boolean) as Side[];
const seconds = Number(FAULTS_SECONDS);
const fileOf = (side: Side) => join(FAULTS_RESULTS, `${side}.jsonl`);

function readOutcomes(side: Side): Outcome[] {
  const lines = existsSync(fileOf(side)) ? readFileSync(fileOf(side), "utf8").split("\n") : [];
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

function record(side: Side, outcome: Outcome): void {
  appendFileSync(fileOf(side), `${JSON.stringify(outcome)}\n`);
  console.log(`${outcome.fault}, ${side}: ${outcome.found ? "found" : "nothing"} in ${outcome.secs.toFixed(2)} s`);
}

function listFaults({ name, folder }: Subject) {
  const diffs = readdirSync(folder).filter((file) => file.endsWith(".diff"));
  const faults = diffs.sort().map((file) => ({ fault: `${name}/${file.slice(0, -5)}`, diff: join(folder, file) }));
  return faults.filter(({ fault }) => new RegExp(FAULTS_MATCH).test(fault));
}

const isDue = (side: Side, fault: string) =>
  sides.includes(side) && !readOutcomes(side).some((outcome) => outcome.fault === fault);

async function tryAfl(subject: Subject) {
  const due = listFaults(subject).filter(({ fault }) => isDue("afl", fault));
  if (due.length === 0) return;
  const copy = copyPort(subject);
  const right = await buildForAfl(subject, copy);
  const tryOne = async (fault: string, built: string) => {
    const { secs, executions, input } = await findWithAfl(built, built === right ? undefined : right, seconds);
    if (input) copyFileSync(input, join(FAULTS_RESULTS, `${fault.replace("/", "-")}.afl-input`));
    record("afl", { fault, found: input !== undefined, secs, inputs: executions });
  };
  if (isDue("afl", `${subject.name}/unchanged`)) await tryOne(`${subject.name}/unchanged`, right);
  for (const { fault, diff } of due) await tryOne(fault, await withFault(copy, diff, () => buildForAfl(subject, copy)));
}

async function tryOurs(subject: Subject) {
  const isDueToUs = (fault: string) => isDue("default", fault) || isDue("timed", fault);
  const due = listFaults(subject).filter(({ fault }) => isDueToUs(fault));
  if (due.length === 0) return;
  const copy = copyPort(subject);
  await withSearch(subject, copy, FAULTS_INPUTS ? Number(FAULTS_INPUTS) : undefined, async (search) => {
    const tryOn = async (attempt: AttemptToGrade, fault: string, side: Side) => {
      // A timed search begins with the default one, and ends at a finding.
      const early = readOutcomes("default").find((outcome) => outcome.fault === fault && outcome.found);
      if (early) return record(side, early);
      const { secs: sharedSecs } = await search.makeInputs(attempt);
      const left = side === "timed" ? Math.max(0, seconds - sharedSecs) : undefined;
      const { found, secs, inputs, smallest } = await search.compare(attempt, left);
      record(side, { fault, found, secs: sharedSecs + secs, sharedSecs, inputs, smallest: smallest?.input });
    };
    const tryOne = async (fault: string) => {
      const wanted = (["default", "timed"] as const).filter((side) => isDue(side, fault));
      const passes = await search.withPassingPort(async (attempt) => {
        for (const side of wanted) await tryOn(attempt, fault, side);
        return true;
      });
      if (passes) return;
      if (fault.endsWith("/unchanged")) throw new Error(`${subject.port} does not build, or fails a vector.`);
      for (const side of wanted) record(side, { fault, found: false, secs: 0, isLeftOut: true });
    };
    if (isDueToUs(`${subject.name}/unchanged`)) await tryOne(`${subject.name}/unchanged`);
    for (const { fault, diff } of due) await withFault(copy, diff, () => tryOne(fault));
  });
}

beforeAll(() => {
  const unknown = sides.find((side) => !SIDES.includes(side));
  if (unknown) throw new Error(`FAULTS_SIDES has ${unknown}, which is none of ${SIDES.join(", ")}.`);
  if (!(seconds > 0)) throw new Error("FAULTS_SECONDS must be a number above 0.");
  if (sides.includes("afl")) requireAfl();
  mkdirSync(FAULTS_RESULTS, { recursive: true });
});

test.for(subjects)("the faults of $name", { timeout: 0 }, async (subject) => {
  await tryAfl(subject);
  await tryOurs(subject);
});

test("what each side found", () => {
  const faults = subjects.flatMap(listFaults).map(({ fault }) => fault);
  showOutcomes(faults, seconds, {
    afl: readOutcomes("afl"),
    default: readOutcomes("default"),
    timed: readOutcomes("timed"),
  });
});
