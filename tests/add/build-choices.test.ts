/** What is decided about a project's build before and after it runs. */
import { expect, test } from "vitest";
import { findBuildPlans, findTools, mayAutoreconfHelp } from "../../src/add/build/build-plans.ts";
import { readProgram } from "../../src/corpus/read-program.ts";
import { chooseBinary, type LinkedFile } from "../../src/grading/build/project/choose-binary.ts";
import { compiledFiles, readDependencies } from "../../src/grading/build/compiled-files.ts";
import { compileFlags, parseCommandLine } from "../../src/grading/build/project/compiler-arguments.ts";
import { withPlaceholder } from "../../src/grading/build/project/draft-recipe.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { doubler, type Tree } from "../support/programs.ts";

test.each([
  ["meson.build configure.ac Makefile CMakeLists.txt configure", "configure cmake make meson autoreconf"],
  ["configure.sh makefile.in", "configure"],
  ["Makefile.linux Makefile.msc", "make"],
  ["README src/Makefile doc/meson.build", "make"],
  ["a.c doc/Makefile", ""],
])("a project with %s is tried with: %s", (paths, systems) => {
  const plans = findBuildPlans(paths.split(" "));
  expect(plans.map(({ system }) => system).join(" ")).toBe(systems);
});

test("a build system's own tools are added, for --build too", () => {
  const files = [{ path: "configure.ac", content: "AM_GNU_GETTEXT([external])" }];
  expect(Object.keys(findTools({ system: "autoreconf" }, files))).toContain("autopoint");
  expect(findTools({ system: "command", entry: "meson setup b && ninja -C b" }, [])).toEqual({ meson: ["meson"] });
  expect(findTools({ system: "configure" }, files)).toEqual({});
  const withCxxTest = [{ path: "tests/meson.build", content: "if add_languages('cpp', native: false)\nendif\n" }];
  expect(Object.keys(findTools({ system: "meson" }, withCxxTest))).toEqual(["meson", "g++"]);
});

test("configure is made anew if it is out of date, and not if a library is missing", () => {
  expect(mayAutoreconfHelp("configure: error: cannot find required auxiliary files: config.guess")).toBe(true);
  expect(mayAutoreconfHelp("main.c:(.text+0x5): undefined reference to `added_by_a_patch'")).toBe(true);
  expect(mayAutoreconfHelp("a.c:1:10: fatal error: zlib.h: No such file or directory")).toBe(false);
});

function choose(paths: string, binary?: string) {
  const linked = paths.split(" ").map((path) => {
    const product = { hash: path, step: { makes: path.endsWith(".so") ? "library" : "executable" } };
    return { path: `/w/${path}`, shown: path, product, wasRun: path === "mktables" } as LinkedFile;
  });
  return chooseBinary(linked, { binary, usualName: "driver", names: ["Pad-1.2.3"], makes: "executable" }, true)?.shown;
}

test("the binary is the named one, the project's namesake, or the only one that is no helper", () => {
  expect(choose("a bin/b", "b")).toBe("bin/b");
  expect(choose("a bin/b", "c")).toBeUndefined();
  expect(choose("padinfo src/pad tests/driver")).toBe("src/pad");
  expect(choose("libpad.so mktables examples/hello run_tests fill")).toBe("fill");
  expect(choose("mktables genmaze")).toBe("genmaze");
  expect(() => choose("a b libpad.so")).toThrow("The build makes a, b. Name the one to test");
});

test("a compilation keeps the flags that can change an answer", () => {
  const line = "-D A=1 -Werror=all -g3 -O2 -MT a.o -MD -MF a.Tpo -include b.h -flto -Wp,-DB -x c a.inc -c -o a.o -lm";
  const { makes, output, args } = parseCommandLine(line.split(" "));
  expect([makes, output, compileFlags(args).join(" ")]).toEqual(["object", "a.o", "-DA=1 -O2 -include b.h -Wp,-DB"]);
  expect(args).toContainEqual({ kind: "source", path: "a.inc", language: "c" });
});

test("only the program's own folder becomes the placeholder", () => {
  expect(withPlaceholder("-I/w/p/a", "/w/p")).toBe("-I@PROGRAM_FOLDER@/a");
  expect(withPlaceholder('"/w/p" /w/pq /x/w/p', "/w/p")).toBe('"@PROGRAM_FOLDER@" /w/pq /x/w/p');
});

test("the compiler's list is read with its spaces, and a generated header brings in its template", () => {
  expect(readDependencies("a.o: my\\ src/a.c \\\n ../a.h\n")).toEqual(["my src/a.c", "../a.h"]);
  const files = ["a.c", "other.h", "config.h.in"].map((path) => ({ path, content: "" }));
  const generated = [{ path: "build-ninja/config.h", content: "" }];
  expect(compiledFiles({ sources: ["a.c"], inputs: [], generated }, files)).toEqual(["a.c", "config.h.in"]);
});

const RECIPE = {
  system: "make",
  sources: ["src/main.c"],
  inputs: [],
  generated: [],
  folders: [],
  units: [{ folder: "test_case", source: "src/main.c", flags: [] }],
  links: [{ output: "p", folder: "test_case", args: [0] }],
};

function read(changes: object, more: Tree = {}) {
  const tree = { ...doubler(), "build.json": JSON.stringify({ recipe: { ...RECIPE, ...changes } }), ...more };
  return readProgram({ path: writeTree(scratch(), tree), name: "p", collection: "c", type: "executable" }, {});
}

test("a program with a recipe holds only the files that it names", async () => {
  const program = await read({}, { "test_case/other.c": "int other;", "test_case/Makefile": "" });
  expect(program.c.files.map(({ path }) => path)).toEqual(["src/main.c"]);
});

test.each<[object, RegExp]>([
  [{ sources: ["../test_vectors/1.json"] }, /recipe\.sources\.0: must be a plain path/],
  [{ generated: ["/etc/hostname"] }, /recipe\.generated\.0: must be a plain path/],
  [{ generated: ["test_case/gone.h"] }, /^generated\/test_case\/gone\.h: is missing/],
  [{ inputs: [".env"] }, /^test_case\/\.env: may hold secrets/],
  [{ links: [{ output: "p", folder: ".", args: [[1]] }] }, /links a unit that it does not have/],
])("a recipe with %j is refused", (changes, cause) =>
  expect(read(changes, { "test_case/.env": "KEY=1" })).rejects.toThrow(cause),
);
