import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { expect, test } from "vitest";
import { LIMITS, ProgramReader } from "../../src/corpus/program-reader.ts";
import { parseFileChanges, readVectors } from "../../src/corpus/vectors/read-vectors.ts";
import { scratch, writeTree } from "../support/folders.ts";

const SHA256_OF_ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

function read(files: Record<string, string | Buffer>, alter?: (vectors: string) => void) {
  const root = scratch();
  const folder = writeTree(join(root, "test_vectors"), files);
  alter?.(folder);
  return readVectors(new ProgramReader(root), "executable");
}

/** Names that end in a slash are folders. */
async function archive(members: Record<string, string>): Promise<Buffer> {
  const tar = pack();
  for (const [name, content] of Object.entries(members)) {
    tar.entry(name.endsWith("/") ? { name, type: "directory", mode: 0o755 } : { name, mode: 0o640 }, content);
  }
  tar.finalize();
  return gzipSync(await buffer(tar));
}

test("vectors come in natural order, .JSON among them, and litter is passed over", async () => {
  const litter = { "1.json.bak": "x", "._1.json": "x", "1.json~": "x", "make.py": "x", "notes/a.txt": "x" };
  const vectors = await read({ "10.json": "{}", "2.JSON": "{}", "1.json": "{}", ...litter });
  expect(vectors.map(({ name }) => name)).toEqual(["1.json", "2.JSON", "10.json"]);
});

test("one bad vector breaks the program, and is named", async () => {
  await expect(read({ "1.json": "{}", "2.json": '{"stdot":1}' })).rejects.toThrow(/^test_vectors\/2.json: has the unk/);
});

test("a folder vector brings its setup, resources and file changes", async () => {
  const [vector] = await read({
    "a/cando_vector.json": '{"rc":1}',
    "a/setup": "#!/bin/sh\r\ntrue\r\n",
    "a/resources/deep/.data": Buffer.from([0xff, 13, 10]),
    "a/file_changes.tar.gz": await archive({
      "tmp/run/": "",
      "./tmp/run/out": "abc",
      ".cando/": "",
      ".cando/deletions.txt": "/tmp/gone/\n/tmp/old\n",
    }),
  });
  expect(vector).toMatchObject({ name: "a", rc: 1 });
  expect(vector?.folder).toEqual({
    setup: { path: "setup", content: "#!/bin/sh\ntrue\n", executable: true },
    resources: [{ path: "deep/.data", content: "\udcff\r\n" }],
    emptyFolders: [],
    changes: [
      { kind: "deleted", path: "/tmp/gone" },
      { kind: "deleted", path: "/tmp/old" },
      { kind: "folder", path: "/tmp/run", mode: 0o755 },
      { kind: "file", path: "/tmp/run/out", mode: 0o640, sha256: SHA256_OF_ABC },
    ],
  });
});

test("empty folders in resources are kept, and no others are listed", async () => {
  const files = { "a/cando_vector.json": "{}", "a/resources/full/file": "", "a/resources/tidied/.DS_Store": "" };
  const [vector] = await read(files, (vectors) =>
    mkdirSync(join(vectors, "a/resources/refs/tags"), { recursive: true }),
  );
  expect(vector?.folder?.emptyFolders).toEqual(["refs/tags", "tidied"]);
});

test("no archive says nothing about files, and an empty one says that none change", async () => {
  const files = {
    "a/cando_vector.json": "{}",
    "b/cando_vector.json": "{}",
    "b/file_changes.tar.gz": await archive({}),
  };
  expect((await read(files)).map(({ folder }) => folder?.changes)).toEqual([undefined, []]);
});

test("vectors in a sub-folder are not dropped silently", async () => {
  await expect(read({ "more/x/1.json": "{}" })).rejects.toThrow(
    "test_vectors/more: holds x/1.json but no cando_vector",
  );
});

test.each([Buffer.from("not gzip"), gzipSync("not tar".repeat(100)), gzipSync("short")])(
  "damaged archive %# is named",
  async (bytes) => {
    await expect(read({ "a/cando_vector.json": "{}", "a/file_changes.tar.gz": bytes })).rejects.toThrow(
      "test_vectors/a/file_changes.tar.gz: is not a gzipped tar",
    );
  },
);

test("an archive is not unpacked past the limit", async () => {
  await expect(parseFileChanges(await archive({ big: "0".repeat(1e5) }), { bytes: 1e4 })).rejects.toThrow("limit");
});

test.each<[string, (path: string) => void]>([
  ["is not a regular file", (path) => execFileSync("mkfifo", [path])],
  ["is missing", (path) => symlinkSync("nowhere", path)],
  ["is a symlink that leads back", (path) => symlinkSync("2.json", path)],
])("a vector that %s is refused", async (cause, make) => {
  await expect(read({ "1.json": "{}" }, (folder) => make(join(folder, "2.json")))).rejects.toThrow(`2.json: ${cause}`);
});

test("a file past the size limit is refused", async () => {
  const grow = (folder: string) => truncateSync(join(folder, "1.json"), LIMITS.fileBytes + 1);
  await expect(read({ "1.json": "{}" }, grow)).rejects.toThrow("1.json: is over the limit of 32 MiB");
});

test("too many vectors are refused before any is read", async () => {
  const files = Object.fromEntries(Array.from({ length: LIMITS.vectors + 1 }, (_, index) => [`${index}.json`, ""]));
  await expect(read(files)).rejects.toThrow("over the limit of 10000 vectors");
});

test("of the folders for build configurations, the default one is read", async () => {
  const wide = { "wide/1.json": '{"rc": 1}', "wide/configuration.json": '{"WIDTH": 64}' };
  const vectors = await read({ "default/1.json": '{"rc": 2}', "default/move/cando_vector.json": "{}", ...wide });
  expect(vectors).toMatchObject([
    { name: "1.json", rc: 2 },
    { name: "move", folder: {} },
  ]);
  expect(await read({ "default/cando_vector.json": "{}" })).toMatchObject([{ name: "default" }]);
  await expect(read(wide)).rejects.toThrow(/test_vectors\/wide: .*only the default configuration/);
  await expect(read({ "1.json": "{}", "default/1.json": "{}" })).rejects.toThrow("holds 1.json, and so does");
});
