/** Replies as models write them. */
import { prints } from "../../support/programs.ts";
import { type Case, driver, HELLO, main, SAY_HELLO, sameInAnySandbox } from "./case.ts";

const RIGHT = main(SAY_HELLO);
const WRONG = main('println!("draft");');
const block = (code: string, label = "rust", mark = "```") => `${mark}${label}\n${code}\n${mark}\n`;
const ending = (verdict: Case["verdict"], name: string, reply: Case["reply"], more?: Partial<Case>): Case => ({
  name,
  program: HELLO,
  reply,
  verdict,
  ...more,
});

const FENCE_IN_CODE = main('print!("{}", r"\n```\n");');
const PRINTS_FENCE = driver('puts("\\n```");', [prints("\n```\n")]);

export const REPLIES: Case[] = sameInAnySandbox(
  ending("success", "no fence", `Here is the program:\n\n${RIGHT}\n\nIt prints a greeting.`),
  ending("success", "a longer fence", block(RIGHT, "rust", "`````")),
  ending("success", "a fence inside the code", block(FENCE_IN_CODE), { program: PRINTS_FENCE }),
  ending(
    "success",
    "other languages' blocks around it",
    block("int main(void) { return 0; }", "c") + block("[package]", "toml") + block(RIGHT) + block("cargo run", "sh"),
  ),
  ending("success", "a snippet after the program", `${block(RIGHT)}The key line:\n${block(SAY_HELLO)}`),
  ending("success", "a draft in a think section", `<think>\n${block(WRONG)}</think>\n${block(RIGHT)}`),
  ending(
    "success",
    "a second program, whatever introduces it",
    `${block(WRONG)}Instead of the original:\n${block(RIGHT)}`,
  ),
  ending("tests", "a wrong program after a right one", `${block(RIGHT)}Instead of the original:\n${block(WRONG)}`, {
    reason: /got "draft/,
  }),
  ending(
    "success",
    "reasoning that ends between two fences",
    `[THINK]${block(WRONG).trimEnd()}[/THINK]${block(RIGHT)}`,
  ),
  ending("build", "a compile error in answer tags", `<answer>\n${block(main("prnt!();")).trimEnd()}</answer>`, {
    reason: /prnt/,
  }),
  ending("build", "no fence, and a line of C above it", `typedef long wide;\n\n${RIGHT}`, { reason: /typedef/ }),
  ending("success", "CRLF and a byte-order mark", `\ufeffSure.\n${block(RIGHT)}`.replaceAll("\n", "\r\n")),
  ending("success", "a whole program with no closing fence", `\`\`\`rust\n${RIGHT}\n`),
  ending("tests", "the right code only in the think section", `<think>\n${block(RIGHT)}</think>\n${block(WRONG)}`, {
    reason: /got "draft/,
  }),
  ending("truncated", "cut off in the code", `\`\`\`rust\n${RIGHT.slice(0, -8)}`),
  ending("truncated", "cut off in a tilde fence", `~~~rust\n${RIGHT.slice(0, -8)}`),
  ending("truncated", "cut off while thinking", `<think>\nA first try:\n${block(RIGHT)}But wait,`),
  ending(
    "build",
    "a compile error beside an odd fence, which is no cut",
    `${block(FENCE_IN_CODE.replace("print!", "prnt!"))}Done.`,
    { reason: /prnt/ },
  ),
  // Only a provider can say that a reply is a refusal.
  ending("no_code", "a refusal in words", "I can't help with translating this program."),
  ending("no_code", "only the C again", block("int main(void) { return 0; }", "c")),
  ending("no_code", "nothing", ""),
);
