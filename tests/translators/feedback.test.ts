import { expect, test } from "vitest";
import type { Program } from "../../src/domain/program.ts";
import { oneFile, type SubmittedAttempt } from "../../src/domain/submission.ts";
import { exactStream, withStdin } from "../../src/domain/vector.ts";
import { compareStream } from "../../src/grading/vectors/comparisons.ts";
import { CONFINED_PATHS } from "../../src/sandbox/sandbox.ts";
import { feedbackOn } from "../../src/translators/feedback.ts";
import { WORDING } from "../../src/translators/wording.ts";

const PROGRAM: Program = { name: "p", type: "executable", rules: "bundled", sourceType: "c", source: [], vectors: [] };
const WHOLE = "fn helper() -> u8 {\n    1\n}\nfn main() {\n    helper();\n}\n";

/** Each code fails to build, with errors that name its attempt. */
const feedbackAfter = (...codes: (string | undefined)[]) =>
  feedbackOn(
    PROGRAM,
    codes.map((code, index): SubmittedAttempt => ({
      round: 1,
      attempt: index + 1,
      reply: { response: { content: "" }, secs: 0, costUsd: 0, code },
      submission: code === undefined ? undefined : oneFile("executable", code),
      ...(code && { build: { outcome: "failed", toolchain: "t", errors: `errors ${index + 1}`, codes: [] } }),
    })),
  );
const shown = (code: string, attempt: number) =>
  `${WORDING.previousFile}\n\n\`\`\`rust\n${code}\`\`\`\n\n${WORDING.notBuilt}\n\n\`\`\`\nerrors ${attempt}\n\`\`\`\n\n`;

test.each([
  "fn helper() -> u8 {\n    2\n}\n// rest unchanged\n",
  "// rest unchanged\nfn main() {\n    drop(helper());\n}\n",
  "fn helper() -> u8 {\n    2\n}\nfn main() {\n    // unchanged\n}\n",
])("after the snippet %j, prompts show the last whole program too", (snippet) => {
  expect(feedbackAfter(WHOLE, snippet)).toBe(shown(WHOLE, 1) + shown(snippet, 2) + WORDING.fileAgain);
  expect(feedbackAfter(WHOLE, snippet, snippet)).toBe(shown(WHOLE, 1) + shown(snippet, 3) + WORDING.fileAgain);
  expect(feedbackAfter(WHOLE, snippet, undefined)).toContain(shown(WHOLE, 1));
});

test("a whole program replaces all before it, and a snippet with nothing before it stands alone", () => {
  const rewritten = "fn main() {\n    println!();\n}\n";
  expect(feedbackAfter(WHOLE, rewritten)).toBe(shown(rewritten, 2) + WORDING.fileAgain);
  expect(feedbackAfter("fn part() {}\n")).toBe(shown("fn part() {}\n", 1) + WORDING.fileAgain);
});

test("a byte that is not text is spelt out, and explained only where there is one", () => {
  const feedbackOnOutput = (expected: Buffer) => {
    const stdout = exactStream(expected);
    const vector = withStdin(
      { name: "1", argv: [], stdin: "", env: {}, stdout, stderr: stdout, rc: 0, hasUb: false },
      expected,
    );
    const mismatches = compareStream("stdout", stdout, Buffer.from("é"), "bundled", CONFINED_PATHS);
    const test = { verdicts: [{ vector: "1", outcome: "failed" as const, mismatches }] };
    const reply = { response: { content: "" }, secs: 0, costUsd: 0 };
    const attempt = { round: 1, attempt: 1, reply, submission: oneFile("executable", WHOLE), test };
    return feedbackOn({ ...PROGRAM, vectors: [vector] }, [attempt]);
  };
  expect(feedbackOnOutput(Buffer.from("\xe9a\\xe9", "latin1"))).toContain(
    String.raw`stdin: [not valid UTF-8] "<0xe9>a\\xe9"
  stdout expected: [not valid UTF-8] "<0xe9>a\\xe9"
  stdout actual:   "é"

${WORDING.strayBytes}`,
  );
  expect(feedbackOnOutput(Buffer.from("<0xe9>"))).not.toContain("UTF-8");
});
