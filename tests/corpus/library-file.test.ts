import { assert, expect, test } from "vitest";
import { libraryFileText } from "../../src/corpus/library-file.ts";
import { readProgram } from "../../src/corpus/read-program.ts";
import { discover } from "../../src/corpus/discover.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler, dropIn, type Tree, under } from "../support/programs.ts";

async function read(tree: Tree) {
  const [folder] = await discover([writeTree(scratch(), under("p", tree))]);
  return readProgram(folder, {});
}

const edited = (from: string, to: string): Tree => ({
  ...dropIn(),
  "library.json": String(dropIn()["library.json"]).replace(from, to),
});

test("the clients' C is kept apart from the library's, and the file that is written reads the same", async () => {
  const program = await read(dropIn());
  assert(program.type === "drop-in");
  expect(program.c?.files.map(({ path }) => path)).toEqual(["twice.c", "twice.h"]);
  expect(program.source).toEqual(program.c?.files);
  expect(program.clientsC.files.map(({ path }) => path)).toEqual(["tests/print.c", "tests/test.c", "twice.h"]);
  expect(await read({ ...dropIn(), "library.json": libraryFileText(program) })).toEqual(program);
});

test.each<[string, Tree, RegExp]>([
  ["a vector with no client", dropIn({ vectors: [{}] }), /1\.json.*must be one of print, test/],
  ["a client outside a drop-in", { ...doubler(), "test_vectors/1.json": '{"client":"a"}' }, /1\.json.*no library/],
  ["a soname that is a path", edited('"libtwice.so.1"', '"../a.so"'), /library\.json.*soname/],
  ["a symbol that is no identifier", edited('"half"', '"a b"'), /library\.json.*C identifier/],
  ["a source outside the program", edited('"tests/print.c"', '"../print.c"'), /library\.json.*within its folder/],
  ["two clients of one name", edited('"name":"test"', '"name":"print"'), /two clients named print/],
  ["a client that is not linked", edited('"output":"test"', '"output":"a"'), /link the client test/],
  ["no recipe for the library", { ...dropIn(), "build.json": "{}" }, /build\.json.*no recipe/],
])("%s is refused", async (_, tree, message) => {
  await expect(read(tree)).rejects.toThrow(message);
});
