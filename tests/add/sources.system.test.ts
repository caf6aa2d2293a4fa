/** What a program is made from, as the compiler, the linker and the log of its build say. */
import { symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { addProgram } from "../../src/add/add-program.ts";
import { buildSource } from "../../src/add/build/build-source.ts";
import { DraftProgram } from "../../src/add/draft-program.ts";
import { addOptions } from "../../src/add/options.ts";
import { findPrograms, findSources } from "../../src/add/sources/find-programs.ts";
import { findHowToBuild, placeSource } from "../../src/agents/original.ts";
import { agentPathsIn } from "../../src/agents/workspace.ts";
import type { Program } from "../../src/domain/program.ts";
import { shownSource } from "../../src/domain/shown-source.ts";
import { buildOriginal } from "../../src/grading/build/original.ts";
import { runTool } from "../../src/grading/tool.ts";
import { graderHere, programOf } from "../grading/measures/grader-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { type Tree, under } from "../support/programs.ts";

const grader = graderHere();

const MAIN = "int main(void) { return 0; }\n";
const printing = (value: string, before = "") =>
  `#include <stdio.h>\n${before}\nint main(void) { printf("%d", ${value}); return 0; }\n`;

function find(top: string, operands: string[], cflags: string[] = []) {
  const typed = operands.map((each) => join(top, each));
  return findPrograms(grader(), findSources(typed, { cflags }));
}

async function filesOfPrograms(tree: Tree, operands = ["p"]) {
  const programs = await find(writeTree(scratch(), under("p", tree)), operands);
  const paths = programs.map(({ name, root, files }) => [
    name,
    files.map((file) => relative(root, file.location)).sort(),
  ]);
  return Object.fromEntries(paths);
}

async function build(tree: Tree, flags: object = {}) {
  const options = addOptions({ to: scratch(), ...flags });
  const [source] = await find(writeTree(scratch(), under("p", tree)), ["p"], options.cflags);
  const draft = new DraftProgram(options.to, source.name);
  await buildSource(draft, source, { grader: grader(), options, packages: [], begin: () => undefined });
  return draft.read();
}

/** The files that an agent has, and what the C prints once it has run its one command. */
async function asAgent(program: Program) {
  const how = await findHowToBuild(grader(), program);
  return grader().withOwnBox(async (box) => {
    const places = agentPathsIn(box.paths, program);
    const files = placeSource(program, places, how);
    const command = { program: "sh", args: ["-c", `"$(sh ${places.buildScript})"`] };
    const { stdout } = await runTool(box, { files, command, cwd: box.paths.tmp });
    return { printed: stdout.toString(), text: files.map(({ content }) => content.toString()).join() };
  });
}

test("each file that is compiled to a main is a program, with the files that it uses", async () => {
  const programs = await filesOfPrograms({
    "a.c": "int twice(int);\n#define START main\nint START(void) { return twice(0); }",
    "b.c": "main(argc) int argc; {}",
    "twice.c": `int twice(int n) { return 2 * n; }\n#ifdef SELF_TEST\n${MAIN}#endif`,
    "early.c": "__attribute__((constructor)) static void early(void) {}",
  });
  expect(programs).toEqual({ a: ["a.c", "early.c", "twice.c"], b: ["b.c", "early.c"] });
});

test("an included .c file is not compiled again, for the grader or for an agent", async () => {
  const program = await build(
    {
      "all.c": '#include "half.c"\n#define PART "main.c"\n#include PART\n',
      "half.c": "static int half(int n) { return n / 2; }\nint count;",
      "main.c": printing("half(WIDTH)"),
    },
    { cflags: "-DWIDTH=18" },
  );
  const { compiled } = await grader().withOwnBox((box) => buildOriginal(box, program, program.c));
  expect([program.name, compiled]).toEqual(["p", ["all.c", "half.c", "main.c"]]);
  expect((await asAgent(program)).printed).toBe("9");
});

test("headers come along, from above and by -I, and nothing else does", async () => {
  const top = writeTree(scratch(), {
    "app/tool.c": `#include <stdio.h>\n#include "../top.h"\n// #include "unused.h"\n${MAIN}`,
    "app/unused.h": "",
    "top.h": '#pragma once\n#include <lib/deep.h>\n#include "top.h"',
    "include/lib/deep.h": "",
  });
  const [{ root, files, cflags }] = await find(
    top,
    ["app/tool.c"],
    ["-I", join(top, "include"), "-DX", "-I/usr/include/a"],
  );
  expect(files.map(({ location }) => relative(root, location))).toEqual(["app/tool.c", "top.h", "include/lib/deep.h"]);
  expect(cflags).toEqual(["-Iinclude", "-DX", "-I/usr/include/a"]);
});

test.each([
  [{ "lib.c": `int f(void);\n#if 0\n${MAIN}#endif` }, /no main in .*lib\.c.*driver.*runner/],
  [{ "x/a.c": MAIN, "y/a.c": MAIN }, /would both be named a/],
  [{ "target.c": MAIN }, /would not be found in a corpus/],
])("%j is refused", async (tree, message) => {
  await expect(find(writeTree(scratch(), tree), Object.keys(tree))).rejects.toThrow(message);
});

async function whyNotAdded(top: string, name: string) {
  const programs = await find(top, ["p"]);
  const source = programs.find((each) => each.name === name);
  const request = { grader: grader(), options: addOptions({ to: scratch() }), samples: [], packages: [] };
  return { names: programs.map((each) => each.name), reason: (await addProgram(source, request)).reason };
}

test("a file that cannot be read as text is named, and stops no other program", async () => {
  const top = writeTree(scratch(), { "p/a.c": MAIN, "p/wide.c": Buffer.from(MAIN, "utf16le") });
  const { names, reason } = await whyNotAdded(top, "wide");
  expect(names).toEqual(["a", "wide"]);
  expect(reason).toMatch(/wide\.c: .*UTF-16 or UTF-32/);
});

test("a symlink that was left out is blamed, and no package", async () => {
  const top = writeTree(scratch(), { "p/a.c": `#include "gmp.h"\n${MAIN}`, "elsewhere/gmp.h": "" });
  symlinkSync(join(top, "elsewhere/gmp.h"), join(top, "p/gmp.h"));
  const { reason } = await whyNotAdded(top, "p");
  expect(reason).toContain("p/gmp.h is a symlink that was left out");
  expect(reason).not.toContain("--packages");
});

test("all that a build lacks is named at once", async () => {
  const failing = build({
    Makefile: "LDLIBS = -lpopt -lm\np: p.c words.h\n\tcc -o $@ p.c $(LDLIBS)\nwords.h:\n\tgperf words > $@\n",
    "p.c": `#include <gmp.h>\n#include <yaml.h>\n#ifdef HAVE_PNG\n#include <png.h>\n#endif\n#include "words.h"\n${MAIN}`,
  });
  await expect(failing).rejects.toThrow(/\nGive --packages gperf,libgmp-dev,libpopt-dev,libyaml-dev$/);
});

const GENERATING = {
  Makefile: `include rules.mk
all: other tool
tool: tool.c table.h size.h\n\tcc -DBASE=1000 -o $@ tool.c shared.a
other: other.c other.h\n\tcc -o $@ other.c
other.h: other.txt\n\tcp other.txt $@
check: tool\n\ttest $$(./tool) = 1077\n`,
  "rules.mk": `gen: gen.c shared.a\nshared.a: shared.a(used.o) shared.a(unused.o)
table.h: gen\n\t./gen < table.txt | sed -f fix.sed > tmp && mv tmp $@
size.h:\n\tsh size.sh > $@ && touch $@\n`,
  "gen.c": '#include <stdio.h>\nint main(void) { int n; return scanf("%d", &n) != 1 || printf("A %d\\n", n) < 0; }\n',
  "table.txt": "70",
  "fix.sed": "s/^/#define /",
  "size.sh": 'echo "#define B $(cat size.txt)"',
  "size.txt": "7",
  "tool.c": printing("BASE + A + B + zero", '#include "table.h"\n#include "size.h"\nextern int zero;'),
  "used.c": "int zero = 0;",
  "unused.c": "int one = 1;",
  "other.c": `#include "other.h"\n${MAIN}`,
  "other.txt": "int another_program;",
  "tests/expected": "1077",
};
const INPUTS = ["Makefile", "fix.sed", "gen.c", "rules.mk", "size.sh", "size.txt", "table.txt"];

test("a contestant has the build's own inputs, and no test or other program", async () => {
  const program = await build(GENERATING, { binary: "tool" });
  expect(shownSource(program).map(({ path }) => path)).toEqual(["tool.c", "used.c", "size.h", "table.h", ...INPUTS]);
  const { printed, text } = await asAgent(program);
  expect(printed).toBe("1077");
  expect(text).not.toMatch(/1077|another_program/);
});

test("a program that stores no recipe has its inputs found as well", async () => {
  const { program } = await programOf("p", { ...under("test_case", GENERATING), "build.json": '{"binary": "tool"}' });
  const { compiled } = await grader().withOwnBox((box) => buildOriginal(box, program, program.c));
  expect(compiled?.toSorted()).toEqual(["fix.sed", "gen.c", "size.sh", "size.txt", "table.txt", "tool.c", "used.c"]);
  expect((await asAgent(program)).printed).toBe("1077");
});
