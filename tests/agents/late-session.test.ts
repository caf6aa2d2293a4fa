import { expect, test } from "vitest";
import { readOnceWritten } from "../../src/agents/late-session.ts";
import type { ReadChanges } from "../../src/sandbox/sandbox.ts";

type Changes = Awaited<ReturnType<ReadChanges>>;
const piece = (text: string, ownSecs = 1) => ({ bytes: Buffer.from(text), ownSecs, leftOut: [] });

/** The box gives `pieces` in turn, and then no change. */
async function readUntilResult(...pieces: Changes[]) {
  const wholes: boolean[] = [];
  const readChanges: ReadChanges = async ({ whole }) => {
    wholes.push(whole);
    return pieces.length > 0 ? pieces.shift() : piece("");
  };
  const wanted = { whole: true, skip: [], maxBytes: 100, alwaysKeptBytes: 10 };
  return { changes: await readOnceWritten(readChanges, wanted, "result", 0), wholes };
}

test("a checkpoint waits for the session, and holds every change on the way", async () => {
  expect(await readUntilResult(piece("main.rs "), piece(""), piece("result", 2), piece("later"))).toEqual({
    changes: piece("main.rs result", 2),
    wholes: [true, false, false],
  });
});

test.each<[string, Changes]>([
  ["nothing more is written", piece("")],
  ["the agent ends", undefined],
  ["the rest is refused", { refused: "too large" }],
])("what was read is kept if %s", async (_, next) => {
  expect((await readUntilResult(piece("main.rs"), next)).changes).toEqual(piece("main.rs"));
});

test("a refusal of the first read is passed on", async () => {
  expect((await readUntilResult({ refused: "too large" })).changes).toEqual({ refused: "too large" });
});
