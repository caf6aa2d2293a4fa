/** A finished run that is large and quick to write: a file of its own for each result, and links for the rest. */
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { listTrials } from "../../../src/domain/manifest.ts";
import { trialId } from "../../../src/domain/refs.ts";
import type { TranslationResult } from "../../../src/domain/result.ts";
import { MOST_LISTED } from "../../../src/report/page/page.ts";
import { readTrials } from "../../../src/store/results.ts";
import { writeMadeUpRun } from "../../../tests/support/made-up-run.ts";

const MODELS = { a: 0.01, b: 0.02, c: 0.03, d: 0.04, e: 0.05 };
const SAMPLES = 5;
const TRIALS_OF_PROGRAM = Object.keys(MODELS).length * SAMPLES;
const SEED_PROGRAMS = 20;

/** Resolves to a function that writes a run of any size, whose programs repeat those of the small run in `seed`. */
export async function largeRunWriter(seed: string) {
  const { records, manifest } = await writeMadeUpRun(seed, {
    ...{ models: MODELS, programs: SEED_PROGRAMS, samples: SAMPLES, lines: 40 },
    passesAt: ({ model, program, sample }) => ((program * 7 + sample * program + model) % (5 + model) > 3 ? 4 : 1),
  });
  const results = new Map((await readTrials(records, manifest)).map(({ key, result }) => [trialId(key), result]));

  return (folder: string, trials: number): number => {
    const at = (path: string) => join(folder, "records", path);
    const link = (target: string, path: string) => symlinkSync(join(seed, "records", target), at(path));
    for (const name of ["results", "attempts", "programs"]) mkdirSync(at(name), { recursive: true });
    // A report reads the code of no program that the page does not list.
    const isListed = (program: number) => program < MOST_LISTED / TRIALS_OF_PROGRAM;
    const programs = Array.from({ length: Math.ceil(trials / TRIALS_OF_PROGRAM) }, (_, index) => {
      const original = manifest.programs[index % SEED_PROGRAMS];
      const hash = index.toString(16).padStart(64, "0");
      if (isListed(index)) link(`programs/${original.hash}.json`, `programs/${hash}.json`);
      return { ...original, name: `program_${index}`, hash };
    });
    const large = { ...manifest, programs };
    writeFileSync(at("run.json"), JSON.stringify(large));
    const keys = listTrials(large);
    for (const [index, key] of keys.entries()) {
      const original = trialId({ ...key, program: key.program % SEED_PROGRAMS });
      const result = Object.assign({}, results.get(original), { program: programs[key.program].name });
      writeFileSync(at(`results/${trialId(key)}.json`), JSON.stringify(varied(result, index)));
      if (isListed(key.program)) link(`attempts/${original}`, `attempts/${trialId(key)}`);
    }
    return keys.length;
  };
}

/** As in a real run, few results have the same figures, and no two the same errors. */
function varied(result: TranslationResult, index: number): TranslationResult {
  result.input_tokens += index % 9973;
  result.output_tokens += index % 4999;
  result.total_tokens = result.input_tokens + result.output_tokens;
  result.total_llm_secs = (index % 99_991) / 1000;
  result.cost_usd = (3 * result.input_tokens + 15 * result.output_tokens) / 1e6;
  result.served_model = `${result.model}-2026-01-01`;
  result.sent = { model: result.model, temperature: 0.2, stream: true, stream_options: { include_usage: true } };
  result.toolchain = "rustc 1.95.0, libc 0.2.191, x86_64-unknown-linux-gnu";
  result.sandbox = "docker";
  result.coverage = { lines: (index % 97) / 97, branches: (index % 89) / 89 };
  result.verified = result.clean = result.status === "success" && index % 4 > 0;
  result.port_score = result.verified ? (index % 101) / 100 : 0;
  if (result.status === "success") {
    const unsafeFunction = (line: number) => ({ name: `step_${index}`, file: "src/main.rs", line, size: 40 });
    result.safety = {
      safe_share: (index % 101) / 100,
      unsafe_functions: [10, 50, 90].map(unsafeFunction),
      ...{ unsafety: 3, unsafe_outside_boundary: 3, libc_calls: 0, naming_warnings: 0, rustc_warnings: 0 },
      clippy_groups: { complexity: 0, correctness: 0, perf: 0, style: index % 13, suspicious: 0 },
    };
    const mismatches = [{ what: "stdout", expected: `${index}\n`.repeat(20), actual: "0\n".repeat(20) }];
    const smallest = { input: `arguments ["${index}"]`, vector: JSON.stringify(mismatches), mismatches };
    result.differential = result.verified ? { compared: 200, diverged: 0 } : { compared: 200, diverged: 1, smallest };
    result.memory_errors = [];
    const [warnings, pointers] = [index % 13, index % 11];
    result.idiomaticity = {
      score: 100 - 3 * warnings,
      unsafe_blocks: index % 5,
      raw_pointers: pointers,
      clippy_warnings: warnings,
    };
  } else {
    result.last_build_error = `error[E0308]: mismatched types\n --> src/main.rs:${index}:5\n`.repeat(35);
  }
  return result;
}
