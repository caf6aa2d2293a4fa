import { expect, test } from "vitest";
import { parseVector } from "../../src/corpus/vectors/parse-vector.ts";
import type { FileState } from "../../src/domain/files.ts";
import type { ArchivedChange } from "../../src/domain/vector-files.ts";
import type { Vector } from "../../src/domain/vector.ts";
import { compareFiles } from "../../src/grading/vectors/compare-files.ts";
import { withFileChanges } from "../../src/grading/vectors/file-changes.ts";
import { sha256 } from "../../src/store/hash.ts";

const file = (path: string, sha256 = "a", mode = 0o644) => ({ kind: "file" as const, path, mode, sha256 });
const folder = (path: string) => ({ kind: "folder" as const, path, mode: 0o755, sha256: null });
const deleted = (path: string) => ({ kind: "deleted" as const, path });
const archived = (changes: ArchivedChange[]) => ({ folder: { changes } }) as Vector;

test.each<[string, ArchivedChange[], FileState[], FileState[], string[]]>([
  ["nothing expected and nothing changed", [], [file("/f")], [file("/f")], []],
  ["the expected file and folder", [folder("/d"), file("/d/f")], [], [file("/d/f"), folder("/d")], []],
  ["a file that was not made", [file("/f")], [], [], ["/f"]],
  ["a file that was not changed", [file("/f", "b")], [file("/f")], [file("/f")], ["/f"]],
  ["the wrong mode", [file("/f")], [], [file("/f", "a", 0o600)], ["/f"]],
  ["a folder in place of a file", [file("/f", "a", 0o755)], [], [folder("/f")], ["/f"]],
  ["changes that were not expected", [], [file("/a"), file("/b")], [file("/a", "b"), file("/c")], ["/a", "/b", "/c"]],
  ["the expected deletion", [deleted("/f")], [file("/f")], [], []],
  ["a deletion that did not happen", [deleted("/f")], [file("/f")], [file("/f")], ["/f"]],
  ["a deleted folder, with its content", [deleted("/d")], [folder("/d"), file("/d/f"), file("/dd")], [], ["/dd"]],
  ["git's index, with any content", [file("/.git/index")], [], [file("/.git/index", "b")], []],
  ["git's index, missing", [file("/.git/index")], [], [], ["/.git/index"]],
])("%s", (_, expected, before, after, wrong) => {
  expect(compareFiles(archived(expected), before, after).map(({ what }) => what)).toEqual(
    wrong.map((path) => `file ${path}`),
  );
});

test("a mismatch says what each side is", () => {
  expect(compareFiles(archived([file("/f")]), [], [])).toEqual([
    { what: "file /f", expected: "a file with mode 644 and SHA-256 a", actual: "absent" },
  ]);
});

const expecting = (members: object) => parseVector("v", JSON.stringify(members), "executable");
const holding = (name: string, text: string | Buffer, mode = 0o644): FileState => {
  const content = Buffer.from(text);
  return { path: `/tmp/runtime/${name}`, mode, sha256: sha256(content), content };
};
const link = (name: string, target: string) => ({ ...file(`/tmp/runtime/${name}`, "unreadable", 0o777), target });

test.each<[string, object, FileState[], FileState[], string[]]>([
  ["a vector that says nothing of files", {}, [], [holding("a", "")], []],
  ["one that expects none", { changes: {} }, [], [holding("a", "")], ["a"]],
  ["a folder that is implied", { changes: { "d/a": "" } }, [], [folder("/tmp/runtime/d"), holding("d/a", "")], []],
  ["a file written as it was", { changes: { a: "1" } }, [holding("a", "1")], [holding("a", "1")], []],
  ["the right link", { changes: { l: { link: "a" } } }, [], [link("l", "a")], []],
  ["a link that was bent", { changes: {} }, [link("l", "a")], [link("l", "b")], ["l"]],
  ["a copy in place of a link", { changes: { l: { link: "a" } } }, [], [holding("l", "")], ["l"]],
  ["a link in place of a folder", { changes: { l: { folder: true, mode: "777" } } }, [], [link("l", "a")], ["l"]],
  ["more in the home folder", { changes: {} }, [], [file("/tmp/a"), file("/tmp/runtime2")], []],
  ["less in the home folder", { changes: {}, home_changes: { ".rc": "" } }, [], [], ["~/.rc"]],
])("%s", (_, members, before, after, wrong) => {
  const mismatches = compareFiles(expecting(members), before, after);
  expect(mismatches.map(({ what }) => what)).toEqual(wrong.map((path) => `file ${path}`));
});

test("a mismatch shows a long file where it first differs, and a mode alone where only that does", () => {
  const same = "é".repeat(50_000);
  const vector = expecting({ changes: { a: `${same}!right`, b: "same", c: { base64: "/wE=" } } });
  const after = [holding("a", `${same}!wrong`), holding("b", "same", 0o600), holding("c", "")];
  const start = `a file with mode 644 and 100,006 bytes: [99900 equal bytes] …"${"é".repeat(50)}!`;
  expect(compareFiles(vector, [], after).map(({ expected, actual }) => [expected, actual])).toEqual([
    [`${start}right"`, `${start}wrong"`],
    ["a file with mode 644", "a file with mode 600"],
    ['a file with mode 644 and 2 bytes: [not valid UTF-8] "<0xff>\\u0001"', 'a file with mode 644 and 0 bytes: ""'],
  ]);
});

test.each<[string, FileState]>([
  ["a pipe, or a file over the limit", file("/tmp/runtime/a", "unreadable")],
  ["a name that is not UTF-8", holding("\ufffd", "")],
])("no vector is made of a run that leaves %s", (_, left) => {
  expect(withFileChanges(expecting({}), { before: [], after: [left] })).toBeUndefined();
});
