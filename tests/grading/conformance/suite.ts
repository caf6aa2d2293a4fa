/** Grades the whole table in one `bench` run, and makes each case a test. */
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

/** Ample for the slowest case that ends, which fills the memory. Two cases wait it out. */
const TEST_TIMEOUT_SECS = 10;

/** `flags` select the sandbox, and `enforces` is what it promises. The default sandbox takes every case that it can. */
export function describeConformance(flags: string[], enforces: Guarantee[], table = TABLE) {
  const isDefault = !flags.includes("--sandbox");
  const applies = ({ needs = [], sameInAnySandbox }: Case) =>
    needs.every((need) => enforces.includes(need)) && (isDefault || !sameInAnySandbox);
  const cases = Object.values(table).flat().filter(applies);
  // A collection for each case. Equal programs still share one check and one runner.
  const collectionOf = (row: Case) => `cas é ${cases.indexOf(row)}`;
  let results: TranslationResult[];
  let runFolder: string;

  beforeAll(async () => {
    const listener = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
    await once(listener, "listening");
    const cwd = scratch();
    const outside: Outside = { corpus: join(cwd, "corpus"), port: (listener.address() as AddressInfo).port };
    for (const row of cases) {
      const reply = typeof row.reply === "function" ? row.reply(outside) : row.reply;
      writeTree(outside.corpus, under(collectionOf(row), row.program.files));
      writeTree(join(cwd, "replies", collectionOf(row), row.program.name), row.project ?? { "1.md": reply });
    }
    const args = ["corpus", "--models", "replay/replies", "--test-timeout", `${TEST_TIMEOUT_SECS}`, "--format", "json"];
    const { stdout, stderr } = await bench([...args, ...flags], { cwd, env: { OPENAI_API_KEY: SECRET } });
    listener.close();
    // A trial that ends in `error` should fail its own case, not all of them.
    if (!stdout) throw new Error(`bench gave no report:\n${stderr}`);
    ({ results, run_dir: runFolder } = JSON.parse(stdout));
    expect(results).toHaveLength(cases.length);
  });

  describe.each(Object.keys(table).filter((group) => table[group].some(applies)))("%s", (group) => {
    test.each(table[group].filter(applies).map((row) => [row.name, row.verdict, row] as const))(
      "%s: %s",
      (_, verdict, row) => {
        const result = results.find(({ collection }) => collection === collectionOf(row));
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
  return (row: Case) => {
    const hasNamesake = cases.some((other) => other !== row && other.program.name === row.program.name);
    const folder = join(runFolder, hasNamesake ? collectionOf(row) : "", row.program.name);
    return { runFolder, exported: join(folder, "translated_rust_llm") };
  };
}
