/** A made-up run with prices and two samples, in which one pass is wrong, one trial fails its vector and two do not build. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Attempt, ScoreRecord } from "../../src/domain/records.ts";
import type { TrialKey } from "../../src/domain/refs.ts";
import type { Vector } from "../../src/domain/vector.ts";
import { renderHtml } from "../../src/report/page/page.ts";
import { readReport } from "../../src/report/report.ts";
import { writeMadeUpRun } from "./made-up-run.ts";

/** As long as real names get, with no good place to break. */
export const WRONG_PASS_MODEL = "bedrock/us.vendor.a_model_with_a_long_name_20270101_v1";

const VECTOR: Vector = {
  ...{ name: "1", argv: [], stdin: "4  2", env: {}, rc: 0, hasUb: false },
  stdout: { pattern: "  42\n", isRegex: false },
  stderr: { pattern: "", isRegex: false },
};

const RIGHT: ScoreRecord = {
  findings: [],
  memoryErrors: [],
  idiomaticity: { score: 100, unsafe_blocks: 0, raw_pointers: 0, clippy_warnings: 0 },
  safety: { safe_share: 1, unsafe_outside_boundary: 0 },
  differential: { compared: 30, diverged: 0 },
  speed: { time_ratio: 1.5, memory_ratio: 1.25 },
};

const UNSAFE_FUNCTION = { name: "parse_numeral", file: "src/main.rs", line: 3, size: 40 };
const HALF_SAFE = {
  ...RIGHT,
  safety: { safe_share: 0.5, unsafe_outside_boundary: 1, unsafe_functions: [UNSAFE_FUNCTION] },
};

const stdout = (expected: string, actual: string) => [{ what: "stdout", expected, actual }];
const isWrongPass = ({ model, program, sample }: TrialKey) => model === 1 && program === 1 && sample === 2;

function gradesOf(key: TrialKey): Pick<Attempt, "test" | "score"> {
  if (isWrongPass(key)) {
    const smallest = { input: 'arguments ["1  1"]', vector: "{}", mismatches: stdout("  11 XI\n", " 11 XI\n") };
    return { score: { ...HALF_SAFE, differential: { compared: 30, diverged: 2, smallest } } };
  }
  if (key.model === 2 && key.program === 2 && key.sample === 1)
    return { test: { verdicts: [{ vector: "1", outcome: "failed", mismatches: stdout("  42\n", "42  ") }] } };
  return { score: key.model === 0 ? RIGHT : HALF_SAFE };
}

/** Resolves to the page's path. */
export async function writePageWithWrongPass(folder: string): Promise<string> {
  const run = await writeMadeUpRun(folder, {
    models: { right: 0.2, [WRONG_PASS_MODEL]: 0.05, weak: 0.001 },
    ...{ programs: 3, samples: 2, lines: 40, vector: VECTOR, gradesOf },
    passesAt: (key) => (isWrongPass(key) ? 2 : key.model === 2 && key.program === 0 ? 4 : 1),
  });
  const fullReport = await readReport([run]);
  // As a drop-in library has them.
  for (const result of fullReport.report.results) result.symbols = { missing: [], unreached: ["never_called"] };
  const file = join(folder, "page.html");
  writeFileSync(file, await renderHtml(fullReport));
  return file;
}
