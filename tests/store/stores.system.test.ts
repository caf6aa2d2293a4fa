import { join } from "node:path";
import pLimit from "p-limit";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { Pacer } from "../../src/models/pacer.ts";
import { checkShared, openStore } from "../../src/store/open-store.ts";
import { Ledger } from "../../src/store/ledger.ts";
import { scratch } from "../support/folders.ts";
import { BUCKET, startS3Emulator } from "../support/s3-emulator.ts";

let firstServer: Record<string, string>;

function useServer(variables: Record<string, string>) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
}

beforeAll(async () => {
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
  firstServer = await startS3Emulator();
  useServer(firstServer);
});
afterAll(() => void vi.unstubAllEnvs());

let made = 0;

describe.each([
  ["a folder", () => openStore(scratch())],
  ["S3", () => openStore(`${BUCKET}/some where/${++made}/`)],
])("%s", (_, emptyStore) => {
  test("gives back the last bytes put, and nothing for a key that is absent or removed", async () => {
    const store = await emptyStore();
    const key = "a/é +%#?.json";
    expect(await store.get(key)).toBeUndefined();
    for (const content of [Buffer.from([0, 255, 13, 10]), Buffer.alloc(3 << 20, "binary"), Buffer.alloc(0)]) {
      await store.put(key, content);
      expect((await store.get(key))?.equals(content)).toBe(true);
    }
    expect(await store.list("a")).toEqual(["é +%#?.json"]);
    await store.remove(key);
    await store.remove(key);
    expect([await store.get(key), await store.list("a")]).toEqual([undefined, []]);
  });

  test("lets exactly one of racing writers win a key", async () => {
    const store = await emptyStore();
    const won = await Promise.all(Array.from({ length: 12 }, (_, writer) => store.putNew("a/b", String(writer))));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(String(await store.get("a/b"))).toBe(String(won.indexOf(true)));
  });

  test("lists only what is directly below a folder", async () => {
    const store = await emptyStore();
    for (const key of ["a/1", "a/b/2", "a/b/3", "a/.hidden", "ab/4", "5"]) await store.put(key, "");
    const listings = await Promise.all([".", "a", "absent", "5"].map(async (path) => (await store.list(path)).sort()));
    expect(listings).toEqual([["5", "a", "ab"], ["1", "b"], [], []]);
  });

  test("lists more keys than one page holds", async () => {
    const store = await emptyStore();
    await pLimit(8).map(Array(1001).keys(), (key) => store.put(`many/${key}`, "", { expendable: true }));
    expect(new Set(await store.list("many")).size).toBe(1001);
  });

  test("can be shared by workers, which see each other's spending", async () => {
    const [store, warnings] = [await emptyStore(), vi.spyOn(console, "warn")];
    await checkShared(store);
    expect(warnings).not.toHaveBeenCalled();
    const [one, other] = [new Ledger(store, "launch"), new Ledger(store, "launch")];
    await Promise.all([one.add(1), other.add(2), one.add(4)]);
    expect([await one.total(), await other.total()]).toEqual([7, 7]);
  });
});

test("a missing bucket or mount is an error that names it, never an empty store", async () => {
  await expect((await openStore("s3://absent/runs")).get("run.json")).rejects.toThrow("s3://absent/runs/run.json");
  await expect(checkShared(await openStore(join(scratch(), "unmounted")))).rejects.toThrow("unmounted");
});

test("a store that is opened after AWS's variables have changed goes by the new ones", async () => {
  await (await openStore(`${BUCKET}/moved`)).put("run.json", "{}");
  useServer(await startS3Emulator());
  expect(await (await openStore(`${BUCKET}/moved`)).get("run.json")).toBeUndefined();
  useServer(firstServer);
  expect(String(await (await openStore(`${BUCKET}/moved`)).get("run.json"))).toBe("{}");
});

test("a worker that has paced a run at one rate keeps to the lower rate of its resume", async () => {
  const [store, pacer, { signal }] = [await openStore(scratch()), new Pacer(), new AbortController()];
  await pacer.waitForTurn(store, 0, 60_000, signal);
  const before = Date.now();
  for (let call = 0; call < 3; call++) await pacer.waitForTurn(store, 0, 600, signal);
  expect(Date.now() - before).toBeGreaterThan(190);
});
