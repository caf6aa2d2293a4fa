import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ProgramReader } from "../../src/corpus/program-reader.ts";
import { readVectorProgram } from "../../src/corpus/read-program.ts";
import { parseVector } from "../../src/corpus/vectors/parse-vector.ts";
import { vectorFolders } from "../../src/corpus/vectors/shared-files.ts";
import { thoseThatFit } from "../../src/domain/packed-vectors.ts";
import { vectorText } from "../../src/domain/text/vector-text.ts";
import { fileBytes, regularFile, regularFiles } from "../../src/domain/vector-files.ts";
import { exactStream, type Vector, withStdin } from "../../src/domain/vector.ts";
import { FolderStore } from "../../src/store/folder-store.ts";
import { fingerprint } from "../../src/store/hash.ts";
import { RunRecords } from "../../src/store/run-records.ts";
import { scratch, writeTree } from "../support/folders.ts";

const parse = (members: object) => parseVector("1.json", JSON.stringify(members), "executable");
const read = (root: string) => readVectorProgram(new ProgramReader(root), "p", "executable", {});
const withC = (files: object) => writeTree(scratch(), { "test_case/a.c": "int main() {}", ...files });

const EVERY_FORM = {
  called_as: "unpack",
  cwd: "in",
  files: {
    "./__proto__": "",
    "a.bin": { base64: "AP8=", mode: "000" },
    empty: { folder: true, mode: "700" },
    "in/a.txt": "\ufeffa\r\n",
    link: { link: "in/a.txt" },
    "run.sh": { text: "true\n", mode: "755" },
  },
  changes: { "a.bin": { deleted: true }, out: { folder: true } },
  home_changes: { ".history": "a\n" },
};

test("every form of a file is read, and written back as it was", () => {
  const vector = parse(EVERY_FORM);
  expect(vector.files?.map(({ kind }) => kind)).toEqual(["file", "file", "folder", "file", "link", "file"]);
  expect(regularFiles(vector.files).map((file) => [file.path, file.mode, fileBytes(file).toString("hex")])).toEqual([
    ["__proto__", 0o644, ""],
    ["a.bin", 0, "00ff"],
    ["in/a.txt", 0o644, "efbbbf610d0a"],
    ["run.sh", 0o755, "747275650a"],
  ]);
  expect(JSON.parse(vectorText(vector))).toEqual(EVERY_FORM);
});

test("no changes is not the same as no word of them, which keeps its hash", () => {
  expect(parse({ changes: {} }).changes).toEqual([]);
  const silent = parse({ stdin: "a" });
  expect(Object.keys(silent).sort()).toEqual(["argv", "env", "hasUb", "name", "rc", "stderr", "stdin", "stdout"]);
  expect(fingerprint([silent])).toBe("e6d953958b92aaa2fd8b47bcb330bde2");
});

test.each<[object, string]>([
  [{ files: { "/etc/a": "" } }, 'files: "/etc/a" is absolute'],
  [{ changes: { "a/../../b": "" } }, 'changes: "a/../../b" holds ".."'],
  [{ files: { "": "" } }, "has a part that is empty"],
  [{ files: { ["a".repeat(256)]: "" } }, "is too long"],
  [{ files: { a: "1", "./a": "2" } }, '"a" is listed twice'],
  [{ files: { "l/a": "", l: { link: "/" } } }, '"l/a" leads through "l", which is a symlink'],
  [{ files: { "f/a": "", f: "" } }, '"f/a" leads through "f", which is a file'],
  [{ files: { l: { link: "/" } }, cwd: "l" }, 'cwd: "l" leads through "l", which is a symlink'],
  [{ cwd: "../a" }, 'cwd: "../a" holds ".."'],
  [{ called_as: "../sh" }, "must be a file's name"],
  [{ files: { a: { deleted: true } } }, "can be deleted only in changes"],
  [{ files: { a: { text: "", link: "b" } } }, 'files: "a": needs just one of'],
  [{ files: { a: { text: "", mode: "rwx" } } }, "mode: expected three or four octal digits"],
  [{ changes: { a: null } }, 'changes: "a": expected the file\'s text'],
  [{ files: ["a"] }, "files: expected an object"],
  [{ stdin: "a", stdin_file: "b" }, "has both stdin and stdin_file"],
])("%j is refused", (members, cause) => {
  expect(() => parse(members)).toThrow(cause);
});

test.each([
  ["absent", "test_vector_files/absent: is missing"],
  ["../test_case/a.c", "is no name of a file in test_vector_files/"],
])("so is the shared file %s", async (file, cause) => {
  const root = withC({ "test_vectors/1.json": JSON.stringify({ files: { a: { file } } }) });
  await expect(read(root)).rejects.toThrow(new RegExp(`^test_vectors/1.json: files: "a": .*${cause}`));
});

test("no link from the C leads to a shared file", async () => {
  const root = withC({ "test_vectors/1.json": "{}", "test_vector_files/answer": "42" });
  symlinkSync("../test_vector_files/answer", join(root, "test_case/answer.h"));
  symlinkSync("../test_vector_files", join(root, "test_case/all"));
  expect((await read(root)).c?.files.map(({ path }) => path)).toEqual(["a.c"]);
});

test("a large content lies once in the corpus, in the store and in memory, whatever it serves as", async () => {
  const large = Buffer.alloc(100_000, "\xff\0 and text", "latin1");
  const base = withStdin({ ...parse(EVERY_FORM), stdout: exactStream(large) }, large);
  const vectors = Array.from({ length: 50 }, (_, index): Vector => {
    const files = [regularFile("in.o", Buffer.from(large))];
    return { ...base, name: `${index}.json`, files, changes: [regularFile("out", large, 0o600)] };
  });
  const written = vectorFolders(vectors);
  expect([...written.keys()].filter((path) => !path.endsWith(".json"))).toHaveLength(1);
  const program = await read(withC(Object.fromEntries(written)));
  expect(program.vectors).toEqual(vectors);

  const store = new FolderStore(scratch());
  const records = new RunRecords(store);
  const hash = fingerprint(program);
  await records.putProgram(program);
  await records.putNewInputs(hash, { vectors });
  for (const folder of ["programs", "inputs"]) {
    expect((await store.get(`records/${folder}/${hash}.json`))?.length).toBeLessThan(2 * large.length);
  }
  expect(fingerprint(await records.program(hash))).toBe(hash);
  const stored = (await records.newInputs(hash))?.vectors ?? [];
  expect(stored).toEqual(vectors);
  expect(new Set(stored.flatMap(({ files }) => regularFiles(files).map(fileBytes))).size).toBe(1);
  expect(fingerprint([{ ...base, changes: [regularFile("a", Buffer.from("1"))] }])).not.toBe(
    fingerprint([{ ...base, changes: [regularFile("a", Buffer.from("2"))] }]),
  );
});

test("where vectors hold too much together, the largest go, and what they share counts once", () => {
  const shared = { a: "a".repeat(100) };
  const vectors = [1, 300, 2, 200].map((size) => parse({ files: shared, changes: { b: "b".repeat(size) } }));
  expect(thoseThatFit(vectors, 603)).toEqual(vectors);
  expect(thoseThatFit(vectors, 303)).toEqual([vectors[0], vectors[2], vectors[3]]);
});
