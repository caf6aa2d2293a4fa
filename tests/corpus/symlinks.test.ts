import { closeSync, mkdirSync, openSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { readSamples } from "../../src/add/samples/samples.ts";
import { findSources } from "../../src/add/sources/find-programs.ts";
import { discover } from "../../src/corpus/discover.ts";
import { readProgram } from "../../src/corpus/read-program.ts";
import { readReplay } from "../../src/runs/import/replay.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { adder, doubler, type Tree, under } from "../support/programs.ts";

const OUTSIDE = {
  "outside/secret.h": "// SECRET",
  "outside/secret.json": '{"stdin":"SECRET"}',
  "outside/crate/Cargo.toml": '[package]\nname = "helper"\n',
  "outside/crate/src/lib.rs": "// SECRET",
  "corpus/.env": "SECRET",
  "corpus/.git/config": "SECRET",
  ...under("outside/q", { ...doubler(), "test_case/a.h": "// SECRET" }),
};

/** `links` are from a path to its target, both in the tree. */
function linked(tree: Tree, links: Record<string, string>) {
  const root = writeTree(scratch(), { ...OUTSIDE, ...tree });
  for (const [link, target] of Object.entries(links)) {
    mkdirSync(dirname(join(root, link)), { recursive: true });
    symlinkSync(join(root, target), join(root, link));
  }
  const warnings: string[] = [];
  const notify = (message: string) => void warnings.push(message);
  const read = async (...paths: string[]) => {
    const folders = await discover(
      paths.map((path) => join(root, path)),
      { notify },
    );
    return JSON.stringify(await Promise.all(folders.map((folder) => readProgram(folder, {}, notify).catch(String))));
  };
  return { root, warnings, notify, read };
}

const HELPER = { "Cargo.toml": '[package]\nname = "helper"\n', "src/lib.rs": "" };
const CORPUS = {
  ...under("corpus/p", doubler()),
  ...under("corpus/add_lib", adder()),
  "corpus/add_lib/runner/Cargo.toml":
    '[package]\nname = "r"\n[dependencies]\ncando2 = "*"\nhelper = { path = "../../tools/helper" }\n',
};

test.each([
  ["corpus/p/test_case/secret.h", "outside/secret.h"],
  ["corpus/p/test_case/secret.h", "corpus/.env"],
  ["corpus/p/test_case/secret.h", "corpus/.git/config"],
  ["corpus/p/test_case/more", "outside"],
  ["corpus/p/CMakeLists.txt", "outside/secret.h"],
  ["corpus/p/translated_rust", "outside/crate"],
  ["corpus/p/test_vectors/9.json", "outside/secret.json"],
  ["corpus/q", "outside/q"],
  ["corpus/r/test_case", "outside/q/test_case"],
  ["corpus/add_lib/runner/src/more.rs", "outside/secret.h"],
  ["corpus/tools/helper/src/more.rs", "outside/secret.h"],
  ["corpus/tools/helper", "outside/crate"],
])("%s is left out, with a warning, if it leads to %s", async (link, target) => {
  const helper = link === "corpus/tools/helper" ? {} : under("corpus/tools/helper", HELPER);
  const { read, warnings } = linked({ ...CORPUS, ...helper }, { [link]: target });
  expect(await read("corpus")).not.toContain("SECRET");
  expect([...new Set(warnings)]).toEqual([expect.stringContaining(`${link}.`)]);
});

test("a symlink into another folder that is named is followed", async () => {
  const { read, warnings } = linked(under("corpus/p", doubler()), {
    "corpus/p/test_case/secret.h": "outside/secret.h",
  });
  expect(await read("corpus", "outside")).toContain("secret.h");
  expect(warnings).toEqual([]);
});

test("a file that git-annex keeps is read through its link", async () => {
  const kept = "corpus/.git/annex/objects/Xq/SHA256E-s9";
  const tree = { ...under("corpus/p", doubler()), [kept]: "// ANNEXED" };
  expect(await linked(tree, { "corpus/p/test_case/big.h": kept }).read("corpus")).toContain("ANNEXED");
});

test("a program that is named alone has the test_case that it shares, and nothing else beside it", async () => {
  const tree = { "c/common/main.c": "// SHARED", "c/private/main.c": "// SECRET" };
  const shared = { "c/p/test_case": "c/common", "c/q/test_case": "c/common" };
  const { read } = linked(tree, { ...shared, "c/common/a.h": "c/private/main.c", "c/r/test_case": "c/private" });
  expect(await read("c/p")).toContain("SHARED");
  expect((await read("c/p")) + (await read("c/r"))).not.toContain("SECRET");
});

test("a CRUST-bench project's links are bounded too", async () => {
  const crate = { ...HELPER, "src/interfaces/a.rs": "" };
  const links = { "c/CBench/p/b.h": "outside/secret.h", "c/RBench/p/data": "outside" };
  const { read, warnings } = linked({ "c/CBench/p/a.c": "int a;", ...under("c/RBench/p", crate) }, links);
  const program = await read("c/CBench/p");
  expect(program).toContain("int a;");
  expect(program).not.toContain("SECRET");
  expect(warnings.join()).toMatch(/p\/data.*p\/b\.h/);
});

test("a CRUST-bench project's C does not lead to its tests", async () => {
  const crate = { ...HELPER, "src/interfaces/a.rs": "", "src/bin/t.rs": "// HIDDEN" };
  const tree = { "c/CBench/p/a.c": "int a;", ...under("c/RBench/p", crate) };
  const { read } = linked(tree, { "c/CBench/p/b.h": "c/RBench/p/src/bin/t.rs" });
  expect(JSON.parse(await read("c"))[0].source).toEqual([{ path: "a.c", content: "int a;" }]);
});

test("a symlink is not followed to a file whose real path cannot be found", () => {
  const { root, notify, warnings } = linked({ "samples/a": "a" }, {});
  const descriptor = openSync(join(root, "outside/secret.h"), "r");
  rmSync(join(root, "outside/secret.h"));
  symlinkSync(`/dev/fd/${descriptor}`, join(root, "samples/b"));
  const samples = readSamples({ inputs: join(root, "samples"), args: [] }, notify);
  closeSync(descriptor);
  expect(samples.map(({ stdin }) => stdin)).toEqual(["a"]);
  expect(warnings.join()).toContain("samples/b");
});

test("bench add takes neither a header nor a sample from outside", () => {
  const tree = { "app/main.c": '#include "secret.h"\nint main() {}', "samples/a": "a" };
  const links = { "app/secret.h": "outside/secret.h", "samples/b": "outside/secret.h" };
  const { root, notify, warnings } = linked(tree, links);
  for (const typed of ["app", "app/main.c"]) {
    expect(findSources([join(root, typed)], { cflags: [] }, notify)[0].files).toHaveLength(1);
    expect(warnings.splice(0)).toEqual([expect.stringContaining("app/secret.h")]);
  }
  expect(readSamples({ inputs: join(root, "samples"), args: [] }, notify)).toHaveLength(1);
  expect(warnings.pop()).toContain("samples/b");
});

test.each([
  ["replies/p/1.md", "outside/secret.h"],
  ["replies/p/1", "outside/crate"],
  ["replies/p", "outside/crate"],
])("a replay is refused, and not failed, if %s leads to %s", async (link, target) => {
  const { root, notify } = linked({}, { [link]: target });
  const programs = [{ name: "p", collection: "c", type: "executable" as const }];
  const reading = readReplay({ name: "replay/r", id: join(root, "replies") }, programs, 1, notify);
  await expect(reading).rejects.toThrow(`${link} is a symlink`);
});
