import { expect, test } from "vitest";
import type { Program } from "../../src/domain/program.ts";
import { project, type SubmittedAttempt } from "../../src/domain/submission.ts";
import { feedbackOnProject } from "../../src/translators/feedback.ts";
import { WORDING } from "../../src/translators/wording.ts";

const PROGRAM: Program = { name: "a", type: "executable", rules: "bundled", sourceType: "c", source: [], vectors: [] };
const REPLY = { response: { content: "" }, secs: 0, costUsd: 0 };
const FILES = [
  { path: "Cargo.toml", content: "[package]\n" },
  { path: "Cargo.lock", content: "version = 4\n" },
  { path: "src/main.rs", content: "mod lex;\n" },
];
const SHOWN = [
  WORDING.previousProject,
  "Cargo.toml:\n```toml\n[package]\n```",
  "src/main.rs:\n```rust\nmod lex;\n```",
  WORDING.notBuilt,
  "```\nno file for `lex`\n```",
];

const failed = (cutOff?: true): SubmittedAttempt => ({
  round: 1,
  attempt: 1,
  reply: { ...REPLY, files: FILES, cutOff },
  submission: project(FILES),
  build: { outcome: "failed", toolchain: "t", errors: "no file for `lex`", codes: [] },
});

test.each([
  ["a failure", [failed()], [WORDING.projectAgain]],
  ["a cut", [failed(true)], [WORDING.cutOffWithFiles, WORDING.restOfProject]],
  ["a reply with no file", [failed(), { round: 1, attempt: 2, reply: REPLY }], [WORDING.noCode, WORDING.projectAgain]],
])("after %s, the model sees the project as it stands, and what to give next", (_, attempts, ending) => {
  expect(feedbackOnProject(PROGRAM, attempts)).toBe([...SHOWN, ...ending].join("\n\n"));
});

test("blocks that were passed over and files that are never compiled are named, with the form to use", () => {
  const paths = ["src/lex.rs", "src/lex/token.rs", "src/token.rs", "tests/lex.rs"];
  const files = [...FILES, ...paths.map((path) => ({ path, content: path === "src/lex.rs" ? "mod token;\n" : "" }))];
  const content = "Add this.\n```rust\npub fn skip() {}\n```\nThen run:\n```sh\ncargo test\n```\n";
  const last = { ...failed(), reply: { ...REPLY, response: { content }, files }, submission: project(files) };
  expect(feedbackOnProject(PROGRAM, [failed(), last])?.split("\n\n").slice(-3)).toEqual([
    `${WORDING.unusedFiles}\n- src/token.rs`,
    `${WORDING.passedOver}\n- the block that begins "pub fn skip() {}"`,
    WORDING.projectAgain,
  ]);
});
