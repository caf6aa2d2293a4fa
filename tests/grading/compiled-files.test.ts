import { expect, test } from "vitest";
import { compiledFiles, DEPENDENCY_FILES } from "../../src/grading/build/compiled-files.ts";

const PATHS = ["my src/a.c", "a.h", "other.c", "other.h", "config.h.in"];

function compiled(tool: keyof typeof DEPENDENCY_FILES, listing: string) {
  const files = PATHS.map((path) => ({ path, content: "" }));
  return compiledFiles(new Map([[`/w/p/${DEPENDENCY_FILES[tool]}`, Buffer.from(listing)]]), "/w/p", files);
}
const ninja = (...paths: string[]) =>
  compiled("ninja", ["a.o: #deps 2, deps mtime 1 (VALID)", "/w/p/test_case/my src/a.c", ...paths].join("\n    "));

test("the system's headers and unused files are left out", () => {
  expect(ninja("/usr/include/other.h", "../test_case/a.h")).toEqual(["my src/a.c", "a.h"]);
  const rules = "out/driver: test_case/my\\ src/a.c \\\n /w/p/test_case/my\\ src/../a.h\n";
  expect(compiled("make", rules)).toEqual(["my src/a.c", "a.h"]);
});

test("a generated header brings in its template, or every header if it has none by name", () => {
  expect(ninja("config.h")).toEqual(["my src/a.c", "config.h.in"]);
  expect(ninja("/w/p/build-ninja/params.h")).toEqual(["my src/a.c", "a.h", "other.h", "config.h.in"]);
});

test("a compiler that says nothing gives no list, so that every file is shown", () => {
  expect(compiled("make", "")).toBeUndefined();
});
