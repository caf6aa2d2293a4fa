/** A finished run of any size, written straight into a store with nothing built or called. */
import { hashPrompts } from "../../src/translators/prompts-hash.ts";
import { GRADER_RULES } from "../../src/domain/conditions.ts";
import { Manifest, listTrials } from "../../src/domain/manifest.ts";
import { deriveResult } from "../../src/domain/outcome.ts";
import type { Program } from "../../src/domain/program.ts";
import type { Attempt } from "../../src/domain/records.ts";
import type { TrialKey } from "../../src/domain/refs.ts";
import type { Vector } from "../../src/domain/vector.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { fingerprint, sha256 } from "../../src/store/hash.ts";
import { RunRecords } from "../../src/store/run-records.ts";

export interface MadeUp {
  /** Each with the price of one reply. */
  models: Record<string, number | null>;
  programs: number;
  samples: number;
  /** Of each source and each translation. */
  lines: number;
  /** The attempt that passes. Above 3, the trial fails. */
  passesAt: (key: TrialKey) => number;
  /** Every program's one vector, which is named `1`. */
  vector?: Vector;
  /** What the attempt that builds comes to, in a run that tries new inputs. By default it passes, and none is tried. */
  gradesOf?: (key: TrialKey) => Pick<Attempt, "test" | "score">;
}

const MAX_ATTEMPTS = 3;

class UnflushedStore extends FolderStore {
  override put = (key: string, content: Buffer | string) => super.put(key, content, { expendable: true });
  override putNew = (key: string, content: Buffer | string) => super.putNew(key, content, { expendable: true });
}

/** No two seeds share a line, so it compresses no better than real code does. */
function codeOf(seed: string, lines: number): string {
  const line = (_: unknown, index: number) => {
    const noise = sha256(`${seed} ${index}`);
    return `    let v_${noise.slice(0, 4)} = step(${parseInt(noise.slice(4, 8), 16)}, &mut s_${noise.slice(8, 12)});\n`;
  };
  return Array.from({ length: lines }, line).join("");
}

export async function writeMadeUpRun(folder: string, madeUp: MadeUp) {
  const { models, programs, samples, lines, passesAt, vector, gradesOf } = madeUp;
  const vectors = vector ? [vector] : [];
  const records = new RunRecords(new UnflushedStore(folder));
  const infos = await records.throttled.map(Array(programs).keys(), async (index) => {
    const [name, source] = [`program_${index}`, [{ path: "main.c", content: codeOf(`c ${index}`, lines) }]];
    const program: Program = { name, type: "executable", rules: "bundled", sourceType: "c", source, vectors };
    await records.putProgram(program);
    return { name, collection: `set_${index % 2}`, type: program.type, sourceType: "c", hash: fingerprint(program) };
  });
  const manifest = Manifest.parse({
    ...{
      formatVersion: 5,
      id: folder,
      name: "made-up",
      createdAt: "2026-01-01T00:00:00Z",
      promptsHash: hashPrompts({}),
      graderRules: GRADER_RULES,
      rounds: 1,
    },
    settings: {
      maxAttempts: MAX_ATTEMPTS,
      maxLines: 2000,
      skipTests: false,
      samples,
      caps: {},
      ...(gradesOf && { differential: 30 }),
    },
    pace: { concurrency: 1 },
    models: Object.keys(models).map((name) => ({ kind: "model", name, provider: "openai", id: name })),
    programs: infos,
  });
  await records.putManifest(manifest);
  const check = { counted: ["1"], undefinedBehaviour: [], leftOut: [], trivial: false };
  if (vector) for (const { hash } of infos) await records.putCheck(hash, check);
  await records.throttled.map(listTrials(manifest), async (key) => {
    const [attempts, body] = [[] as Attempt[], codeOf(JSON.stringify(key), lines)];
    for (let attempt = 1; attempt <= Math.min(passesAt(key), MAX_ATTEMPTS); attempt++) {
      const [at, code] = [{ ...key, round: 1, attempt }, `fn main() { // ${attempt}\n${body}}\n`];
      const response = { content: code, inputTokens: 1000, outputTokens: 500 };
      const costUsd = Object.values(models)[key.model];
      const reply = await records.putStep(at, "reply", { response, code, secs: 1, costUsd });
      const passes = attempt === passesAt(key);
      const build = await records.putStep(at, "build", {
        toolchain: "none",
        ...(passes ? { outcome: "built", artifact: "" } : { outcome: "failed", errors: "E0308", codes: ["E0308"] }),
      });
      const verdicts = [{ vector: "1", outcome: "passed" as const }];
      const { test = { verdicts }, score } = gradesOf?.(key) ?? {};
      attempts.push({
        ...at,
        reply,
        build,
        test: passes ? await records.putStep(at, "test", test) : undefined,
        score: passes && score ? await records.putStep(at, "score", score) : undefined,
      });
    }
    await records.putResult(key, deriveResult(manifest, key, { round: 1, attempts, check, progress: "ended" }));
  });
  return { folder, records, manifest };
}

/** One model on one program of one line, for a test that brings its own model and calls. */
export const writeOneTrialRun = (folder: string) =>
  writeMadeUpRun(folder, { models: { m: 1 }, programs: 1, samples: 1, lines: 1, passesAt: () => 0 });
