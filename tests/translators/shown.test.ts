/** What a model and an agent are told of a program that has a recipe. */
import { expect, test } from "vitest";
import type { OriginalC, Program } from "../../src/domain/program.ts";
import type { Recipe } from "../../src/domain/recipe.ts";
import { shownSource } from "../../src/domain/shown-source.ts";
import { agentTask, promptFor } from "../../src/translators/prompt.ts";

const filesOf = (tree: Record<string, string>) => Object.entries(tree).map(([path, content]) => ({ path, content }));

function programOf(c: Partial<OriginalC> & Pick<OriginalC, "files">): Program {
  const source = c.files.filter(({ path }) => /\.[ch]$/.test(path));
  const common = { name: "p", rules: "bundled" as const, sourceType: "c" as const, source, vectors: [] };
  return { ...common, type: "executable", c: { variables: {}, outerFiles: [], ...c } };
}

type Tree = Record<string, string>;
function withRecipe(sources: Tree, inputs: Tree = {}, generated: Tree = {}, more: Partial<Recipe> = {}): Program {
  const recipe: Recipe = {
    system: "make",
    sources: Object.keys(sources),
    inputs: Object.keys(inputs),
    generated: filesOf(generated),
    folders: [],
    units: [],
    links: [{ output: "calc", folder: ".", args: [] }],
    ...more,
  };
  return programOf({ files: filesOf({ ...sources, ...inputs }), recipe });
}

const folders = { project: "project", source: "source", buildScript: "build.sh" };
const allPrompts = (program: Program, compiled?: string[]) => [
  promptFor({}, program, undefined, { compiled }).user,
  promptFor({}, program, undefined, { compiled, project: true }).user,
  agentTask({}, program, [], { compiled, folders, limits: { maxCalls: 1, timeoutSecs: 1 } }).user,
];
const shown = (program: Program) =>
  Object.fromEntries(shownSource(program).map(({ path, content }) => [path, content]));

test("a grammar is shown in place of its parser, and other generated C beside its inputs", () => {
  const program = withRecipe(
    { "main.c": "main", "scan.c": "#define FLEX_SCANNER\n", "lone.c": "#define YYBISON 1 // lone\n" },
    { "calc.y": "%%", "scan.l": "%% lex", "table.sh": "echo", "stdio.in.h": "@A@" },
    {
      "test_case/y.tab.c": '#define YYBISON 1\n#line 1 "calc.y"',
      "test_case/table.c": "7141",
      "test_case/stdio.h": "a",
    },
  );
  expect(Object.keys(shown(program))).toEqual([
    "main.c",
    "lone.c",
    "table.c",
    "stdio.h",
    "calc.y",
    "scan.l",
    "table.sh",
  ]);
});

test("a generated header loses its comments and nothing else", () => {
  const config = '/* Says a. */\n#define A "/* a */"\n\n/* #undef B */\n#undef C\n#define D 1 /* two\nlines */ + 2\n';
  expect(shown(withRecipe({}, {}, { "build-ninja/config.h": config }))).toEqual({
    "../build-ninja/config.h": '#define A "/* a */"\n#undef C\n#define D 1   + 2\n',
  });
});

test("a generator's long data is named, and not quoted", () => {
  const program = withRecipe({ "a.c": "a" }, { "words.txt": "word\n".repeat(2001) }, { "test_case/words.h": "b" });
  expect(Object.keys(shown(program))).toEqual(["a.c", "words.h"]);
  for (const prompt of allPrompts(program)) expect(prompt).toContain("- words.txt");
});

test("build files are shown without their tests", () => {
  const inputs = {
    Makefile: "tests = a\ncalc: a.c\n\tcc a.c\ncheck: calc \\\n  other\n\t./calc 1+2 | grep 3\nclean:\n\trm calc\n",
    "CMakeLists.txt": 'project(a)\nadd_test(NAME b\n  COMMAND calc "(1)+2")\nset(A 1)\n',
  };
  expect(shown(withRecipe({}, inputs))).toEqual({
    Makefile: "tests = a\ncalc: a.c\n\tcc a.c\nclean:\n\trm calc\n",
    "CMakeLists.txt": "project(a)\nset(A 1)\n",
  });
});

test("every contestant is given the binary's name, its flags and the date of its build", () => {
  const flags = ["-O2", "-Wall", "-I", "include", "-D", "WIDTH=9"];
  const units = [
    { folder: ".", source: "a.c", flags },
    { folder: ".", source: "b.c", flags: [...flags, "-funsigned-char"] },
  ];
  const links = [{ output: "down", folder: ".", args: [0, 1, "-lz"] }];
  for (const prompt of allPrompts(withRecipe({ "a.c": "__DATE__ __TIME__" }, {}, {}, { units, links }))) {
    expect(prompt).toContain("`down`");
    expect(prompt).toMatch(/: -O2 -D WIDTH=9 -lz\n\n.*\n- b\.c: -funsigned-char/);
    expect(prompt).toContain('`__DATE__` is "Jan  1 2001", `__TIME__` is "00:00:00".');
  }
});

test("with no recipe, build.json and the check's list give every contestant the same facts", () => {
  const files = filesOf({ Makefile: "all:", "up.c": "toupper", "down.c": "tolower" });
  for (const prompt of allPrompts(programOf({ files, cflags: ["-DWIDTH=9"], binary: "lower" }), ["down.c"])) {
    for (const fact of ["down.c", "-DWIDTH=9", "lower"]) expect(prompt).toContain(fact);
    expect(prompt).not.toMatch(/up\.c|__DATE__/);
  }
});
