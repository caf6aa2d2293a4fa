import fc from "fast-check";
import { expect, test } from "vitest";
import type { LlmResponse } from "../../src/domain/calls/llm.ts";
import { whyNoCode } from "../../src/domain/outcome.ts";
import type { Program } from "../../src/domain/program.ts";
import { readReply } from "../../src/translators/replies/read-reply.ts";

const PROGRAM: Program = { name: "p", type: "executable", rules: "bundled", sourceType: "c", source: [], vectors: [] };
const read = (content: string, finish?: LlmResponse["finish"]) =>
  readReply({ response: { content, finish }, secs: 1, costUsd: 2 }, PROGRAM);

const MAIN = 'fn main() {\n    println!("hi");\n}\n';
const WITH_FENCE = 'fn main() {\n    print!("\n```\n");\n}\n';
const block = (code: string, mark = "```") => `${mark}rust\n${code}${mark}\n`;

test.each([
  ["prose", MAIN, `${block(MAIN)}This works beca`],
  ["a later block", MAIN, `${block(MAIN)}Run it:\n\`\`\`sh\ncargo r`],
  ["prose after a tilde fence", MAIN, `${block(MAIN, "~~~")}This wo`],
  ["prose after code that holds a fence", WITH_FENCE, `${block(WITH_FENCE)}This wo`],
])("a reply that runs out of tokens in %s has delivered its program", (_, code, content) => {
  expect(read(content, "truncated").code).toBe(code);
});

test.each<[string, string, LlmResponse["finish"], string]>([
  ["cut in its code", "```rust\nfn main() {", "truncated", "truncated"],
  ["cut after an item, where more may have followed", `\`\`\`rust\n${MAIN}`, "truncated", "truncated"],
  ["cut after a snippet", `${block("fn part() {}\n")}\`\`\`rust\nfn main() {`, "truncated", "truncated"],
  ["cut before any text", "", "truncated", "truncated"],
  ["cut while thinking, with no word from the provider", `<think>\n${block(MAIN)}Hm`, undefined, "truncated"],
  ["cut at its opening fence, with no word from the provider", "Here:\n```rust\n", undefined, "truncated"],
  ["refused after some code", block(MAIN), "refusal", "refusal"],
  ["refused for the prompt's length", "", "context_length", "context_length"],
  ["only prose", "No.", "complete", "no_code"],
])("a reply that is %s has no code", (_, content, finish, kind) => {
  const record = read(content, finish);
  expect([record.code, whyNoCode(record)]).toEqual([undefined, kind]);
});

test.each([
  ["a fence in the code", `${block(WITH_FENCE)}Done.`, undefined],
  ["a stray fence at the end", `${block(MAIN)}\`\`\`\n`, undefined],
  ["an open block after the program", `${block(MAIN)}\`\`\`sh\ncargo run`, undefined],
  ["an open tilde fence", "~~~rust\nfn main() {", true],
])("with %s, whether the code counts as cut off", (_, content, cutOff) => {
  expect(read(content).cutOff).toBe(cutOff);
});

test("wherever a reply is cut, it gives the whole program or none, and keeps what was paid for", () => {
  const parts = [fc.constantFrom(MAIN, WITH_FENCE), fc.constantFrom("```", "````", "~~~"), fc.nat(160)] as const;
  fc.assert(
    fc.property(...parts, (code, mark, length) => {
      const delivered = `<think>\n${block("fn main() {}\n")}</think>\nHere:\n${block(code, mark)}`;
      const content = `${delivered}Then:\n\`\`\`sh\ncargo run\n\`\`\`\n`.slice(0, length);
      const record = read(content, "truncated");
      expect(length >= delivered.length ? [code] : [code, undefined]).toContain(record.code);
      expect(record).toMatchObject({ response: { content }, costUsd: 2, cutOff: true });
    }),
    { seed: 1, numRuns: 2000 },
  );
});
