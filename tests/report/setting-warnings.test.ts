import { parse as parseCsv } from "csv-parse/sync";
import { describe, expect, test } from "vitest";
import { terminalLeaderboard } from "../../src/client/cli/terminal/leaderboard.ts";
import { warningEarly } from "../../src/client/launch/observer.ts";
import type { TranslationResult } from "../../src/domain/result.ts";
import { buildReport } from "../../src/report/report.ts";
import { reportOf, runOf, withResults } from "../support/lettered-runs.ts";
import { TEXTS } from "../support/report-texts.ts";

type Change = Partial<TranslationResult>;
const CUT: Change = { failure_kind: "truncated", cut_replies: 2, sent: { max_output_tokens: 500 } };
const TOO_LONG: Change = { failure_kind: "context_length" };
const NO_CODE: Change = { failure_kind: "no_code" };
const BUILD: Change = {};
const PASS: Change = { status: "success", failure_kind: undefined };

/** One model, whose trials failed to build unless they are changed. */
function runWith(changes: Change[], provider = "openai") {
  const run = runOf(
    "r",
    { a: "b".repeat(changes.length) },
    ({ models }) => void Object.assign(models[0], { provider, kind: provider === "openai" ? "model" : provider }),
  );
  return withResults(run, ({ program }) => changes[Number(program.slice(1))]);
}
const warningsOf = (changes: Change[], provider?: string) =>
  reportOf(runWith(changes, provider)).leaderboard[0].warnings;

describe("a row's warnings", () => {
  test.each([
    [CUT, /^2 of 3 failures are truncated.*Raise --max-tokens \(500 was sent\)/],
    [TOO_LONG, /^2 of 3 failures are context_length.*context window/],
    [NO_CODE, /^2 of 3 failures are no_code.*system_prompt/],
  ])("name the likely setting for %j", (change, message) => {
    expect(warningsOf([change, change, BUILD, PASS, PASS])).toEqual([
      { cause: change.failure_kind, trials: 2, message: expect.stringMatching(message) },
    ]);
  });

  test("need more than half of the failures, of the three kinds together", () => {
    expect(warningsOf([CUT, BUILD])).toBeUndefined();
    expect(warningsOf([PASS])).toBeUndefined();
    expect(warningsOf([CUT, NO_CODE, NO_CODE, BUILD, BUILD])).toMatchObject([
      { cause: "no_code", trials: 3, message: expect.stringMatching(/no_code \(2\) or truncated \(1\).*--max-tokens/) },
    ]);
  });

  test("tell of a limit that nobody set, even in a trial that went on to pass", () => {
    const passed = (sent?: Change["sent"]) => warningsOf([{ ...PASS, cut_replies: 1, sent }]);
    expect(passed({ model: "a" })).toMatchObject([{ cause: "unset_limit", trials: 1 }]);
    for (const limit of ["max_tokens", "max_completion_tokens", "max_output_tokens"]) {
      expect(passed({ [limit]: 9 })).toBeUndefined();
    }
    const looped = { failure_kind: "truncated", server_message: "gave no finish reason", sent: {} } as const;
    expect(warningsOf([looped, BUILD])).toBeUndefined();
    // A user's own client need not say what it sent.
    expect(passed()).toBeUndefined();
  });

  test("pass on what the call saw, in place of advice to raise a limit that was not reached", () => {
    const cut = { ...CUT, limit_warning: "The window was full." };
    expect(warningsOf([cut])[0].message).toMatch(/at fault\. The window was full\.$/);
    const [line] = parseCsv(TEXTS.csv(buildReport([runWith([{ ...cut, server_message: "full" }])])), {
      columns: true,
    });
    expect(line).toMatchObject({ server_message: "full", limit_warning: "The window was full." });
  });

  test("blame no setting of a replay, and no flag for a command", () => {
    expect(warningsOf([NO_CODE], "replay")).toBeUndefined();
    expect(warningsOf([CUT], "command")?.[0].message).toMatch(/at fault\. Check that its command[^-]*$/);
  });

  test("stand beside the row in each form", () => {
    const full = buildReport([runWith([CUT, CUT, PASS])]);
    const advice = "Raise --max-tokens (500 was sent)";
    for (const text of [TEXTS.markdown(full), terminalLeaderboard(full.report), TEXTS.junit(full)]) {
      expect(text).toContain("a (check --max-tokens)");
      expect(text).toContain(advice);
    }
    expect(TEXTS.json(full)).toContain(advice);
    expect(parseCsv(TEXTS.csv(full), { columns: true })[2]).toMatchObject({
      warning: expect.stringContaining(advice),
    });
  });
});

describe("the early warning", () => {
  function watch(changes: Change[]) {
    const { manifest, trials } = runWith(changes);
    const notices: string[] = [];
    const observer = warningEarly(
      {
        signal: new AbortController().signal,
        onEvent: (event) => event.type === "notice" && notices.push(event.message),
      },
      manifest,
    );
    const results = trials.map(({ result }) => result);
    const noticesAfter = (result: TranslationResult) => {
      observer.onEvent({ type: "trial_ended", result });
      return notices.length;
    };
    return { observer, notices, results, noticesAfter };
  }

  test("comes once, when three such trials are most of the failures", () => {
    const { results, noticesAfter, notices } = watch([BUILD, BUILD, BUILD, CUT, CUT, CUT, CUT, NO_CODE]);
    expect(results.map(noticesAfter)).toEqual([0, 0, 0, 0, 0, 0, 1, 1]);
    expect(notices[0]).toMatch(/^Warning: a, so far: 4 of 7 failures are truncated/);
  });

  test("counts a trial once, however often its end is told", () => {
    const { results, noticesAfter } = watch([CUT, CUT]);
    expect([...results, ...results].map(noticesAfter)).toEqual([0, 0, 0, 0]);
  });

  test.each([
    ["pending", 1],
    ["success", 0],
  ] as const)("opens a resumed run only if the model has work left: %s", (status, count) => {
    const { observer, results, notices } = watch([CUT, CUT, CUT, { ...PASS, status }]);
    observer.onBegin?.(results);
    observer.onBegin?.(results);
    expect(notices).toHaveLength(count);
  });
});
