import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { discover } from "../../src/corpus/discover.ts";
import { UsageError } from "../../src/domain/fault.ts";
import { scratch, writeTree } from "../support/folders.ts";

function corpus(...programs: string[]): string {
  return writeTree(scratch(), Object.fromEntries(programs.map((path) => [`${path}/test_vectors/1.json`, "{}"])));
}

async function labels(paths: string[], match?: RegExp): Promise<string[]> {
  return (await discover(paths, { match })).map(({ collection, name }) => `${collection}:${name}`);
}

test("programs are sorted, and a runner makes a library", async () => {
  const root = writeTree(corpus("B/p10", "B/p2_lib"), { "B/p2_lib/runner/Cargo.toml": "", "A/é x/test_case/a.c": "" });
  expect(await discover([root], {})).toMatchObject([
    { path: join(root, "A/é x"), name: "é x", collection: "A", type: "executable" },
    { path: join(root, "B/p2_lib"), name: "p2_lib", collection: "B", type: "library" },
    { path: join(root, "B/p10"), name: "p10", collection: "B", type: "executable" },
  ]);
});

test("overlapping paths and symlinks give each program once, and loops end", async () => {
  const root = corpus("A/a", "B/b");
  symlinkSync("../B", join(root, "A/across"));
  symlinkSync("../A", join(root, "B/across"));
  symlinkSync("..", join(root, "A/up"));
  symlinkSync("self", join(root, "self"));
  expect(await labels([root, join(root, "A"), join(root, "A/a/")])).toEqual(["A:a", "B:b"]);
});

test("further parents are added only where two programs would be alike", async () => {
  const root = corpus("Public/B01/a", "Hidden/B01/a", "Public/B01/b");
  expect(await labels([root])).toEqual(["B01:b", "Hidden/B01:a", "Public/B01:a"]);
});

test("programs inside programs, hidden folders, build output and cando2 are not found", async () => {
  const root = corpus("B/a", "B/a/inner", ".git/x", "target/x", "node_modules/x", "tools/cando2/tests/mock_lib");
  expect(await labels([writeTree(root, { "tools/cando2/Cargo.toml": "" })])).toEqual(["B:a"]);
});

test("match sees the path from the parent of PATH, and the path as typed", async () => {
  const path = join(corpus("Public/B01/a", "Public/B01/b", "Public/B02/a"), "Public");
  expect(await labels([path], /^Public\/B01/g)).toEqual(["B01:a", "B01:b"]);
  expect(await labels([join(path, "B02")], /Public\/B02\/a$/)).toEqual(["B02:a"]);
});

test.each<[string, RegExp | undefined, string]>([
  ["absent", undefined, "does not exist"],
  ["B/a/test_vectors/1.json", undefined, "is not a folder"],
  ["B/a/test_vectors", undefined, "No programs are in"],
  ["B", /^nothing/, "match a path such as B/a"],
])("%s with match %s is wrong usage", async (path, match, message) => {
  const found = discover([join(corpus("B/a"), path)], { match });
  await expect(found).rejects.toThrow(UsageError);
  await expect(found).rejects.toThrow(message);
});
