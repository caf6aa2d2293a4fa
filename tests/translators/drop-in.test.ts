/** What a contestant is given of a drop-in library, and what it is told of its attempts. */
import { expect, test } from "vitest";
import { placeSource } from "../../src/agents/original.ts";
import { oneFile, type SubmittedAttempt } from "../../src/domain/submission.ts";
import { readPrograms } from "../../src/runs/draft.ts";
import { feedbackOn } from "../../src/translators/feedback.ts";
import { agentTask, promptFor } from "../../src/translators/prompt.ts";
import { hashPrompts } from "../../src/translators/prompts-hash.ts";
import { readProjectReply, readReply } from "../../src/translators/replies/read-reply.ts";
import { WORDING } from "../../src/translators/wording.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { dropIn, TWICE, under } from "../support/programs.ts";

async function readTwice() {
  const clients = { secret_client: '#include "twice.h"\nint main(void) { return twice(4) != 8; /* SECRET */ }\n' };
  const tree = under("twice", dropIn({ clients, vectors: [{ client: "secret_client" }] }));
  const [{ snapshot }] = await readPrograms([writeTree(scratch(), tree)], { fromC: true, fromC2rust: false });
  const program = await snapshot?.load();
  if (program?.type !== "drop-in") throw new Error("The folder holds no drop-in library.");
  return program;
}

const replyOf = (content: string) => ({ response: { content }, secs: 0, costUsd: 0 });
const attempt: SubmittedAttempt = {
  round: 1,
  attempt: 1,
  reply: replyOf(""),
  submission: oneFile("drop-in", TWICE.incomplete),
};

test("every form of the task has the headers and the symbols, and nothing of a client", async () => {
  const program = await readTwice();
  program.library.setAside = [
    { kind: "symbol", name: "twice_printf", reason: "it is variadic" },
    { kind: "client", name: "secret_internals", reason: "it includes twice.c" },
  ];
  const forAgent = {
    limits: { maxCalls: 1, timeoutSecs: 1 },
    folders: { project: "p", source: "s", buildScript: "b" },
  };
  const prompts = [
    promptFor({}, program),
    promptFor({}, program, undefined, { project: true }),
    agentTask({}, program, [], forAgent),
  ];
  for (const { user } of prompts) {
    expect(user).toMatch(/^Translate this C library into Rust/);
    expect(user).toContain("takes the place of `libtwice.so.1`");
    expect(user).toContain("public headers: `twice.h`.");
    expect(user).toMatch(/functions: `half`, `twice`\.[^]*layout: `twice_calls`\.[^]*exported: `twice_printf`\./);
    expect(user).not.toMatch(/secret/i);
  }
  expect(prompts[0].user).toContain("int half(int n);");
});

test("an agent's box has the library and the command that builds it, and nothing of a client", async () => {
  const program = await readTwice();
  const places = { original: "/o", source: "/o/test_case", buildScript: "/build.sh" };
  const files = placeSource(program, places, program.c?.recipe && { recipe: program.c.recipe });
  expect(files.map(({ path }) => path)).toEqual([
    "/o/test_case/twice.c",
    "/o/test_case/twice.h",
    "/o/.replay",
    "/build.sh",
  ]);
  expect(files.map(({ content }) => String(content)).join()).not.toMatch(/secret/i);
  expect(files.at(-1)?.content).toContain("/o/.outputs/libtwice.so.1");
});

test("feedback names the missing symbols, or else the client that failed", async () => {
  const program = await readTwice();
  const build = { outcome: "failed" as const, toolchain: "", errors: "", codes: [], missingSymbols: ["half"] };
  expect(feedbackOn(program, [{ ...attempt, build }])).toContain(`${WORDING.missingSymbols}\n- half\n`);
  const verdicts = [{ vector: program.vectors[0].name, outcome: "failed" as const, mismatches: [] }];
  expect(feedbackOn(program, [{ ...attempt, test: { verdicts } }])).toContain("calls the library: secret_client");
});

test("the block that defines every symbol is the translation, though a shorter one follows it", async () => {
  const program = await readTwice();
  const reply = replyOf(`\`\`\`rust\n${TWICE.right}\n\`\`\`\n\nOr:\n\n\`\`\`rust\n${TWICE.incomplete}\n\`\`\`\n`);
  expect(readReply(reply, program).code).toBe(`${TWICE.right}\n`);
  expect(readProjectReply(reply, program, []).files).toEqual([{ path: "src/lib.rs", content: `${TWICE.right}\n` }]);
});

test("the words for drop-in libraries count in the hash only of a run that has one", () => {
  const other = { ...WORDING, dropIn: "Other words." };
  expect(hashPrompts({}, other, [{ type: "executable" }])).toBe(hashPrompts({}));
  expect(hashPrompts({}, other, [{ type: "drop-in" }])).not.toBe(hashPrompts({}, WORDING, [{ type: "drop-in" }]));
});
