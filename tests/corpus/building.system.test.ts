/** C as people have it, read from a folder and built in real containers. */
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { AgentBoxes } from "../../src/agents/boxes.ts";
import { validateProgram } from "../../src/client/cli/commands/validate.ts";
import { resolveOptions } from "../../src/config/resolve-options.ts";
import { toSettings } from "../../src/config/run-settings.ts";
import { readProgram } from "../../src/corpus/read-program.ts";
import type { Model } from "../../src/domain/calls/model.ts";
import { Caps } from "../../src/domain/settings.ts";
import { buildOriginal } from "../../src/grading/build/original.ts";
import { checkProgram } from "../../src/grading/check.ts";
import { buildHarness, observe } from "../../src/grading/vectors/observe.ts";
import { graderHere } from "../grading/measures/grader-here.ts";
import { benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { executable, prints, type Tree, under } from "../support/programs.ts";

const grader = graderHere();

const read = (tree: Tree) =>
  readProgram({ path: writeTree(scratch(), tree), name: "p", collection: "c", type: "executable" }, {});
const check = async (tree: Tree) => checkProgram(grader(), await read(tree), true);

const WIDTH = `#include <stdio.h>
#ifndef WIDTH
#define WIDTH 4
#endif
int main(int argc, char **argv) { if (argc < 2) return 1; printf("%*s|", WIDTH, argv[1]); return 0; }`;
const padded = executable(WIDTH, [{ argv: ["a"], ...prints("  a|") }, { argv: ["ab"], ...prints(" ab|") }, { rc: 1 }]);
const ALL = { counted: ["1.json", "2.json", "3.json"], leftOut: [] };
const inSource = (tree: Tree) => under("test_case", tree);
const cmake = (lines: string) =>
  inSource({ "CMakeLists.txt": `cmake_minimum_required(VERSION 3.10)\nproject(p C)\n${lines}` });

test("make builds a Makefile, whatever an earlier build left, and what it compiled is known", async () => {
  const record = await check({
    ...padded,
    ...inSource({
      Makefile: "all:\n\t$(MAKE) -C src\ncheck: check.c\n",
      "src/Makefile": `CC = /usr/bin/clang-99\n-include main.d
../bin/pad: libpad.a\n\t$(CC) -o $@ libpad.a
libpad.a: main.c\n\t$(CC) -MMD -MF main.d -DWIDTH=3 -c -o obj/main.o main.c\n\tar rc $@ obj/main.o\n`,
      "src/main.d": "main.o ../bin/pad: /another/machine.h\n",
      "src/libpad.a": Buffer.from("!<arch>\n\0\0\x01"),
      "bin/pad": readFileSync("/usr/bin/true"),
      "check.c": "int main(void) { return 0; }",
    }),
  });
  expect(record).toMatchObject({ ...ALL, compiled: ["src/main.c"] });
});

test("C that fails most of its vectors is skipped, and build.json gives it its flags", async () => {
  const info = { name: "p", collection: "c", type: "executable" } as const;
  const settings = toSettings(await resolveOptions({}, "library"));
  const snapshot = { hash: "", load: () => read(padded) };
  const { vectors, problems } = await validateProgram(await grader().withSettings(settings), { info, snapshot });
  expect(vectors.usable).toBe(0);
  expect(problems[0]).toEqual({ kind: "broken", message: expect.stringContaining("fails 2 of its 3") });
  expect(await check({ ...padded, "build.json": '{"cflags":["-DWIDTH=3"]}' })).toMatchObject(ALL);
});

test("of several binaries, build.json names one, which may have a goal and a library of its own", async () => {
  const Makefile = `all: a b
a b: src/main.c\n\tcc -DWIDTH=$(words $@ $(subst a,,$@)) -o $@ $<
c: src/main.c\n\tcc -DWIDTH=3 -shared -fPIC -o libc3.so $<\n\tcc -o $@ -L. -lc3\n`;
  const tree = { ...padded, ...inSource({ Makefile }) };
  expect((await check(tree)).broken).toMatch(/The build makes a, b\. Name the one/);
  expect(await check({ ...tree, "build.json": '{"binary":"c"}' })).toMatchObject(ALL);
});

test("our flags reach the compiler and the linker where a Makefile sets its own", async () => {
  const program = await read({
    ...executable("#include <stdlib.h>\nint main(int n, char **v) { char *p = malloc(1); return p[n]; }", [{}]),
    ...inSource({ Makefile: "CC = gcc\nCFLAGS = -Wall -Wextra -Werror\nLDFLAGS = -static\nsrc/main: src/main.o\n" }),
  });
  const [c, vector] = [program.c, program.vectors[0]];
  if (!c || !vector) throw new Error("The program was not read whole.");
  const harness = await buildHarness(grader(), program);
  const seen = await grader().withOwnBox(async (box) => {
    const built = await buildOriginal(box, program, c, ["-fsanitize=address", "-no-pie"]);
    return observe(box, harness, built, vector);
  });
  expect(seen.stderr.toString()).toContain("heap-buffer-overflow");
});

test("CMake may put its binary anywhere, and takes the flags of build.json", async () => {
  const lists = cmake("set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_SOURCE_DIR}/bin)\nadd_executable(driver src/main.c)");
  expect(await check({ ...padded, ...lists, "build.json": '{"cflags":["-DWIDTH=3"]}' })).toMatchObject(ALL);
});

test("a failure to link is told in the linker's own words", async () => {
  const lists = cmake("add_executable(driver src/main.c)\ntarget_link_libraries(driver nowhere)");
  expect((await check({ ...padded, ...lists })).broken).toMatch(/cannot find -lnowhere.*--packages/s);
  const twice = await check({ ...padded, ...inSource({ "other.c": "int main(void) { return 0; }" }) });
  expect(twice.broken).toContain("multiple definition of `main'");
});

test("--packages reach the check, the report and an agent's box, and leave the plain image as it was", async () => {
  const c = "#include <zlib.h>\nint main(void) { return adler32(0, 0, 0); }";
  const tree = { ...executable(c, [{ rc: 1 }]), "build.json": '{"cflags":["-lz"]}' };
  const cwd = writeTree(scratch(), { ...under("c/p", tree), "replies/p/1.rs": "fn main() { std::process::exit(1) }" });
  const flags = ["--models", "replay/replies", "--packages", "zlib1g-dev"];
  const { report } = await benchJsonHere(["start", "c", ...flags], { cwd });
  expect(report.results).toMatchObject([{ status: "success" }]);
  expect(report.leaderboard[0].provenance.packages).toEqual(["zlib1g-dev"]);

  const settings = { packages: ["zlib1g-dev"], caps: Caps.parse({}) };
  const agent = { agent: { name: "built-in" } } as Model;
  const ofAgent = await new AgentBoxes(grader()).sandboxFor(agent, settings);
  expect(ofAgent.id).toBe((await grader().withSettings(settings)).pool.sandbox.id);
  expect(ofAgent.id).not.toBe(grader().pool.sandbox.id);
});

test("atomics of C11 link", async () => {
  const c = "static _Atomic double total;\nint main(void) { total += 3; return total; }";
  expect(await check(executable(c, [{ rc: 3 }]))).toMatchObject({ counted: ["1.json"] });
});

test("bytes that are not UTF-8 go in and are judged exactly", async () => {
  const cat = "#include <stdio.h>\nint main(void) { for (int c; (c = getchar()) != EOF;) putchar(c); return 0; }";
  const base64 = (bytes: string) => Buffer.from(bytes, "latin1").toString("base64");
  const vector = (given: string, wanted = given) => ({
    stdin_base64: base64(given),
    stdout: { base64: base64(wanted) },
  });
  const vectors = [vector("\xff\0\r\n"), vector("\xc3\xa9"), vector("a\xff", "a\xfe"), vector("\xff\r\n", "\xff\n")];
  const { counted, leftOut } = await check(executable(cat, vectors));
  expect(counted).toEqual(["1.json", "2.json"]);
  expect(leftOut[0]?.reason).toContain('expected "[not valid UTF-8] a<0xfe>", got "[not valid UTF-8] a<0xff>"');
});
