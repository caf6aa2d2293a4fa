/** Projects as they are shipped, built by their own commands in real containers, and then from their recipes. */
import { chmodSync, existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildSource } from "../../src/add/build/build-source.ts";
import { DraftProgram } from "../../src/add/draft-program.ts";
import { addOptions } from "../../src/add/options.ts";
import { findSources } from "../../src/add/sources/find-programs.ts";
import { buildOriginal } from "../../src/grading/build/original.ts";
import { buildSanitized } from "../../src/grading/differential/builds.ts";
import { runTool } from "../../src/grading/tool.ts";
import { buildHarness } from "../../src/grading/vectors/observe.ts";
import type { Box } from "../../src/sandbox/sandbox.ts";
import { graderHere } from "../grading/measures/grader-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { type Tree, under } from "../support/programs.ts";

const grader = graderHere();

const project = (tree: Tree) => join(writeTree(scratch(), under("tool-1.2", tree)), "tool-1.2");

async function add(folder: string, flags: object = {}) {
  const options = addOptions({ to: scratch(), test: false, ...flags });
  const [source] = findSources([folder], options);
  const draft = new DraftProgram(options.to, source.name);
  const request = { grader: grader(), options, packages: [], begin: () => undefined };
  const built = (await buildSource(draft, source, request))?.built;
  const program = await draft.read();
  return { built, program, recipe: program.c.recipe, kept: draft.publish() };
}

async function run(box: Box, binary: Buffer): Promise<string> {
  const path = `${box.paths.work}/tool`;
  const files = [{ path, content: binary, executable: true }];
  const command = { program: path, args: [], env: { ASAN_OPTIONS: "detect_leaks=0" } };
  return (await runTool(box, { files, command, cwd: box.paths.tmp })).stdout.toString();
}

const printedBy = ({ program }: Awaited<ReturnType<typeof add>>, flags = ["-O1"]) =>
  grader().withOwnBox(async (box) => run(box, (await buildOriginal(box, program, program.c, flags)).binary));

const printing = (format: string, values: string, before = "") =>
  `#include <stdio.h>\n${before}\nint main(void) { printf("${format}", ${values}); return 0; }\n`;

test("make sees the project as it is shipped, and only what the program needs is kept", async () => {
  const folder = project({
    Makefile: `include .config .env
all: manual tool other
manual:\n\tno-such-tool manual.texi
word.h: gen\n\t./gen > made/word && mv made/word $@
table.h: mktable.c\n\tcc -o mktable mktable.c && ./mktable > $@
%.c: %.src\n\tcp $< $@
tool: word.h table.h main.o part.o
\tcc -s -static -o $@ main.o part.o
CFLAGS = -Werror -march=native -DWIDTH=$(WIDTH) -DDATA='"$(CURDIR)/data"' -DDAY='"$(shell date +%F)"' -Ilinked
other: other.c\n\tcc -o $@ $<\n`,
    ".config": "WIDTH = 12\n",
    ".env": "KEY = secret\n",
    ".unused": "",
    ".hidden.h": "#define HIDDEN 5\n",
    gen: `echo '#define WORD "word"'\n`,
    "mktable.c": printing("#define TABLE %d", "time(0) > 0", "#include <time.h>"),
    "real/extra.h": "int part(void);\n",
    "part.src": "int part(void) { return 7; }\n",
    "other.c": "this does not compile",
    "main.c": printing(
      "%d %s %d %d %d %s %s %s",
      "WIDTH, WORD, TABLE, HIDDEN, part(), DATA, DAY, __DATE__",
      ["word.h", "table.h", ".hidden.h", "extra.h"].map((name) => `#include "${name}"`).join("\n"),
    ),
  });
  chmodSync(join(folder, "gen"), 0o755);
  mkdirSync(join(folder, "made"));
  symlinkSync("real", join(folder, "linked"));
  const added = await add(folder);

  expect(added.recipe.sources).toEqual([".hidden.h", "linked/extra.h", "main.c"]);
  expect(added.recipe.generated.map(({ path }) => path)).toEqual(
    ["part.c", "table.h", "word.h"].map((name) => `test_case/${name}`),
  );
  expect(JSON.stringify(added.recipe)).not.toMatch(/native|Werror|static|\/work/);
  expect([".env", ".unused"].filter((name) => existsSync(join(added.kept, "test_case", name)))).toEqual([]);
  expect(await printedBy(added)).toBe("12 word 1 5 7 ./data 2001-01-01 Jan  1 2001");
});

test("objects are followed through archives, shared libraries, ld -r, response files and moves", async () => {
  const returning = (name: string, value: string) => `int ${name}(void) { return ${value}; }\n`;
  const added = await add(
    project({
      "configure.sh": `cat > Makefile <<'END'
tool:
\tcc -c -DN=1 twice.c && mv twice.o first.o && cc -c -DN=2 twice.c
\tcc -c -O2 used.c unused.c inline.c && ar rcT libthin.a used.o unused.o inline.o
\tcc -E piped.c -o piped.i && cc -c piped.i && cc -c joined.c && ld -r -o both.o piped.o joined.o
\tcc -fPIC -c shared.c spare.c starts.c && cc -shared -Wl,-soname,libs.so.1 -o libs.so.1 shared.o spare.o starts.o
\tln -s libs.so.1 libs.so && echo first.o both.o > objects
\tcc -O2 -L. -ls -o linked main.c @objects -lthin -Wl,-rpath -Wl,$(CURDIR) -Wl,--no-as-needed -ls
\trm first.o && mv linked tool
check:
END`,
      "twice.c": returning("twice", "N"),
      "inline.h": "inline int small(void) { return 6; }\n",
      "inline.c": '#include "inline.h"\nextern int small(void);\n',
      "starts.c": '#include <stdio.h>\n__attribute__((constructor)) static void start(void) { printf("> "); }\n',
      ...Object.fromEntries(
        ["used", "unused", "piped", "joined", "shared", "spare"].map((name, at) => [
          `${name}.c`,
          returning(name, `${at}`),
        ]),
      ),
      "main.c": printing(
        "%d %d %d %d %d %d",
        "twice(), used(), piped(), joined(), shared(), small()",
        '#include "inline.h"\nint twice(), used(), piped(), joined(), shared();',
      ),
    }),
  );

  expect(added.built).toMatchObject({ system: "configure", testCommand: "make -k check" });
  expect(added.recipe.sources.join(" ")).toBe(
    "inline.c inline.h joined.c main.c piped.c shared.c starts.c twice.c used.c",
  );
  const harness = await buildHarness(grader(), added.program);
  const { underTest } = await buildSanitized(grader(), { harness, c: added.program.c });
  const printed = await grader().withOwnBox((box) => run(box, underTest.binary));
  expect(printed).toBe("> 1 0 2 3 4 6");
});

test("CMake is tried when configure fails, and --binary may lie outside the default goal", async () => {
  const added = await add(
    project({
      configure: "#!/bin/sh\nexit 1\n",
      "CMakeLists.txt": `cmake_minimum_required(VERSION 3.10)
project(tool)
enable_testing()
configure_file(config.h.in config.h)
add_executable(example example.cpp)
add_executable(extra EXCLUDE_FROM_ALL main.c)
target_include_directories(extra PRIVATE \${CMAKE_BINARY_DIR})`,
      "example.cpp": "not C++",
      "config.h.in": '#define DATA "@CMAKE_SOURCE_DIR@/data"\n',
      "main.c": printing("%s", "DATA", '#include "config.h"'),
    }),
    { binary: "extra" },
  );
  expect(added.built).toMatchObject({ system: "cmake", testCommand: "ctest" });
  expect(readFileSync(join(added.kept, "generated/build-ninja/config.h"), "utf8")).toContain('"./data"');
  expect(await printedBy(added)).toBe("./data");
});

test("--build is the whole build, and C that shares a variable as old compilers allowed links", async () => {
  const tree = { "a.c": printing("%d", "count", "int count;"), "b.c": "int count;\n", "test.c": "int main() {}" };
  const added = await add(project(tree), { build: "/usr/bin/gcc a.c b.c -o counter && cc test.c -o run_tests" });
  expect(added.recipe.links).toMatchObject([{ output: "counter" }]);
  expect(await printedBy(added)).toBe("0");
});

test("a generator that is left is not taken for the program that failed, nor its half-written output for whole", async () => {
  const folder = project({
    "Makefile.am": "",
    configure: "#!/bin/sh\n",
    Makefile: "app: main.c a.h\n\tcc -o $@ main.c\na.h: helper\n\t./helper > $@ && false\nhelper: helper.c\n",
    "helper.c": "int main(void) { return 0; }",
    "main.c": '#include "a.h"\nint main(void) { return 0; }',
  });
  await expect(add(folder)).rejects.toThrow(/configure script, it does not build.*a\.h.*Nor with make/s);
});

test("C that builds only when it is optimised is checked at its own level", async () => {
  const added = await add(
    project({
      Makefile: "CFLAGS = -O2\ntool: tool.c\n",
      "tool.c": printing("%d", "twice(2)", "inline int twice(int n) { return 2 * n; }"),
    }),
  );
  expect(await printedBy(added, ["-O0", "-fsanitize=address"])).toBe("4");
});

test("a CMake library that hides its symbols exports those that its generated header marks", async () => {
  const added = await add(
    project({
      "CMakeLists.txt": `cmake_minimum_required(VERSION 3.10)
project(tool)
include(GenerateExportHeader)
set(CMAKE_C_VISIBILITY_PRESET hidden)
add_library(part SHARED part.c)
generate_export_header(part)
target_include_directories(part PUBLIC \${CMAKE_BINARY_DIR})
add_executable(tool tool.c)
target_link_libraries(tool part)
`,
      "part.c": '#include "part_export.h"\nPART_EXPORT int part(void) { return 7; }\n',
      "tool.c": printing("%d", "part()", "int part(void);"),
    }),
  );
  expect(await printedBy(added)).toBe("7");
});
