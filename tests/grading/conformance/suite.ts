/** Grades a table of cases, and makes each case a test. */
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import type { TranslationResult } from "../../../src/domain/result.ts";
import type { Grader } from "../../../src/grading/grader.ts";
import { exportRun } from "../../../src/report/export.ts";
import { scratch, writeTree } from "../../support/folders.ts";
import { under } from "../../support/programs.ts";
import { graderHere } from "../measures/grader-here.ts";
import { gradeHere, type TrialOptions } from "../trials-here.ts";
import { type Case, type Guarantee, type Outside, SECRET } from "./case.ts";
import { TABLE } from "./table.ts";

type Settings = Omit<TrialOptions, "models">;

const ORDINARY: Settings = { testTimeout: 120 };
const FOR_HANGING: Settings = { testTimeout: 2 };
/** Small caps are soon reached. */
const FOR_FILLING: Settings = { ...ORDINARY, caps: { memoryMb: 384, diskMb: 64 } };

function settingsFor({ hangs, needs = [] }: Case): Settings {
  if (hangs) return FOR_HANGING;
  return needs.includes("memory") || needs.includes("disk") ? FOR_FILLING : ORDINARY;
}

const expectsScores = ({ result = {} }: Case) => "idiomaticity" in result || "safety" in result;

interface Graded {
  result?: TranslationResult;
  runFolder: string;
  exported: string;
}

/** Grades the cases in one run. */
async function grade(grader: Grader, cases: Case[], settings: Settings): Promise<[Case, Graded][]> {
  if (cases.length === 0) return [];
  // A collection for each case. Equal programs still share one check and one runner.
  const collectionOf = (row: Case) => `cas é ${cases.indexOf(row)}`;
  const listener = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(listener, "listening");
  const cwd = scratch();
  const outside: Outside = { corpus: join(cwd, "c"), port: (listener.address() as AddressInfo).port };
  for (const row of cases) {
    const reply = typeof row.reply === "function" ? row.reply(outside) : row.reply;
    writeTree(outside.corpus, under(collectionOf(row), row.program.files));
    writeTree(join(cwd, "replies", collectionOf(row), row.program.name), row.project ?? { "1.md": reply });
  }
  const scored = cases.filter(expectsScores).map(collectionOf);
  const { run, results } = await gradeHere(grader, cwd, {
    ...settings,
    models: ["replay/replies"],
    scores: ({ collection }) => scored.includes(collection),
  }).finally(() => listener.close());
  expect(results).toHaveLength(cases.length);
  await exportRun(run);

  return cases.map((row) => {
    const hasNamesake = cases.some((other) => other !== row && other.program.name === row.program.name);
    const exported = join(run.folder, hasNamesake ? collectionOf(row) : "", row.program.name, "translated_rust_llm");
    const result = results.find(({ collection }) => collection === collectionOf(row));
    return [row, { result, runFolder: run.folder, exported }];
  });
}

/** `flags` select the sandbox, and `enforces` is what it promises. The default sandbox takes every case that it can. */
export function describeConformance(flags: Settings, enforces: Guarantee[], table = TABLE) {
  const isDefault = flags.sandbox === undefined;
  const applies = ({ needs = [], sameInAnySandbox }: Case) =>
    needs.every((need) => enforces.includes(need)) && (isDefault || !sameInAnySandbox);
  const cases = Object.values(table).flat().filter(applies);
  const grader = graderHere(flags.sandbox);
  let graded: Map<Case, Graded>;

  beforeAll(async () => {
    vi.stubEnv("OPENAI_API_KEY", SECRET);
    const runs = [FOR_HANGING, FOR_FILLING, ORDINARY].map((settings) => {
      const own = cases.filter((row) => settingsFor(row) === settings);
      return grade(grader(), own, { ...flags, ...settings });
    });
    graded = new Map((await Promise.all(runs)).flat());
  });

  describe.each(Object.keys(table).filter((group) => table[group].some(applies)))("%s", (group) => {
    test.each(table[group].filter(applies).map((row) => [row.name, row.verdict, row] as const))(
      "%s: %s",
      (_, verdict, row) => {
        const { result } = graded.get(row);
        const { status, failure_kind, error, skip_reason, last_build_error, test_vectors } = result ?? {};
        const reason = [error, skip_reason, last_build_error, ...(test_vectors?.failures ?? [])]
          .filter(Boolean)
          .join("\n");
        expect(failure_kind ?? status, reason).toBe(verdict);
        if (row.reason) expect(reason).toMatch(row.reason);
        expect(result).toMatchObject(row.result ?? {});
      },
    );
  });

  /** For tests that look further into the same run. */
  return (row: Case) => graded.get(row);
}
