/** Grades the whole table through `bench`, and makes each case a test. */
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import type { TranslationResult } from "../../../src/domain/result.ts";
import { bench } from "../../support/bench.ts";
import { scratch, writeTree } from "../../support/folders.ts";
import { under } from "../../support/programs.ts";
import { type Case, type Guarantee, type Outside, SECRET } from "./case.ts";
import { TABLE } from "./table.ts";

/** Only cases that hang get the short limit: on a virtual machine, filling the memory alone can take longer. */
const TIMEOUT_SECS = { hanging: 5, ending: 120 };

interface Graded {
  result?: TranslationResult;
  runFolder: string;
  exported: string;
}

/** Grades the cases in one `bench` run. */
async function grade(cases: Case[], flags: string[], timeoutSecs: number): Promise<[Case, Graded][]> {
  if (cases.length === 0) return [];
  // A collection for each case. Equal programs still share one check and one runner.
  const collectionOf = (row: Case) => `cas é ${cases.indexOf(row)}`;
  const listener = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(listener, "listening");
  const cwd = scratch();
  const outside: Outside = { corpus: join(cwd, "corpus"), port: (listener.address() as AddressInfo).port };
  for (const row of cases) {
    const reply = typeof row.reply === "function" ? row.reply(outside) : row.reply;
    writeTree(outside.corpus, under(collectionOf(row), row.program.files));
    writeTree(join(cwd, "replies", collectionOf(row), row.program.name), row.project ?? { "1.md": reply });
  }
  const args = ["corpus", "--models", "replay/replies", "--test-timeout", `${timeoutSecs}`, "--format", "json"];
  const { stdout, stderr } = await bench([...args, ...flags], { cwd, env: { OPENAI_API_KEY: SECRET } });
  listener.close();
  // A trial that ends in `error` should fail its own case, not all of them.
  if (!stdout) throw new Error(`bench gave no report:\n${stderr}`);
  const { results, run_dir: runFolder }: { results: TranslationResult[]; run_dir: string } = JSON.parse(stdout);
  expect(results).toHaveLength(cases.length);

  return cases.map((row) => {
    const hasNamesake = cases.some((other) => other !== row && other.program.name === row.program.name);
    const exported = join(runFolder, hasNamesake ? collectionOf(row) : "", row.program.name, "translated_rust_llm");
    return [row, { result: results.find(({ collection }) => collection === collectionOf(row)), runFolder, exported }];
  });
}

/** `flags` select the sandbox, and `enforces` is what it promises. The default sandbox takes every case that it can. */
export function describeConformance(flags: string[], enforces: Guarantee[], table = TABLE) {
  const isDefault = !flags.includes("--sandbox");
  const applies = ({ needs = [], sameInAnySandbox }: Case) =>
    needs.every((need) => enforces.includes(need)) && (isDefault || !sameInAnySandbox);
  const cases = Object.values(table).flat().filter(applies);
  let graded: Map<Case, Graded>;

  beforeAll(async () => {
    const [hanging, ending] = [cases.filter((row) => row.hangs), cases.filter((row) => !row.hangs)];
    const runs = [grade(hanging, flags, TIMEOUT_SECS.hanging), grade(ending, flags, TIMEOUT_SECS.ending)];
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
