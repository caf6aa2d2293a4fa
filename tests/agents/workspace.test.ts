import { join } from "node:path";
import { expect, test } from "vitest";
import { filesToPlace, projectLeft, type AgentWorkspace } from "../../src/agents/workspace.ts";
import { PROJECT_LIMITS } from "../../src/domain/project.ts";
import { readPrograms } from "../../src/runs/draft.ts";
import { CONFINED_PATHS } from "../../src/sandbox/sandbox.ts";
import { EXAMPLES } from "../support/bench.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { adder, type Tree, under } from "../support/programs.ts";

async function workspaceOf(folder: string, fromC = true): Promise<AgentWorkspace> {
  const [{ snapshot }] = await readPrograms([folder], { fromC, fromC2rust: false });
  const program = await snapshot?.load();
  if (!program) throw new Error(`${folder} holds no program.`);
  const crates = { lock: "", versions: { libc: "0.2.1" }, archive: Buffer.alloc(0), env: {} };
  return { program, crates, earlier: [], task: "" };
}
const library = (more: Tree = {}) => workspaceOf(writeTree(scratch(), under("c/add_lib", { ...adder(), ...more })));
const placed = (workspace: AgentWorkspace) =>
  new Map(filesToPlace(CONFINED_PATHS, workspace).map(({ path, content }) => [path, Buffer.from(content)]));
const projectIn = (workspace: AgentWorkspace, more: Tree = {}) =>
  new Map([
    ...[...placed(workspace)].flatMap(([path, content]) =>
      path.startsWith("/work/project/") ? [[path.slice("/work/project/".length), content] as const] : [],
    ),
    ...Object.entries(more).map(([path, content]) => [path, Buffer.from(content)] as const),
  ]);

test("a box has the C, and no vector, runner, harness or other translation", async () => {
  const workspace = await library({
    "test_case/test_harness/check.c": "int main() {}",
    "translated_rust/src/lib.rs": "pub fn add() {}",
  });
  expect([...placed(workspace).keys()].sort()).toEqual([
    "/tmp/crates.tar",
    "/work/no-cxx.cmake",
    "/work/original/add_lib/test_case/src/lib.c",
    "/work/project/Cargo.lock",
    "/work/project/Cargo.toml",
    "/work/task.md",
  ]);
});

test("a crate's box has its interfaces and none of its tests, and stubs that are left alone are no code", async () => {
  const workspace = await workspaceOf(join(EXAMPLES, "crust-bench"));
  const { interfaces = [], tests = [] } = workspace.program.crate ?? {};
  const contents = [...placed(workspace).values()].map(String);
  expect(tests.length).toBeGreaterThan(0);
  for (const { content } of tests) expect(contents).not.toContain(content);
  expect([...projectIn(workspace).keys()]).toEqual(expect.arrayContaining(interfaces.map(({ path }) => path)));
  expect(projectLeft(projectIn(workspace), workspace)).toBeUndefined();
});

test("the project is the text that the agent wrote, without binaries or build output", async () => {
  const workspace = await library();
  const litter = { "a.out": Buffer.from("\x7fELF\0"), "b/CMakeCache.txt": "x", "b/Makefile": "all:" };
  expect(projectLeft(projectIn(workspace, litter), workspace)).toBeUndefined();
  expect(projectLeft(projectIn(workspace, { ...litter, "src/lib.rs": "// é" }), workspace)).toEqual([
    { path: "src/lib.rs", content: "// é" },
  ]);
});

test("a further attempt finds its own manifest in place of ours", async () => {
  const workspace = { ...(await library()), earlier: [{ path: "Cargo.toml", content: "# mine" }] };
  expect(projectLeft(projectIn(workspace), workspace)).toEqual(workspace.earlier);
});

test.each(["cases/N.txt", "src/try_N.rs", "cases/N/input", "try/N/src/main.rs", "src/bin/N.rs", "runs/N/table"])(
  "1,100 scratch files like %s cost no file that is built",
  async (name) => {
    const workspace = await library();
    const project = {
      "cases/table": "1",
      "src/a/b.rs": 'include!("../../cases/table");',
      "src/lib.rs": "mod a { mod b; }",
    };
    const scratchFiles = Object.fromEntries(Array.from({ length: 1100 }, (_, n) => [name.replace("N", `${n}`), "0"]));
    const paths = projectLeft(projectIn(workspace, { ...project, ...scratchFiles }), workspace)?.map(
      ({ path }) => path,
    );
    expect(paths).toEqual(expect.arrayContaining(Object.keys(project)));
    expect(paths?.length).toBeLessThanOrEqual(PROJECT_LIMITS.files);
  },
);

test.each<Tree>([
  { "trace.log": "y".repeat(PROJECT_LIMITS.bytes) },
  { [`${"folder/".repeat(80)}file`]: "0" },
  { ["é".repeat(120)]: "0", "c:x": "0", "old/Cargo.lock/a": "0" },
  { "src/CMakeCache.txt": "0" },
])("leftover %# is no part of the project, and costs it nothing", async (leftovers) => {
  const workspace = await library();
  const project = {
    "src/lib.rs": 'const T: &str = include_str!("../t"); #[test] fn t() { open("trace.log") }',
    t: "1",
  };
  const paths = projectLeft(projectIn(workspace, { ...project, ...leftovers }), workspace)?.map(({ path }) => path);
  expect(paths).toEqual(Object.keys(project));
});
