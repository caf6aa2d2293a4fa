import { groupBy } from "../../domain/grouping.ts";
import { countsOf } from "../../domain/figures.ts";
import { type Ladder, RUNGS } from "../../domain/ladder.ts";
import type { TranslationReport } from "../../domain/report.ts";
import type { TranslationResult } from "../../domain/result.ts";
import { sum } from "../../domain/statistics.ts";
import { printable } from "../terminal/printable.ts";
import { labelOf, rung, rungOf } from "./wording.ts";

/** A suite for each model and a case for each trial. A pending trial is an error, so that CI cannot go green on it. */
export function junitOf({ leaderboard, results }: TranslationReport): string {
  const byModel = groupBy(results, ({ model }) => model);
  const sampled = results.some(({ sample }) => sample > 1);
  const suites = leaderboard.flatMap((row) => {
    const own = byModel.get(row.model) ?? [];
    return [
      `  <testsuite${attributes({ name: labelOf(row), ...totals(own) })}>`,
      `    ${properties((name) => rung(row.ladder[name]))}`,
      ...own.map((r) => testCase(r, sampled)),
      "  </testsuite>",
    ];
  });
  const top = `<testsuites${attributes({ name: "oxbench", ...totals(results) })}>`;
  return ['<?xml version="1.0" encoding="UTF-8"?>', top, ...suites, "</testsuites>", ""].join("\n");
}

function totals(results: TranslationResult[]) {
  const {
    total_programs: tests,
    failed_count: failures,
    skipped_count: skipped,
    error_count,
    pending_count,
  } = countsOf(results);
  const time = sum(results.map(({ total_llm_secs }) => total_llm_secs)).toFixed(3);
  return { tests, failures, errors: error_count + pending_count, skipped, time };
}

function testCase(result: TranslationResult, sampled: boolean): string {
  const name = sampled ? `${result.program} #${result.sample}` : result.program;
  const head = attributes({ classname: `${result.model}.${result.collection}`, name, time: result.total_llm_secs });
  const detail = escape(result.last_build_error ?? result.test_vectors?.failures.join("\n") ?? "");
  const kind = result.failure_kind ?? "";
  const body = {
    success: "",
    failed: `<failure${attributes({ type: kind, message: kind })}>${detail}</failure>`,
    skipped: `<skipped${attributes({ message: result.skip_reason ?? "" })}/>`,
    error: `<error${attributes({ type: "error", message: result.error ?? "" })}/>`,
    pending: `<error${attributes({ type: "pending", message: "The trial has not finished." })}/>`,
  }[result.status];
  return `    <testcase${head}>${properties((name) => rungOf(result, name))}${body}</testcase>`;
}

function properties(valueOf: (name: keyof Ladder) => string): string {
  const rungs = RUNGS.map((name) => `<property${attributes({ name, value: valueOf(name) })}/>`);
  return `<properties>${rungs.join("")}</properties>`;
}

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => ` ${name}="${escape(String(value)).replaceAll("\n", "&#10;")}"`)
    .join("");
}

/** XML has no way to write a control character, half a surrogate pair, U+FFFE or U+FFFF. */
function escape(text: string): string {
  return printable(text)
    .replace(/[\p{Surrogate}\ufffe\uffff]/gu, "\ufffd")
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
