/** What a change could break with no other test noticing, though stored runs and users' programs depend on it. */
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import * as library from "../../src/client/index.ts";
import { readProgram } from "../../src/corpus/read-program.ts";
import { HASHED_ROOMS } from "../../src/grading/grader.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { fingerprint } from "../../src/store/hash.ts";
import { RunRecords } from "../../src/store/run-records.ts";
import { EXAMPLES, read, ROOT } from "../support/bench.ts";

const stored = (name: string) => new RunRecords(new FolderStore(join(ROOT, "tests/fixtures", name)));

test.each(["run-v1", "run-4a70998"])(
  "a program of %s still parses to the hash that it is stored under",
  async (name) => {
    const records = stored(name);
    const hashes = (await records.manifest()).programs.flatMap(({ hash }) => hash ?? []);
    expect(hashes).toHaveLength(2);
    for (const hash of hashes) expect(fingerprint(await records.program(hash))).toBe(hash);
  },
);

// Merged runs are ranked together only if their programs hash alike.
test.each([
  ["basics/roman", "executable", "281de653b688f4431db3ffbc9a6620fd"],
  ["libraries/007_fnv-hash_lib", "library", "766b01ceb5009fbcc8d7d41e0e20d776"],
] as const)("the example %s is read to the same hash", async (path, type, hash) => {
  const folder = { path: join(EXAMPLES, "corpus", path), name: path.split("/")[1], collection: "", type };
  expect(fingerprint(await readProgram(folder, {}))).toBe(hash);
});

// A cluster's workers take only runs of their own toolchain.
test("the image has the libc that stored runs name in their toolchain", async () => {
  const [, libc] = /name = "libc"\nversion = "(.*)"/.exec(read(ROOT, "images/Cargo.lock"));
  expect(await stored("run-4a70998").toolchain()).toContain(`, libc ${libc}, `);
});

test("the cache's key covers all the code that grading imports", () => {
  const src = join(ROOT, "src");
  const files = HASHED_ROOMS.flatMap((room) =>
    readdirSync(join(src, room), { recursive: true, encoding: "utf8" }).map((name) => join(src, room, name)),
  ).filter((path) => path.endsWith(".ts"));
  const imported = files.flatMap((path) =>
    [...readFileSync(path, "utf8").matchAll(/"(\.[^"]*\.ts)"/g)].map(([, to]) =>
      relative(src, join(dirname(path), to)),
    ),
  );
  expect(imported).toContain("domain/program.ts");
  expect(imported.filter((path) => !HASHED_ROOMS.some((room) => path.startsWith(`${room}/`)))).toEqual([]);
});

// The activities' names are held by replaying the histories in tests/fixtures/histories.
test("the package keeps its entry points and its exports", () => {
  expect(JSON.parse(read(ROOT, "package.json"))).toMatchObject({
    bin: { bench: "dist/client/bench.js" },
    exports: { ".": { default: "./dist/client/index.js" } },
  });
  expect(Object.keys(library).sort()).toEqual([
    "AnthropicClient",
    "OpenAIClient",
    "TranslationAgent",
    "UsageError",
    "createClient",
  ]);
});
