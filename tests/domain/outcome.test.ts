import { expect, test } from "vitest";
import type { Manifest } from "../../src/domain/manifest.ts";
import { type Evidence, deriveResult } from "../../src/domain/outcome.ts";
import type { Attempt, BuildRecord, CheckRecord, ReplyRecord, TestRecord } from "../../src/domain/records.ts";

const CHECK: CheckRecord = {
  counted: ["1.json", "2.json"],
  undefinedBehaviour: ["3.json"],
  leftOut: [{ vector: "4.json", cause: "fails", reason: "the C fails it" }],
  trivial: false,
};
const REPLY: ReplyRecord = {
  response: { content: "", inputTokens: 10, outputTokens: 3 },
  secs: 1,
  costUsd: 0.1,
  code: "",
};
const BUILT: BuildRecord = { toolchain: "t", outcome: "built", artifact: "a" };
const BROKEN: BuildRecord = { toolchain: "t", outcome: "failed", errors: "no", codes: ["E0308"] };
const passed = (vector: string) => ({ vector, outcome: "passed" as const });
const RIGHT: TestRecord = { verdicts: CHECK.counted.map(passed) };
const WRONG: TestRecord = {
  verdicts: [
    passed("1.json"),
    { vector: "2.json", outcome: "failed", mismatches: [{ what: "stdout", expected: "a", actual: "b" }] },
  ],
};

function result(steps: Partial<Attempt>[], evidence: Partial<Evidence> = {}, skipTests = false) {
  const manifest = {
    settings: { skipTests },
    models: [{ name: "m" }],
    programs: [{ name: "p", collection: "c", type: "executable" }],
  } as Manifest;
  const attempts = steps.map((step, index) => ({ round: 1, attempt: index + 1, reply: REPLY, ...step }));
  const key = { model: 0, program: 0, sample: 1 };
  return deriveResult(manifest, key, { round: 1, attempts, check: CHECK, progress: "ended", ...evidence });
}

test.each<[string, Partial<Attempt>[], string]>([
  ["every vector passed", [{ build: BUILT, test: RIGHT }], "success"],
  ["a second attempt passed", [{ build: BROKEN }, { build: BUILT, test: RIGHT }], "success"],
  ["whole code in a cut reply passed", [{ reply: { ...REPLY, cutOff: true }, build: BUILT, test: RIGHT }], "success"],
  ["a vector failed", [{ build: BUILT, test: WRONG }], "tests"],
  ["the last attempt did not build", [{ build: BUILT, test: WRONG }, { build: BROKEN }], "build"],
  ["cut code did not build", [{ reply: { ...REPLY, cutOff: true }, build: BROKEN }], "truncated"],
  ["the code is forbidden", [{ build: { toolchain: "t", outcome: "forbidden", errors: "C" } }], "forbidden"],
  ["the reply has no code", [{ reply: { ...REPLY, code: undefined } }], "no_code"],
  ["there was no reply to replay", [], "no_code"],
  ["the build's record is missing", [{ test: RIGHT }], "error"],
  ["the test's record is missing", [{ build: BUILT }], "error"],
])("when %s", (_, attempts, outcome) => {
  const { status, failure_kind } = result(attempts);
  expect(failure_kind ?? status).toBe(outcome);
});

test.each<[string, Partial<ReplyRecord>, string]>([
  ["prose", {}, "tests"],
  ["cut off before its code", { cutOff: true }, "truncated"],
  ["a refusal", { response: { content: "", finish: "refusal" } }, "refusal"],
  ["too late", { timedOut: true }, "timeout"],
])("the code that stands keeps its figures after a last reply that is %s", (_, reply, failure_kind) => {
  const score = { findings: [], safety: { safe_share: 0.5 } } as Attempt["score"];
  for (const code of [{ code: "" }, { code: undefined, files: [] }]) {
    const standing = { reply: { ...REPLY, ...code }, build: BUILT, test: WRONG, score };
    expect(result([standing, { reply: { ...REPLY, code: undefined, ...reply } }])).toMatchObject({
      failure_kind,
      attempts: 2,
      ladder: { builds: 100, behaves: 50 },
      safety: { safe_share: 0.5 },
    });
  }
});

test("a test record with no verdict is no success", () => {
  expect(result([{ build: BUILT, test: { verdicts: [] } }]).status).not.toBe("success");
});

test.each<[Partial<Evidence>, object]>([
  [{ progress: "unfinished" }, { status: "pending" }],
  [{ progress: { cause: "budget spent", message: "" } }, { status: "pending" }],
  [{ progress: { cause: "error", message: "disk full" } }, { status: "error", error: "disk full" }],
  [{ progress: { cause: "model stopped", message: "bad key" } }, { status: "error", error: "bad key" }],
  [{ check: { ...CHECK, broken: "no runner" } }, { status: "skipped", skip_reason: "no runner" }],
])("a failed attempt is not held against a model whose trial has %j", (evidence, expected) => {
  const { failure_kind, test_vectors, ...rest } = result([{ build: BUILT, test: WRONG }], evidence);
  expect(rest).toMatchObject(expected);
  expect([failure_kind, test_vectors]).toEqual([undefined, undefined]);
});

test("with --skip-tests a build decides", () => {
  const statusOf = (build: BuildRecord) => result([{ build }], { check: undefined }, true).status;
  expect([statusOf(BUILT), statusOf(BROKEN)]).toEqual(["success", "failed"]);
});

test("the tally leaves skipped vectors out of the total, and code that does not build passes none", () => {
  expect(result([{ build: BUILT, test: WRONG }]).test_vectors).toEqual({
    total: 2,
    passed: 1,
    failed: 1,
    skipped: 2,
    failures: ['2.json: stdout: expected "a", got "b"'],
    left_out: ["4.json: the C fails it"],
  });
  expect(result([{ build: BROKEN }]).test_vectors).toMatchObject({ total: 2, passed: 0, failed: 2 });
});

test("usage covers every attempt, and one unknown price makes the cost unknown", () => {
  const thrice = [{ build: BROKEN }, { build: BROKEN }, { build: BROKEN }];
  expect(result(thrice)).toMatchObject({
    attempts: 3,
    total_tokens: 39,
    cost_usd: 0.3,
    error_codes: ["E0308", "E0308", "E0308"],
  });
  expect(result([...thrice, { reply: { ...REPLY, costUsd: null }, build: BROKEN }]).cost_usd).toBeNull();
});
