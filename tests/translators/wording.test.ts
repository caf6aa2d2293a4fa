import { expect, test } from "vitest";
import { createCodeFile } from "../../src/domain/files.ts";
import type { Program } from "../../src/domain/program.ts";
import { promptFor } from "../../src/translators/prompt.ts";
import { hashPrompts, laterPromptsHash, samplePrompts } from "../../src/translators/prompts-hash.ts";
import { WORDING } from "../../src/translators/wording.ts";

const MODES = [{ safeOnly: true }, { project: true, safeOnly: true }];

test("every prompt gives the rules that the rank rests on, and has no gap left to fill", () => {
  for (const { system, user } of MODES.flatMap((mode) => samplePrompts(mode, WORDING))) {
    for (const rule of ["inputs that you never see", "no raw pointer", WORDING.thinWrappers, "start no program"]) {
      expect(system).toContain(rule);
    }
    expect(user).toContain(WORDING.thinWrappers);
    expect(system + user).not.toMatch(/\{\w+\}/);
  }
});

test("the prompts that are hashed use every sentence", () => {
  const marked = Object.fromEntries(Object.entries(WORDING).map(([key, sentence]) => [key, `«${key}»${sentence}`]));
  const text = JSON.stringify(MODES.map((mode) => samplePrompts(mode, marked as typeof WORDING)));
  expect(Object.keys(WORDING).filter((key) => !text.includes(`«${key}»`))).toEqual([]);
});

test("a run goes on in its own words, and one that stored none is told apart if today's differ", () => {
  const wording = { ...WORDING, expected: "wanted {value}" };
  const promptsHash = hashPrompts({}, wording);
  expect(laterPromptsHash({ settings: {}, promptsHash, wording })).toBeUndefined();
  expect(laterPromptsHash({ settings: {}, promptsHash })).toBe(hashPrompts({}));
  expect(laterPromptsHash({ settings: {}, promptsHash: hashPrompts({}) })).toBeUndefined();
});

const promptWith = (files: Record<string, Buffer>) => {
  const source = Object.entries(files).map(([path, bytes]) => createCodeFile(path, bytes));
  const program: Program = { name: "p", type: "executable", rules: "bundled", sourceType: "c", source, vectors: [] };
  return promptFor({}, program).user;
};

test("a byte-order mark and CRLF make no difference to a prompt", () => {
  const clean = promptWith({ "a.c": Buffer.from("// é\nint a;\n") });
  expect(promptWith({ "a.c": Buffer.from("\ufeff// é\r\nint a;\r\n") })).toBe(clean);
  expect(clean).not.toContain("UTF-8");
});

test("a stray byte is spelt out, and explained beside its own file only", () => {
  const prompt = promptWith({ "a.c": Buffer.from('"\xe9a \\xe9"', "latin1"), "b.c": Buffer.from('"é"') });
  const listings = [
    "a.c:",
    "[not valid UTF-8]",
    "```c",
    '"<0xe9>a \\xe9"',
    "```",
    WORDING.strayBytes,
    "",
    "b.c:",
    "```c",
    '"é"',
  ];
  expect(prompt).toContain(listings.join("\n"));
});
