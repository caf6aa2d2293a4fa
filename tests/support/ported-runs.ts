/** Runs that exist only in memory, whose results are derived from made-up records as a real run's are. */
import { listTrials } from "../../src/domain/manifest.ts";
import { GRADER_RULES } from "../../src/domain/conditions.ts";
import { type Evidence, deriveResult } from "../../src/domain/outcome.ts";
import type { Attempt, ScoreRecord } from "../../src/domain/records.ts";
import type { RunTrials } from "../../src/report/stats/rows.ts";
import { runOf } from "./lettered-runs.ts";

export const VECTORS = 100;

/** What is left out is as for a verified pass that is all safe. */
export interface Port {
  built?: boolean;
  /** Of `VECTORS`. */
  passed?: number;
  /** Null if it could not be measured. */
  share?: number | null;
  score?: Partial<ScoreRecord>;
  ends?: "error" | "pending" | "skipped";
}

export const FINDINGS = {
  diverges: { differential: { compared: 200, diverged: 3 } },
  hangs: { differential: { compared: 198, diverged: 0, hung: 2 } },
  memoryError: { memoryErrors: ["heap-use-after-free"] },
  notCompared: { differential: undefined, notMeasured: { differential: "it could not be run" } },
  ourFault: {
    differential: undefined,
    notMeasured: { differential: "measuring failed: Docker" },
    measuringFailed: true,
  },
  unverifiable: { differential: undefined, unverifiable: "it has no C" },
} satisfies Record<string, Partial<ScoreRecord>>;

function scoreRecord({ passed = VECTORS, share = 1, score }: Port): ScoreRecord {
  const counts = { unsafety: 0, libc_calls: 0, naming_warnings: 0, rustc_warnings: 0, max_cognitive_complexity: 1 };
  const safety = { ...counts, unsafe_outside_boundary: Number(share < 1), clippy_groups: {}, rustfmt_clean: true };
  const compared = passed === VECTORS && { differential: { compared: 200, diverged: 0 }, memoryErrors: [], ...score };
  const record: ScoreRecord = { findings: [], ...compared };
  if (share !== null) return { ...record, safety: { ...safety, safe_share: share } };
  return { ...record, notMeasured: { ...record.notMeasured, safety: "clippy could not finish" } };
}

function evidence(port: Port): Evidence {
  const { built = true, passed = VECTORS, ends } = port;
  const counted = Array.from({ length: VECTORS }, (_, index) => String(index));
  const verdicts = counted.map((vector, index) =>
    index < passed ? { vector, outcome: "passed" as const } : { vector, outcome: "failed" as const, mismatches: [] },
  );
  const reply = { response: { content: "" }, code: "", secs: 0, costUsd: 0 };
  const steps: Partial<Attempt> = built
    ? { build: { toolchain: "rustc", outcome: "built", artifact: "" }, test: { verdicts }, score: scoreRecord(port) }
    : { build: { toolchain: "rustc", outcome: "failed", errors: "", codes: [] } };
  const check = { counted, undefinedBehaviour: [], leftOut: [], trivial: false };
  const progress = { error: { cause: "error", message: "" }, pending: "unfinished", skipped: "ended" } as const;
  return {
    round: 1,
    attempts: [{ round: 1, attempt: 1, reply, ...steps }],
    check: ends === "skipped" ? { ...check, broken: "skipped" } : check,
    progress: ends ? progress[ends] : "ended",
  };
}

/** Each model's trials: every program once, and then the next sample. */
export function portedRun(ports: Record<string, Port[]>, { samples = 1, differential = 200 } = {}): RunTrials {
  const rows = Object.values(ports);
  const programs = rows[0].length / samples;
  const letters = Array(samples).fill("p".repeat(programs)).join(" ");
  const run = runOf("r", Object.fromEntries(Object.keys(ports).map((model) => [model, letters])), (manifest) => {
    manifest.settings.differential = differential;
    manifest.graderRules = GRADER_RULES;
    manifest.pace.rankBy = undefined;
  });
  const trials = listTrials(run.manifest).map((key) => {
    const port = rows[key.model][(key.sample - 1) * programs + key.program];
    return { key, result: deriveResult(run.manifest, key, evidence(port)) };
  });
  return { ...run, trials };
}
