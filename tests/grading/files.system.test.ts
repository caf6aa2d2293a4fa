import { expect, test } from "vitest";
import { benchJsonHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { executable, prints, under } from "../support/programs.ts";

/** It moves a file and leaves a link, notes that at home, and forgets a temporary file. */
const MOVER = `#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
int main(int argc, char **argv) {
  struct stat s;
  if (argc < 2 || lstat(argv[1], &s) || !S_ISREG(s.st_mode) || rename(argv[1], "moved") || symlink("moved", "last")) return 1;
  printf("%s %o %ld\\n", argv[0], s.st_mode & 0777, (long)s.st_mtime);
  char scratch[] = "/tmp/moverXXXXXX";
  close(mkstemp(scratch));
  fclose(fopen("/tmp/.moves", "w"));
  return 0;
}
`;
const mover = (last: string) => `use std::{env, fs, os::unix::fs::{symlink, MetadataExt}, process::exit};
fn main() {
    let args: Vec<_> = env::args_os().collect();
    let Some(s) = args.get(1).and_then(|path| fs::symlink_metadata(path).ok()) else { exit(1) };
    if !s.is_file() || fs::rename(&args[1], "moved").is_err() || symlink("moved", "last").is_err() { exit(1) }
    println!("{} {:o} {}", args[0].to_string_lossy(), s.mode() & 0o777, s.mtime());
    ${last}
}`;
const MOVES = {
  called_as: "shift",
  argv: ["a"],
  cwd: "in",
  files: { "in/a": { file: "data", mode: "666" }, empty: { folder: true } },
  ...prints("./shift 666 946684800\n"),
  changes: { "in/a": { deleted: true }, "in/moved": { file: "data", mode: "666" }, "in/last": { link: "moved" } },
  home_changes: { ".moves": "" },
};

const WRITER = `#include <stdio.h>
int main(void) { FILE *out = fopen("out", "w"); for (int c; (c = getchar()) != EOF;) fputc(c, out); puts("ok"); return 0; }
`;

test("files are placed and compared, and new inputs compare them even where the vectors do not", async () => {
  const cwd = writeTree(scratch(), {
    ...under("c/mover", { ...executable(MOVER, [MOVES]), "test_vector_files/data": "some data\n" }),
    ...under("c/writer", executable(WRITER, [{ stdin: "text\n", ...prints("ok\n") }])),
    "port/mover/1.rs": mover('fs::write("moved", "some date\\n").unwrap();'),
    "port/mover/2.rs": mover('fs::write("/tmp/.moves", "").unwrap(); fs::write("/tmp/own", "").unwrap();'),
    "port/writer/1.rs": 'fn main() { println!("ok"); }',
  });
  const { report } = await benchJsonHere(["c", "--models", "replay/port", "--differential", "10"], { cwd });
  const [moved, wrote] = report.results;

  expect(moved).toMatchObject({ attempts: 2, verified: true, differential: { compared: 10, diverged: 0 } });
  expect(wrote).toMatchObject({ status: "success", verified: false });
  expect(wrote.differential.smallest.mismatches).toMatchObject([{ what: "file out", actual: "absent" }]);
  expect(Object.keys(JSON.parse(wrote.differential.smallest.vector).changes)).toEqual(["out"]);
});
