import { expect, test } from "vitest";
import type { FileState } from "../../src/domain/files.ts";
import type { ArchivedChange } from "../../src/domain/vector-files.ts";
import type { Vector } from "../../src/domain/vector.ts";
import { compareFiles } from "../../src/grading/vectors/compare-files.ts";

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
