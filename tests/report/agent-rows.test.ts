import { parse as parseCsv } from "csv-parse/sync";
import { expect, test } from "vitest";
import { terminalLeaderboard } from "../../src/client/cli/terminal/leaderboard.ts";
import type { AgentSettings } from "../../src/domain/agents/agent.ts";
import { TEXTS } from "../support/report-texts.ts";
import { buildReport } from "../../src/report/report.ts";
import { reportOf, runOf, withResults } from "../support/lettered-runs.ts";
import { AGENT } from "../support/made-up-agent.ts";

function agentRun(name: string, outcomes: Record<string, string>, settings: Partial<AgentSettings> = {}) {
  const run = runOf(
    name,
    outcomes,
    ({ models }) => void Object.assign(models[0], { kind: "agent", agent: { ...AGENT, ...settings } }),
  );
  return withResults(run, ({ agent, status }) => ({
    agent: agent && { ...agent, calls: 7, stopped_by: status === "success" ? "agent" : "max_calls" },
  }));
}

test("agents and plain models rank together, and every format says which a row is and under what limits", () => {
  const full = buildReport([agentRun("r", { mine: "11t", plain: "1tt" })]);
  const limits = { max_calls: 40, max_cost: 2, timeout_secs: 600 };
  expect(JSON.parse(TEXTS.json(full)).leaderboard).toMatchObject([
    { kind: "agent", rank: 1, agent: { limits, calls: 21, stopped_by: { agent: 2, max_calls: 1 } } },
    { kind: "model", rank: 2, group: 1 },
  ]);
  expect(TEXTS.markdown(full)).toMatch(/## Agents\n\n.*\n.*\n\| mine .*\| 40 calls, \$2, 600 s .*\n\n/);
  expect(terminalLeaderboard(full.report)).toMatch(/mine: the agent built-in .*each attempt: 40 calls, \$2, 600 s/);
  expect(TEXTS.junit(full)).toMatch(
    /"kind" value="agent".*"limits" value="40 calls, \$2, 600 s"[^]*"kind" value="model"/,
  );
  expect(parseCsv(TEXTS.csv(full), { columns: true }).slice(2, 4)).toMatchObject([
    { kind: "agent", agent: "built-in", max_calls: "40", timeout_secs: "600", calls: "7", stopped_by: "max_calls" },
    { kind: "model", agent: "", calls: "" },
  ]);
});

test("a row states the rule of limits that grow", () => {
  const text = (settings: Partial<AgentSettings>) => terminalLeaderboard(reportOf(agentRun("r", { a: "1" }, settings)));
  expect(text({ callsPerLines: 500, secsPerLines: 500 })).toContain("40 calls and 600 s per 500 lines, $2.");
  expect(text({ secsPerLines: 500 })).toContain("40 calls, $2, 600 s per 500 lines.");
});

test("a report with no agent does not speak of them", () => {
  const full = buildReport([runOf("r", { plain: "1t" })]);
  const texts = [TEXTS.markdown(full), TEXTS.csv(full), TEXTS.junit(full), terminalLeaderboard(full.report)];
  expect(texts.join()).not.toMatch(/agent|plain model/i);
});

test.each<Partial<AgentSettings>>([{ maxCalls: 41 }, { maxCost: 3 }, { timeoutSecs: 60 }, { version: "2" }])(
  "an agent with %o is another row of the same ranking",
  (settings) => {
    const runs = [agentRun("r1", { a: "11" }), agentRun("r2", { a: "11" }), agentRun("r3", { a: "1t" }, settings)];
    expect(reportOf(...runs).leaderboard).toMatchObject([
      { model: "a (r1)", group: 1, rank: 1, agent: { calls: 28 } },
      { model: "a (r3)", group: 1, rank: 2 },
    ]);
  },
);

test("an agent that leaves nothing is not told to check its reply format", () => {
  const run = withResults(agentRun("r", { a: "tt" }), () => ({ failure_kind: "no_code" }));
  expect(terminalLeaderboard(reportOf(run))).toMatch(/a \(check the agent\)[^]*The agent left no project/);
});
