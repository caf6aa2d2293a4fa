import { expect, test } from "vitest";
import type { Program } from "../../src/domain/program.ts";
import { oneFile, type SubmittedAttempt } from "../../src/domain/submission.ts";
import { feedbackOn } from "../../src/translators/feedback.ts";
import { FEEDBACK_WORDING } from "../../src/translators/wording.ts";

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
  `${FEEDBACK_WORDING.previous}\n\n\`\`\`rust\n${code}\`\`\`\n\n${FEEDBACK_WORDING.build}\n\n\`\`\`\nerrors ${attempt}\n\`\`\`\n\n`;

test.each([
  "fn helper() -> u8 {\n    2\n}\n// rest unchanged\n",
  "// rest unchanged\nfn main() {\n    drop(helper());\n}\n",
  "fn helper() -> u8 {\n    2\n}\nfn main() {\n    // unchanged\n}\n",
])("after the snippet %j, prompts show the last whole program too", (snippet) => {
  expect(feedbackAfter(WHOLE, snippet)).toBe(shown(WHOLE, 1) + shown(snippet, 2) + FEEDBACK_WORDING.again);
  expect(feedbackAfter(WHOLE, snippet, snippet)).toBe(shown(WHOLE, 1) + shown(snippet, 3) + FEEDBACK_WORDING.again);
  expect(feedbackAfter(WHOLE, snippet, undefined)).toContain(shown(WHOLE, 1));
});

test("a whole program replaces all before it, and a snippet with nothing before it stands alone", () => {
  const rewritten = "fn main() {\n    println!();\n}\n";
  expect(feedbackAfter(WHOLE, rewritten)).toBe(shown(rewritten, 2) + FEEDBACK_WORDING.again);
  expect(feedbackAfter("fn part() {}\n")).toBe(shown("fn part() {}\n", 1) + FEEDBACK_WORDING.again);
});
