import { join } from "node:path";
import { expect, test } from "vitest";
import { withAddedCrates } from "../../src/corpus/crust-bench.ts";
import { discover } from "../../src/corpus/discover.ts";
import { readProgram } from "../../src/corpus/read-program.ts";
import type { File } from "../../src/domain/files.ts";
import { contestantsFiles, supportFor } from "../../src/domain/tested-crate.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { type Tree, under } from "../support/programs.ts";

const CRATE = {
  "Cargo.toml": '[package]\nname = "other-name"\nedition = "2024"\n[dependencies]\nrand = "0.8"',
  "src/lib.rs": "pub mod utils;\n",
  "src/interfaces/utils.rs": "pub mod buffer;",
  "src/interfaces/forgotten.rs": "pub fn f() { unimplemented!() }",
  "src/interfaces/main.rs": "fn main() {}",
  "src/utils/buffer.rs": "pub fn grow() { unimplemented!() }",
  "src/bin/test.rs": "#[test] fn t() {}",
  "src/bin/expected.txt": "a\r\nb\r\n",
};
const C = [
  "src/shortest.c",
  "a.h",
  "tests/a.c",
  "testa.c",
  "a-test.c",
  "CuTest.h",
  "runtests.c",
  "examples/b.c",
  "README.md",
];

function corpus(crate: Tree = CRATE, c = C): string {
  const sources = Object.fromEntries(c.map((path) => [path, "int x;"]));
  const tree = { ...under("CBench/2d-lib", sources), ...under("RBench/proj_2d_lib", crate) };
  return join(writeTree(scratch(), under("crust", tree)), "crust");
}

const read = async (root: string) => readProgram((await discover([root]))[0], {});
const paths = (files: File[]) => files.map(({ path }) => path);
const given = (files: Record<string, string>) => Object.entries(files).map(([path, content]) => ({ path, content }));

test.each(["..", ".", "CBench", "CBench/2d-lib"])("a project is found from %s", async (from) => {
  expect(await discover([join(corpus(), from)])).toMatchObject([
    { name: "2d-lib", collection: "crust", type: "crate" },
  ]);
});

test("the C's tests and examples are left out, and the crate's files are told apart", async () => {
  const program = await read(corpus());
  const { crate } = program;
  expect(paths(program.source)).toEqual(["a.h", "src/shortest.c"]);
  expect(crate).toMatchObject({ library: "other_name", edition: "2024", dependencies: { rand: "0.8" } });
  expect(paths(crate.interfaces)).toEqual(["src/forgotten.rs", "src/utils.rs", "src/utils/buffer.rs"]);
  expect([paths(crate.support), crate.testRoots]).toEqual([["src/lib.rs"], ["src/bin/test.rs"]]);
  expect(crate.data).toContainEqual({ path: "src/bin/expected.txt", content: "a\r\nb\r\n" });
});

test.each([
  [{}, C, /^RBench\/proj_2d_lib: is missing/],
  [CRATE, ["tests/a.c"], /^CBench\/2d-lib: no C source/],
  [{ ...CRATE, "Cargo.toml": "[package" }, C, /^RBench\/proj_2d_lib\/Cargo.toml: .*line 1/],
  [
    { ...CRATE, "Cargo.toml": `${CRATE["Cargo.toml"]}\nx = { path = "../x" }` },
    C,
    /depends on x, which is not from the registry/,
  ],
])("a broken project says which file is at fault (%#)", async (crate, c, message) => {
  await expect(read(corpus({ ...crate, ...(crate === CRATE ? {} : { "../keep": "" }) }, c))).rejects.toThrow(message);
});

test("only the interfaces and the modules that they declare are the contestant's", async () => {
  const { crate } = await read(corpus());
  const own = contestantsFiles(
    crate,
    given({
      "src/utils.rs": "mod helper; // mod stray;",
      "src/utils/helper.rs": "",
      "src/interfaces/utils.rs": "the stub, which a replayed project still has",
      "src/interfaces/forgotten.rs": "pub fn f() {}",
      "src/stray.rs": "",
      "src/lib.rs": "",
      "src/bin/test.rs": "",
      "build.rs": "",
    }),
  );
  expect(paths(own)).toEqual(["src/utils.rs", "src/utils/helper.rs", "src/forgotten.rs"]);
  expect(supportFor(crate, own)).toEqual([{ path: "src/lib.rs", content: "pub mod utils;\n\npub mod forgotten;" }]);
});

test("--crates adds what the manifest lacks, also to the exported one, and changes no version of its own", async () => {
  const program = await read(corpus());
  expect(withAddedCrates(program, { rand: "0.9" })).toBe(program);
  const { crate } = withAddedCrates(program, { rand: "0.9", itoa: "1" });
  expect(crate.dependencies).toEqual({ rand: "0.8", itoa: "1" });
  const shipped = crate.data.find(({ path }) => path === "Cargo.toml")?.content;
  for (const manifest of [crate.manifest, shipped]) expect(manifest).toContain('itoa = "1"');
});
