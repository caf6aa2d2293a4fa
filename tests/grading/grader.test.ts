import { expect, test } from "vitest";
import { Caps } from "../../src/domain/settings.ts";
import { Grader } from "../../src/grading/grader.ts";
import { BoxPool } from "../../src/sandbox/pool.ts";
import type { Sandbox } from "../../src/sandbox/sandbox.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { scratch } from "../support/folders.ts";

test("the graders of two runs have their own caps, and share work in flight", async () => {
  const open = async (caps: Caps) => ({ openedWith: caps, close: async () => undefined });
  const pool = new BoxPool({ id: "scripted", open } as unknown as Sandbox, 2);
  const plain = new Grader(pool, new FolderStore(scratch()), () => undefined, new AbortController().signal);
  const allCaps = [256, 512].map((memoryMb) => Caps.parse({ memoryMb }));
  const graders = await Promise.all(allCaps.map((caps) => plain.withSettings({ caps })));

  const boxes = await Promise.all(graders.map((grader) => grader.withOwnBox(async (box) => box)));
  expect(boxes).toMatchObject(allCaps.map((caps) => ({ caps, openedWith: caps })));

  let builds = 0;
  const build = async () => Buffer.from(`build ${++builds}`);
  const built = await Promise.all(graders.map((grader) => grader.cachedForSandbox("runners", "same", build)));
  expect(built.map(String)).toEqual(["build 1", "build 1"]);
  await pool.close();
});

test("the holder of the only slot gets a second box, and its owner gets that box again", async () => {
  const open = async () => ({ close: async () => undefined });
  const pool = new BoxPool({ id: "scripted", open } as unknown as Sandbox, 1);
  const caps = Caps.parse({});
  const takeBoth = () =>
    pool.withBox({ caps }, (first) => pool.withSecondBox({ caps, owner: "C" }, async (second) => ({ first, second })));
  const [one, other] = await Promise.all([takeBoth(), takeBoth()]);
  expect(one.second).not.toBe(one.first);
  expect(other.first).not.toBe(one.first);
  expect(other.second).toBe(one.second);
  await pool.close();
});
