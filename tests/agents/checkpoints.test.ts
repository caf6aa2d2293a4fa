/** Chains of checkpoints in a real store. What a box would give is a line of text here. */
import { readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Checkpoints } from "../../src/agents/checkpoints.ts";
import { Caps } from "../../src/domain/settings.ts";
import type { FileChanges } from "../../src/sandbox/sandbox.ts";
import { CheckpointRecords } from "../../src/store/checkpoint-records.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import type { Store } from "../../src/store/store.ts";
import { scratch } from "../support/folders.ts";

const AT = { model: 0, program: 0, sample: 1, round: 1, attempt: 1 };
const FOLDER = "records/checkpoints/m0-p0-s1.1-1";

/** Waits for no disk, and dies at the write or removal that `lives` counts down to. */
class MortalStore extends FolderStore {
  lives = Infinity;

  override async put(key: string, content: Buffer | string) {
    this.live();
    return super.put(key, content, { expendable: true });
  }

  override async remove(key: string) {
    this.live();
    return super.remove(key);
  }

  private live() {
    if (this.lives-- <= 0) throw new Error("Dead.");
  }
}

async function start(store: Store, name = "") {
  const warnings: string[] = [];
  const plan = { skip: [], caps: Caps.parse({}), warn: (message: string) => warnings.push(message) };
  const checkpoints = await Checkpoints.open(new CheckpointRecords(store, AT), plan);
  const keep = (call: number, more: Partial<FileChanges> | { refused: string } = {}, padding = 0) => {
    checkpoints.onStart(({ whole }) => {
      const bytes = Buffer.from(`${name}${whole ? "all at" : "to"} ${call}${" ".repeat(padding)}`);
      return Promise.resolve({ bytes, ownSecs: call, leftOut: [], ...more });
    });
    return checkpoints.keepFiles(call);
  };
  return { checkpoints, keep, warnings };
}

async function latest(store: Store) {
  const found = await new CheckpointRecords(store, AT).latest();
  return found && { ...found, pieces: found.pieces.map((piece) => String(piece).trim()) };
}

test("a resume gets the files of the last call, and the time of all earlier starts", async () => {
  const store = new MortalStore(scratch());
  const first = await start(store);
  expect(first.checkpoints.resumed).toBeUndefined();
  for (const call of [1, 2, 4]) await first.keep(call);
  expect(await latest(store)).toMatchObject({ call: 4, ownSecs: 4, pieces: ["all at 1", "to 2", "to 4"] });

  await (await start(store)).keep(5, { ownSecs: 0.5 });
  expect(await latest(store)).toMatchObject({ call: 5, ownSecs: 4.5, pieces: ["all at 5"] });

  await new CheckpointRecords(store, AT).removeAll();
  expect(await store.list(FOLDER)).toEqual([]);
});

test("what is stored does not grow with the calls, or with the builds", async () => {
  const store = new MortalStore(scratch());
  const { keep } = await start(store);
  for (let call = 1; call <= 258; call++) await keep(call);
  expect((await latest(store))?.pieces).toEqual(["all at 257", "to 258"]);
  for (const call of [259, 260, 261]) await keep(call, {}, 3 << 20);
  expect((await latest(store))?.pieces).toEqual(["all at 261"]);
  expect(readdirSync(join(store.location, FOLDER))).toHaveLength(2);
});

test.each([0, 1, 2, 3, 4])("a death after %i writes of a new chain leaves a checkpoint that is true", async (lives) => {
  const store = new MortalStore(scratch());
  const first = await start(store);
  for (const call of [1, 2, 3]) await first.keep(call);
  const second = await start(store);
  store.lives = lives;
  await expect(second.keep(4)).rejects.toThrow("Dead.");
  expect((await latest(store))?.pieces).toEqual(lives === 0 ? ["all at 1", "to 2", "to 3"] : ["all at 4"]);
});

test("no piece builds on one that was not stored, and a damaged one ends its chain", async () => {
  const store = new MortalStore(scratch());
  const { keep } = await start(store);
  await keep(1);
  store.lives = 0;
  await expect(keep(2)).rejects.toThrow("Dead.");
  store.lives = Infinity;
  for (const call of [3, 4, 5, 6]) await keep(call);
  const fifth = join(store.location, FOLDER, "1-2-2.gz");
  writeFileSync(fifth, Buffer.alloc(statSync(fifth).size));
  expect(await latest(store)).toMatchObject({ call: 4, pieces: ["all at 3", "to 4"] });
});

test("a worker that was given up for dead spoils nothing of the live one's", async () => {
  const store = new MortalStore(scratch());
  const dead = await start(store, "dead: ");
  await dead.keep(1);
  const live = await start(store);
  await live.keep(2);
  for (const call of [3, 4, 5]) await dead.keep(call, {}, 3 << 20);
  await dead.checkpoints.discardResumed();
  await live.keep(6);
  expect((await latest(store))?.pieces).toEqual(["all at 2", "to 6"]);
});

test("files that cannot be kept leave the last checkpoint standing, and are told of once", async () => {
  const store = new MortalStore(scratch());
  const { keep, warnings } = await start(store);
  await keep(1);
  for (const call of [2, 3]) await keep(call, { refused: "its files take over 128 MiB" });
  expect((await latest(store))?.call).toBe(1);
  for (const call of [4, 5]) await keep(call, { leftOut: ["/tmp/log"] });
  expect(await latest(store)).toMatchObject({ pieces: ["all at 1", "to 4", "to 5"], leftOut: ["/tmp/log"] });
  expect(warnings).toEqual([expect.stringMatching(/call 2: its files take/), expect.stringContaining("/tmp/log")]);
});
