import { join } from "node:path";
import { expect, test } from "vitest";
import { buildSource } from "../../src/add/build/build-source.ts";
import { samplesForClients } from "../../src/add/samples/client-samples.ts";
import { DraftProgram } from "../../src/add/draft-program.ts";
import { addOptions } from "../../src/add/options.ts";
import { findSources } from "../../src/add/sources/find-programs.ts";
import { answerGivenInputs } from "../../src/grading/differential/given-inputs.ts";
import { fits } from "../../src/grading/regex/pattern.ts";
import { buildHarness } from "../../src/grading/vectors/observe.ts";
import { graderHere } from "../grading/measures/grader-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { type Tree, under } from "../support/programs.ts";

const grader = graderHere();

async function build(tree: Tree, flags: object = {}, drivers: Tree = {}) {
  const folder = writeTree(scratch(), { ...under("sums-1.0", tree), ...drivers });
  const options = addOptions({ to: scratch(), ...flags });
  const operands = ["sums-1.0", ...Object.keys(drivers)].map((path) => join(folder, path));
  const [source] = findSources(operands, options);
  const draft = new DraftProgram(options.to, source.name);
  const made = await buildSource(draft, source, { grader: grader(), options, packages: [], begin: () => undefined });
  const samples = samplesForClients([], made.clients, made.tests?.inputs ?? [], { source, options });
  return { made, samples, program: await draft.read() };
}

const LIBRARY = {
  "sum.h": `extern int sum_calls;
int sum(int sum_secret, int b);
int sum_all(int count, ...);
void sum_on_error(void (*report)(const char *, ...));
long double sum_exactly(long double a);
`,
  "inner.h": "int carry(int a);\nextern int sum_secret;\n",
  "sum.c": `#include "sum.h"
#include "inner.h"
int sum_calls, sum_secret;
int carry(int a) { return a; }
int sum(int a, int b) { sum_calls++; return carry(a) + b; }
int sum_all(int count, ...) { return count; }
void sum_on_error(void (*report)(const char *, ...)) {}
long double sum_exactly(long double a) { return a; }
`,
};
const calling = (header: string, call: string) =>
  `#include <stdio.h>\n#include "${header}"\nint main(void) { printf("%d\\n", ${call}); }\n`;
const ARCHIVE = "libsum.a: sum.c\n\tcc -fvisibility=hidden -c sum.c && ar rcs $@ sum.o\n";

test("a static library whose tests only `make check` builds is a drop-in, with no flag", async () => {
  const { made, samples, program } = await build({
    ...LIBRARY,
    Makefile: `${ARCHIVE}
install:
\tmkdir -p $(DESTDIR)/usr/include && cp sum.h $(DESTDIR)/usr/include
check:
\tcc -I. tests/plain.c -L. -lsum -o plain && ./plain one && ./plain two && rm plain
\tcc -I. tests/objects.c sum.o -o objects && ./objects
\tfor name in inner many whole; do cc -I. tests/$$name.c libsum.a -o $$name && ./$$name; done
`,
    "tests/plain.c": calling("sum.h", "sum(1, 2)"),
    "tests/objects.c": calling("sum.h", "sum_calls"),
    "tests/inner.c": calling("inner.h", "carry(1)"),
    "tests/many.c": calling("sum.h", "sum_all(1, 2)"),
    "tests/whole.c": calling("sum.c", "sum(1, 2)"),
    "fuzz/target.c": `#include "sum.h"
int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { return sum(size, 0) * 0; }`,
    "fuzz/corpus/first": "seed",
  });
  expect(program.library).toMatchObject({ name: "sum", soname: "libsum.so", headers: ["test_case/sum.h"] });
  expect(program.library.symbols).toEqual([
    { name: "sum", kind: "function" },
    { name: "sum_calls", kind: "data" },
    { name: "sum_on_error", kind: "function" },
  ]);
  expect(program.library.setAside.map(({ name, reason }) => `${name} ${reason}`)).toEqual([
    "sum_all is variadic",
    "sum_exactly passes a long double",
    "many needs sum_all, which stable Rust cannot define",
    "inner needs the internal carry",
    "whole compiles the library's own code in",
  ]);
  expect(program.clients).toEqual([{ name: "plain" }, { name: "objects" }, { name: "target", isFuzzTarget: true }]);
  expect(program.c.recipe.sources).toEqual(["inner.h", "sum.c", "sum.h"]);
  expect(made.tests.inputs.map(({ client, argv }) => [client, ...argv].join(" "))).toEqual([
    "objects",
    "plain one",
    "plain two",
  ]);
  expect(samples).toMatchObject([{ client: "target", stdin: "seed" }]);
});

test("CMake's tests are turned on and built, a version script hides symbols, and a driver is a client", async () => {
  const { made, program } = await build(
    {
      ...LIBRARY,
      "sum.map": "V1 { global: sum; local: *; };\n",
      "CMakeLists.txt": `cmake_minimum_required(VERSION 3.13)
project(sums C)
option(SUM_BUILD_TESTS "" OFF)
add_library(sum SHARED sum.c)
set_target_properties(sum PROPERTIES SOVERSION 3)
target_link_options(sum PRIVATE -Wl,--version-script=\${CMAKE_SOURCE_DIR}/sum.map)
if(SUM_BUILD_TESTS)
  enable_testing()
  add_executable(reads EXCLUDE_FROM_ALL reads.c)
  target_compile_definitions(reads PRIVATE DATA="\${CMAKE_SOURCE_DIR}/data.txt")
  target_link_libraries(reads sum)
  add_test(NAME reads COMMAND reads)
endif()
`,
      "reads.c": calling("sum.h", 'sum(getc(fopen(DATA, "r")), 2)'),
      "data.txt": "a",
    },
    { library: "libsum" },
    { "mine.c": calling("sum.h", "sum(3, 4)") },
  );
  expect(program).toMatchObject({ name: "libsum", clients: [{ name: "reads" }, { name: "mine" }] });
  expect(program.library).toMatchObject({ soname: "libsum.so.3", symbols: [{ name: "sum" }] });
  expect(made.tests.inputs).toMatchObject([
    { client: "reads", cwd: "build-ninja", files: [{ path: "test_case/data.txt" }] },
  ]);
  expect(program.clientsC.recipe.units[0].flags).toContain('-DDATA="../test_case/data.txt"');
});

test("a library that the default goal leaves out is made, and its clients are found however they get at it", async () => {
  const { made, samples, program } = await build(
    {
      ...LIBRARY,
      "hex.c": "int hex(int a) { return a % 16; }\n",
      "sum.map": "V1 { global: sum; local: *; };\n",
      Makefile: `test: library
\tcc -DOTHER again.c sum.c -o again && cc twice.c sum.o -L. -lsum -o twice && cc helped.c hex.o -L. -lsum -o helped
\tcc fussy.c sum.o -o fussy && cc runner.c -o runner && ./runner
library:
\tcc -fPIC -c sum.c hex.c && cc -shared -Wl,--version-script=sum.map sum.o hex.o -o libsum.so
`,
      "again.c": calling("sum.h", "sum(1, 2)"),
      "twice.c": calling("sum.h", "sum(1, 2)"),
      "helped.c": `int hex(int);\n${calling("sum.h", "hex(sum(1, 2))")}`,
      // The name of a function that judging adds to each client.
      "fussy.c": `void __wrap___libc_start_main(void) {}\n${calling("sum.h", "sum(1, 2)")}`,
      "runner.c":
        'int system(const char *);\nint main(void) { return system("./again one") || system("./again two"); }\n',
      "examples/show.c": `int three(void);\n${calling("sum.h", "sum(three(), getchar())")}`,
      "examples/letter.txt": "a",
      "examples/three.c": "int three(void) { return 3; }\n",
      "examples/windows.c": "#include <windows.h>\n",
      "examples/peek.c": `#include "inner.h"\n${calling("sum.h", "sum(1, 2)")}`,
      "examples/unrelated.c": "int main(void) {}\n",
    },
    { library: "sum" },
  );
  expect(program.clients.map(({ name }) => name)).toEqual(["again", "twice", "helped", "show"]);
  expect(program.library.setAside.map(({ name, reason }) => `${name} ${reason}`)).toEqual([
    "peek includes the private inner.h",
    "fussy does not build against the shared library",
  ]);
  expect(made.tests.inputs.map(({ client, argv }) => [client, ...argv].join(" "))).toEqual(["again one", "again two"]);
  expect(samples.filter(({ client }) => client === "show").map(({ stdin }) => stdin)).toEqual(["", "a"]);
});

test("with no client, the message says how to add a driver", async () => {
  await expect(build({ ...LIBRARY, Makefile: ARCHIVE })).rejects.toThrow("bench add FOLDER driver.c --library sum");
});

test("a test that prints a time and random data is held to the rest, unless it takes input", async () => {
  const { made, program } = await build({
    ...LIBRARY,
    Makefile: `${ARCHIVE}check:\n\tcc toss.c libsum.a -o toss && ./toss && ./toss word\n`,
    "toss.c": `#include <stdio.h>
#include <sys/random.h>
#include <time.h>
#include "sum.h"
int main(void) {
  unsigned n = 0;
  getrandom(&n, 3, 0);
  printf("seed %x\\nsum: %s in %ld ms\\n", n, sum(n, 1) == n + 1 ? "ok" : "FAIL", clock() / 1000);
}`,
  });
  const source = { harness: await buildHarness(grader(), program), c: program.c };
  const { answers } = await answerGivenInputs(grader(), source, made.tests.inputs);
  expect(answers).toMatchObject([{ vector: { rc: 0 } }, { why: expect.stringMatching(/depends on .*chance/) }]);
  const passes = (text: string) => fits(answers[0].vector.stdout, text, program.rules);
  expect(["ok", "FAIL"].filter((word) => passes(`seed 1f\nsum: ${word} in 12 ms\n`))).toEqual(["ok"]);
});
