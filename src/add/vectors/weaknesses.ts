/** Why to pass a new program's vectors would show little. */
import type { Coverage } from "../../domain/measures/schemas.ts";
import { excerpt } from "../../domain/text/display.ts";
import type { Vector } from "../../domain/vector.ts";
import type { Grown } from "./grow.ts";
import { originOf } from "./vector-names.ts";

const LEAST_SHARE_OF_LINES = 0.6;

interface MadeVectors {
  vectors: Vector[];
  coverage?: Coverage;
  growthLimit?: Grown["limit"];
  /** Of --grow. */
  most: number;
}

export function listWeaknesses({ vectors, coverage, growthLimit, most }: MadeVectors): string[] {
  const from = (origin: string) => vectors.filter((vector) => originOf(vector) === origin);
  const isLow = coverage !== undefined && coverage.lines < LEAST_SHARE_OF_LINES;
  return [
    describeIfAllFail("sample", from("samples")),
    describeIfAllFail("run of its tests", from("tests")),
    isLow && "Coverage is low, and a pass says nothing of the rest. Add samples that reach it.",
    growthLimit === "vectors" && `Growing stopped at its limit of ${most} vectors, with more to add. Raise --grow.`,
    growthLimit === "executions" &&
      "Growing stopped at its limit of tries, while it still reached new code. More samples take it further.",
  ].flatMap((weakness) => weakness || []);
}

function describeIfAllFail(noun: string, vectors: Vector[]): string | undefined {
  const [first] = vectors;
  if (!first || !vectors.every(endsInError)) return undefined;
  const [said = ""] = (first.stderr.pattern.trim() || first.stdout.pattern.trim()).split("\n");
  const words = said && `, and says: ${excerpt(said, 200)}`;
  const fault = vectors.some(({ rc }) => rc !== 0) ? "ends in an error" : "only writes to standard error";
  return `Every ${noun} ${fault}. ${first.name} exits with ${first.rc}${words}`;
}

/** The status alone does not tell: a solver gives its result by it, and many a program complains and exits with 0. */
function endsInError({ rc, stdout, stderr, changes = [] }: Vector): boolean {
  const complains = stderr.pattern !== "";
  const printed = stdout.pattern.trim();
  if (rc === 0) return complains && printed === "" && changes.length === 0;
  return complains || !printed.includes("\n");
}
