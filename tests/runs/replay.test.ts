import { join } from "node:path";
import { expect, test } from "vitest";
import type { Program, ProgramInfo } from "../../src/domain/program.ts";
import { RecordedReplies } from "../../src/domain/records.ts";
import { readReplay } from "../../src/runs/import/replay.ts";
import { readReply } from "../../src/translators/replies/read-reply.ts";
import { scratch, writeTree } from "../support/folders.ts";

const PROGRAM: Program = { name: "a", type: "executable", rules: "bundled", sourceType: "c", source: [], vectors: [] };
const MAIN = 'fn main() {\n    println!("hi");\n}\n';
const FENCED = `\`\`\`rust\n${MAIN}\`\`\`\n`;

async function replay(files: Record<string, string>, samples = 1, names = ["a"]) {
  const dir = writeTree(scratch(), files);
  const programs = names.map((name): ProgramInfo => ({ name, collection: "set", type: "executable" }));
  const warnings: string[] = [];
  const notify = (message: string) => warnings.push(message.replaceAll(join(dir, "/"), ""));
  return { ...(await readReplay({ name: "replay/r", id: dir }, programs, samples, notify)), warnings };
}

/** As the translate step sees them: after the store has parsed them. */
const codesOf = (replies: unknown) => RecordedReplies.parse(replies).map((reply) => readReply(reply, PROGRAM).code);

test.each([FENCED, `\`\`\`rust\n${MAIN}`, `\n\nHere it is.\n${MAIN}}`, `/*\n<think>\n*/\n${MAIN}`])(
  "the .rs file %j is graded as it is",
  async (code) => {
    expect(codesOf((await replay({ "a/1.rs": code })).recorded[0][0])).toEqual([code]);
  },
);

test("a .md file is a reply, and an empty .rs file holds no code", async () => {
  const { recorded } = await replay({ "a/1.md": FENCED, "a/2.rs": "\n" });
  expect(codesOf(recorded[0][0])).toEqual([MAIN, undefined]);
});

test("samples numbered from 0 are named, with the one that is missing", async () => {
  const { warnings } = await replay({ "a/sample-0/1.rs": MAIN, "a/sample-1/1.rs": MAIN, "a/sample-2/1.rs": MAIN }, 3);
  expect(warnings).toEqual([
    expect.stringContaining("Expected a/sample-3/1.md."),
    expect.stringContaining("ignores a/sample-0."),
  ]);
});

test.each([
  ["a sample beyond --samples", "a/sample-2/1.rs", "a/sample-2"],
  ["a misspelt sample", "a/sample_1/1.rs", "a/sample_1"],
  ["another extension", "a/2.txt", "a/2.txt"],
  ["a file that every sample overrides", "a/sample-1/1.rs", "a/1.rs"],
])("%s is named as ignored", async (_, path, named) => {
  const { warnings } = await replay({ "a/1.rs": MAIN, [path]: MAIN });
  expect(warnings).toEqual([expect.stringContaining(`ignores ${named}.`)]);
});

test("a program with no reply is named, with the folder and the file that may have been meant for it", async () => {
  const { warnings } = await replay({ "a/1.rs": MAIN, "bb/1.rs": MAIN, "c/sample-1/main.rs": MAIN }, 1, [
    "a",
    "b",
    "c",
  ]);
  expect(warnings).toEqual([
    expect.stringContaining("It fails those: b, c."),
    expect.stringContaining("ignores c/sample-1/main.rs, bb."),
  ]);
});

test("a sound folder gets no warning", async () => {
  const files = { "set/a/1.md": FENCED, "set/a/sample-2/1.rs": MAIN, "set/a/.DS_Store": "", "unused/1.rs": MAIN };
  expect((await replay(files, 2)).warnings).toEqual([]);
});

test("a program's own files are one sample, however many have no folder", async () => {
  const { copies, warnings } = await replay({ "a/1.rs": MAIN, "a/sample-2/1.rs": MAIN }, 4);
  expect(copies).toEqual([[3, 4]]);
  expect(warnings).toEqual([expect.stringContaining("fewer than 4 samples of a.")]);
});

test("a folder with nothing to read is refused, with what it holds", async () => {
  await expect(replay({ "a/sample-0/1.rs": MAIN })).rejects.toThrow(/no reply for any program.*a\/sample-0/);
  await expect(replay({ "a/sample-1": MAIN })).rejects.toThrow(/sample-1 cannot be read as a folder/);
});
