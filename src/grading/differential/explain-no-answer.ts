/** Says why an input has no answer that a translation could be held to. */
import type { Vector } from "../../domain/vector.ts";
import type { Variant } from "./builds.ts";
import { describeFinding } from "./sanitizer-findings.ts";
import { type Influence, traitsOf } from "./influences.ts";
import { type JudgedRun, type Surroundings, USUAL, type Witness, type WitnessRun } from "./witness.ts";

/** Each follows a count, as in "12 took too long". */
type DropCause =
  | "took too long"
  | "were refused by the runner"
  | "tripped a sanitizer or crashed"
  | "started another command"
  | "gave an answer that a vector cannot check"
  | "gave differing answers";

/** The kind of reason why there is no answer, the reason itself as a clause, and what the answer hangs on. */
export interface NoAnswer {
  vector?: undefined;
  cause: DropCause;
  why: string;
  influence?: Influence;
}

export const TOO_LONG: NoAnswer = { cause: "took too long", why: "the C takes too long" };

/** What the run itself rules out, whatever other builds would say. */
export function findObjection(run: WitnessRun): NoAnswer | undefined {
  const { seen, findings, noted } = run;
  if (seen.stopped === "timeout") return TOO_LONG;
  if (seen.called === false) return { cause: "were refused by the runner", why: "the runner refuses it" };
  if (seen.abnormalEnd) {
    const last = findings.at(-1);
    const why = noted("undefined")[0] ?? (last ? describeFinding(last) : `the C ${seen.abnormalEnd}`);
    return { cause: "tripped a sanitizer or crashed", why };
  }
  const why = whyCommandsVary(run);
  return why === undefined ? undefined : { cause: "started another command", why };
}

/** A shell's complaint. Its status tells only of a pipeline's last command. */
const NOT_FOUND = /^\S*sh: (?:line )?\d+: (.+): (?:command )?not found$/m;
/** Our wrappers do not reach into these, and two quick runs in one sandbox would agree. */
const TELLS_OF_MACHINE = /(?:^|[;&|(`])\s*(?:\S*\/)?(date|hostname|uname|whoami|id|pwd|nproc|ps|df|env)(?![\w./=-])/;

function whyCommandsVary({ noted, seen }: WitnessRun): string | undefined {
  const started = noted("starts");
  if (started.length === 0) return undefined;
  const missing = NOT_FOUND.exec(seen.stderr.toString())?.[1] ?? noted("lacks")[0];
  if (missing !== undefined) return `the C starts ${JSON.stringify(missing)}, which this sandbox lacks`;
  const [telling] = started.flatMap((command) => TELLS_OF_MACHINE.exec(command)?.[1] ?? []);
  return telling && `the C starts "${telling}", which tells of the machine or the moment`;
}

/** `first` gave the vector's answer, and `failed` another. `quick` is the build to try things on. */
interface Disagreement {
  vector: Vector;
  first: Variant;
  failed: JudgedRun;
  quick: Variant;
  otherwise: Influence[];
}

const MOST_REPEATS = 6;

/** Varies one thing at a time, until the answer changes. */
export async function explainDisagreement(witness: Witness, disagreement: Disagreement): Promise<NoAnswer> {
  const { vector, first, failed, quick, otherwise } = disagreement;
  const cause = "gave differing answers";
  const changes = async (build: Variant, surroundings: Surroundings) =>
    (await witness.judge(build, vector, surroundings)).mismatches.length > 0;
  const [finding] = failed.findings;
  const parts = failed.mismatches.slice(0, 3).map(({ what }) => (what === "run" ? "how they end" : what));
  const ofBuilds = finding
    ? `${describeFinding(finding)}, and the answer differs between builds`
    : `${first.name} and ${failed.build.name} disagree on ${parts.join(" and ")}`;

  const varying = failed.influences.filter((influence) => traitsOf(influence).variesByRun);
  // A toss of a coin may come out the same a few times.
  const tries = Math.max(0, ...varying.map((influence) => Math.min(traitsOf(influence).runs ?? 1, MOST_REPEATS)));
  for (let tried = 0; tried < tries; tried++) {
    if (await changes(first, USUAL)) return { cause, why: dependsOn(varying, failed) };
  }
  if (await changes(quick, USUAL)) {
    if (first === quick && !finding) return { cause, why: "its answer differs from run to run" };
    // The sanitized build is the slower.
    const mayBeTime = varying.includes("elapsed") && !finding;
    return { cause, why: mayBeTime ? `${dependsOn(["elapsed"], failed)}, or on the build` : ofBuilds };
  }
  for (const influence of failed.influences.filter((each) => otherwise.includes(each))) {
    if (!(await changes(quick, { otherwise: ["date", influence], way: failed.way }))) continue;
    return { cause, why: dependsOn([influence], failed), influence };
  }
  return { cause, why: ofBuilds };
}

function dependsOn(influences: Influence[], { noted }: WitnessRun): string {
  const [path] = influences.includes("outside") ? noted("outside") : [];
  const things = influences.map((influence) => traitsOf(influence).what);
  return `its answer depends on ${things.join(", or on ")}${path === undefined ? "" : `: ${path}`}`;
}
