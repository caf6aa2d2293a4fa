import { expect, test } from "vitest";
import { stepsOfCalls } from "../../src/report/agents/steps.ts";
import { toPageAgentWork } from "../../src/report/page/attempts.ts";
import { argumentsText } from "../../src/report/words/agent-steps.ts";
import { callsOf, growing, runs, saw, says, user } from "../support/made-up-agent.ts";

const TASK = user("Translate.");
const LISTED = [TASK, runs("a", "ls", "I will look."), saw("a", "main.c")];

test("a step has what it was told, said, ran and saw, and nothing is told twice", () => {
  expect(stepsOfCalls(callsOf(...growing(...LISTED, user("Hurry."), runs("b", "cargo build"))))).toMatchObject([
    { told: [{ role: "user", text: "Translate." }], said: "I will look.", tools: [{ id: "a", output: "main.c" }] },
    { told: [{ text: "Hurry." }], tools: [expect.not.objectContaining({ output: expect.anything() })], costUsd: 0.01 },
  ]);
});

test("an agent with no tools sees its commands' output as messages", () => {
  const steps = stepsOfCalls(
    callsOf(...growing(TASK, says("ls"), user("main.c"), says("ls"), user("main.c"), says("."))),
  );
  expect(steps.map(({ told }) => told.map(({ text }) => text))).toEqual([["Translate."], ["main.c"], ["main.c"]]);
});

test("side conversations are told apart, even one that comes first or uses the same ids", () => {
  const [first, second, third] = growing(...LISTED, runs("b", "make"), saw("b", "ok"), says("Done."));
  const [search, found] = growing(user("Search."), runs("a", "grep"), saw("a", "line 3"), says("Found."));
  const steps = stepsOfCalls(callsOf([user("A title?"), says("Porting")], first, search, second, found, third));
  expect(steps.map(({ conversation }) => conversation)).toEqual([2, 1, 3, 1, 3, 1]);
  expect(steps.map(({ tools }) => tools[0]?.output)).toEqual([
    undefined,
    "main.c",
    "line 3",
    "ok",
    undefined,
    undefined,
  ]);
});

test("a conversation that is refused, then shortened and reworded, is still one", () => {
  const refused = [...LISTED, user("Go on."), { error: { message: "Too long." } }];
  const shortened = [user("Translate!"), runs("a", "ls"), saw("a", "[left out]"), user("Go on."), says("Done.")];
  expect(stepsOfCalls(callsOf(LISTED.slice(0, 2), refused, shortened))).toMatchObject([
    { conversation: 1, tools: [{ output: "main.c" }] },
    { conversation: 1, told: [{ text: "Go on." }], refusal: "400: Too long." },
    { conversation: 1, told: [], said: "Done." },
  ]);
});

test("a conversation that goes on from its summary is still one", () => {
  const before = growing(...LISTED, user("Summarise."), says("I found main.c."));
  const after = growing(user("Translate. So far: I found main.c."), runs("b", "make"), saw("b", "ok"), says("Done."));
  const steps = stepsOfCalls(callsOf(...before, ...after));
  expect(steps.map(({ conversation, told }) => [conversation, told.length])).toEqual([
    [1, 1],
    [1, 1],
    [1, 1],
    [1, 0],
  ]);
});

test("an agent that drops a reply and repeats its complaint is shown to complain each time", () => {
  const complaints = (count: number) => [...LISTED, ...Array(count).fill(user("Call a tool.")), says("No.")];
  const steps = stepsOfCalls(callsOf(LISTED.slice(0, 2), complaints(0), complaints(1), complaints(2)));
  expect(steps.map(({ told }) => told.length)).toEqual([1, 0, 1, 1]);
});

test("abandoned calls come last, and a step shows what the agent saw in the life that counted", () => {
  const before = growing(...LISTED, runs("b", "make"), saw("b", "ok"), runs("c", "date"));
  const after = [...LISTED.slice(0, 2), saw("a", "main.c lib.c"), says("Done.")];
  expect(stepsOfCalls(callsOf(...before, after), [1, 4])).toMatchObject([
    { call: 1, abandoned: false, tools: [{ output: "main.c lib.c" }] },
    { call: 4, abandoned: false },
    { call: 2, abandoned: true, conversation: 1, tools: [{ output: "ok" }] },
    { call: 3, abandoned: true },
  ]);
});

test.each([
  ['{"command":"a\\nb"}', "a\nb"],
  ['{"cmd":["ls"],"patch":"x\\ny","in":"src"}', 'cmd: ["ls"]\npatch:\nx\ny\nin: src'],
  ["*** Begin Patch", "*** Begin Patch"],
  ["null", "null"],
])("the arguments %s are shown as they would be typed", (given, shown) => {
  expect(argumentsText({ id: "", name: "", arguments: given })).toBe(shown);
});

test("the page holds a bounded part of a huge attempt: its first and last steps", () => {
  const [step] = stepsOfCalls(callsOf(...growing(TASK, runs("a", "yes"), saw("a", "y\n".repeat(50_000)), says("."))));
  const steps = Array.from({ length: 1000 }, () => ({ ...step, tools: Array(30).fill(step.tools[0]) }));
  const told = toPageAgentWork({ round: 1, attempt: 1, steps });
  expect(JSON.stringify(told).length).toBeLessThan(700_000);
  expect([told.calls, told.steps.length, told.steps[199].number, told.steps[0].partsLeftOut]).toEqual([
    1000, 200, 1000, 20,
  ]);
});
