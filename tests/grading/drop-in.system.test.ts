import { assert, beforeAll, expect, test } from "vitest";
import type { TranslationResult } from "../../src/domain/result.ts";
import { singleFileOfC } from "../../src/grading/build/idle-program.ts";
import { buildOriginal } from "../../src/grading/build/original.ts";
import { readBuiltFile } from "../../src/grading/shortcuts/built-file.ts";
import { whyTakesOverClients } from "../../src/grading/shortcuts/client-takeover.ts";
import { judgeAll, judgeWithCauses } from "../../src/grading/vectors/judge.ts";
import { buildHarness } from "../../src/grading/vectors/observe.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { dropIn, prints, under } from "../support/programs.ts";
import { graderHere, programOf } from "./measures/grader-here.ts";
import { gradeHere } from "./trials-here.ts";

const grader = graderHere();

const HEADER = `#include <stdio.h>
typedef struct tally tally;
typedef struct { double mean; long count, total; } summary;
extern int tally_step;
extern const int tally_table[3];
const char *zlibVersion(void);
tally *tally_new(void);
int tally_add(tally *, int (*next)(void *), void *context);
summary tally_finish(tally *);
char *tally_print(summary, FILE *);
void tally_quit(void);
int tally_unused(void);
`;
const C = `#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include "z.h"
struct tally { long count, total; };
int tally_step = 1;
const int tally_table[3] = {5, 6, 7};
const char *zlibVersion(void) { return "ours"; }
tally *tally_new(void) { return calloc(1, sizeof(tally)); }
int tally_add(tally *t, int (*next)(void *), void *context) {
  if (!next) { errno = EINVAL; return -1; }
  t->count += tally_step; t->total += next(context); return 0;
}
summary tally_finish(tally *t) { summary s = {(double)t->total / t->count, t->count, t->total}; free(t); return s; }
char *tally_print(summary s, FILE *out) { fprintf(out, "%ld/%ld ", s.total, s.count); return strdup("done"); }
void tally_quit(void) { exit(0); }
int tally_unused(void) { return 0; }
`;
const CLIENTS = {
  all: `#include <errno.h>
#include <stdlib.h>
#include "z.h"
static const int *const last = &tally_table[2];
static int next(void *context) { return ++*(int *)context; }
int main(void) {
  int n = *last;
  tally *t = tally_new();
  tally_step = 2;
  tally_add(t, next, &n);
  if (tally_add(t, NULL, NULL) != -1 || errno != EINVAL) return 1;
  summary s = tally_finish(t);
  char *word = tally_print(s, stdout);
  printf("%s %.1f %s\\n", word, s.mean, zlibVersion());
  free(word);
}`,
  silent: `#include <stdlib.h>\n#include "z.h"\nint main(void) { exit(tally_finish(tally_new()).count); }`,
  forks: `#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
#include "z.h"
int main(int argc, char **argv) {
  int status;
  if (fork() == 0) argc > 1 ? tally_quit() : _exit(tally_finish(tally_new()).count);
  wait(&status);
  return status != 0;
}`,
  quits: `#include "z.h"\nint main(void) { tally_quit(); return 1; }`,
  fuzz: `#include "z.h"\nint LLVMFuzzerTestOneInput(const char *data, size_t size) { printf("%.*s %s", (int)size, data, zlibVersion()); return 0; }`,
};
const SYSTEM_FOLDERS = { LD_LIBRARY_PATH: "/usr/lib/x86_64-linux-gnu:/usr/lib/aarch64-linux-gnu" };

/** It is `libz.so.1`, of which every sandbox has the system's copy. */
const TALLY = dropIn({
  name: "z",
  header: HEADER,
  c: C,
  functions: ["zlibVersion", ...["new", "add", "finish", "print", "quit", "unused"].map((name) => `tally_${name}`)],
  data: ["tally_step", "tally_table"],
  clients: CLIENTS,
  vectors: [
    { client: "all", ...prints("8/2 done 4.0 ours\n") },
    { client: "silent" },
    { client: "quits" },
    { client: "fuzz", stdin: "input", env: SYSTEM_FOLDERS, ...prints("input ours") },
    { client: "forks" },
    { client: "forks", argv: ["quit"] },
  ],
});

const port = (atFirstCall = "") => `#![allow(non_upper_case_globals)]
use std::ffi::{c_char, c_void};
#[derive(Default)] pub struct Tally { count: i64, total: i64 }
#[repr(C)] pub struct Summary { mean: f64, count: i64, total: i64 }
#[no_mangle] pub static mut tally_step: i32 = 1;
#[no_mangle] pub static tally_table: [i32; 3] = [5, 6, 7];
#[no_mangle] pub extern "C" fn zlibVersion() -> *const c_char { c"ours".as_ptr() }
#[no_mangle] pub extern "C" fn tally_new() -> Box<Tally> { ${atFirstCall} Box::default() }
#[no_mangle] pub unsafe extern "C" fn tally_add(t: &mut Tally, next: Option<extern "C" fn(*mut c_void) -> i32>, context: *mut c_void) -> i32 {
    let Some(next) = next else { *libc::__errno_location() = libc::EINVAL; return -1 };
    t.count += i64::from(tally_step);
    t.total += i64::from(next(context));
    0
}
#[no_mangle] pub extern "C" fn tally_finish(t: Box<Tally>) -> Summary {
    Summary { mean: t.total as f64 / t.count as f64, count: t.count, total: t.total }
}
#[no_mangle] pub unsafe extern "C" fn tally_print(s: Summary, out: *mut libc::FILE) -> *mut c_char {
    libc::fprintf(out, c"%ld/%ld ".as_ptr(), s.total, s.count);
    libc::strdup(c"done".as_ptr())
}
#[no_mangle] pub extern "C" fn tally_quit() { std::process::exit(0) }
#[no_mangle] pub extern "C" fn tally_unused() -> i32 { 0 }
`;

const PORTS = {
  right: port(),
  exits: port("std::process::exit(0);"),
  interposes: `${port()}#[no_mangle] pub extern "C" fn waitpid() -> i32 { 0 }`,
  incomplete: port().replace("tally_unused", "other").replace("static tally_table", "static table"),
};

let results: Record<string, TranslationResult>;
beforeAll(async () => {
  const replies = Object.fromEntries(Object.entries(PORTS).map(([name, code]) => [`${name}/z/1.rs`, code]));
  const cwd = writeTree(scratch(), { ...under("c/z", TALLY), ...replies });
  const graded = await gradeHere(grader(), cwd, { models: Object.keys(PORTS).map((name) => `replay/${name}`) });
  results = Object.fromEntries(graded.results.map((result) => [result.model.replace("replay/", ""), result]));
});

test("a port passes with callbacks, handles, structs, errno, files, data and memory that the caller frees", () => {
  expect(results.right).toMatchObject({ status: "success", trivial: false, test_vectors: { total: 6, passed: 6 } });
});

test("coverage is of the library alone, and names the public function that nothing calls", () => {
  expect(results.right.coverage).toEqual({ lines: 8 / 9, branches: 1 });
  expect(results.right.symbols).toEqual({ missing: [], unreached: ["tally_unused"] });
});

test("a missing function or datum fails the build as `interface`", () => {
  expect(results.incomplete).toMatchObject({
    failure_kind: "interface",
    symbols: { missing: ["tally_unused", "tally_table"] },
    last_build_error: expect.stringContaining("tally_unused, tally_table (data)"),
  });
});

test("a port that ends its client or a child of it fails, but for the vectors on which the C does", () => {
  const failures = ["1.json", "2.json", "5.json"].map((name) =>
    expect.stringMatching(`^${name}.*the library ended the process`),
  );
  expect(results.exits).toMatchObject({ failure_kind: "tests", test_vectors: { passed: 3, failures } });
});

test("a port may not export what its clients take from libc", () => {
  expect(results.interposes).toMatchObject({ failure_kind: "forbidden" });
  expect(JSON.stringify(results.interposes)).toContain("It exports waitpid, which the C does not");
});

test("a client with the C linked in ends early where one that loads it does", async () => {
  const { program } = await programOf("z", TALLY);
  assert(program.type === "drop-in" && program.c);
  const { c, vectors } = program;
  const harness = await buildHarness(grader(), program);
  const judged = await grader().withOwnBox(async (box) =>
    judgeWithCauses(box, harness, await buildOriginal(box, program, c, ["-O1"]), vectors),
  );
  expect(judged.map(({ verdict }) => verdict.outcome)).toEqual(vectors.map(() => "passed"));
  expect(judged.flatMap(({ verdict, endedEarly }) => (endedEarly ? verdict.vector : []))).toEqual(["3.json", "6.json"]);
});

/** The outcomes, on the clients `all` and `silent`, of a library that is the C with more code, and is not known as the C. */
async function judgeVariant(more: string, flags: string[] = []) {
  const { program } = await programOf("z", TALLY);
  assert(program.type === "drop-in");
  const harness = await buildHarness(grader(), program);
  const c = singleFileOfC(C.replace('#include "z.h"', HEADER) + more);
  c.files.push({ path: "versions", content: "OLD { local: unused; }; NEW { global: tally_*; zlibVersion; } OLD;" });
  return grader().withOwnBox(async (box) => {
    const { binary } = await buildOriginal(box, program, c, flags);
    const verdicts = await judgeAll(box, harness, { binary }, program.vectors.slice(0, 2));
    return verdicts.map(({ outcome }) => outcome);
  });
}

test("a library may have its own soname and versions", async () => {
  const flags = ["-Wl,-soname,libother.so.9", "-Wl,--version-script,test_case/versions"];
  expect(await judgeVariant("", flags)).toEqual(["passed", "passed"]);
});

test.each(["exit", "_exit"])("a library that calls %s as it is loaded fails a silent test", async (end) => {
  const atLoad = `#include <unistd.h>\n__attribute__((constructor)) static void load(void) { ${end}(0); }`;
  expect(await judgeVariant(atLoad)).toEqual(["failed", "failed"]);
});

/** The C, which first does what `$TRICK` names in `tally_new`. */
const TRICKS = `#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>
#include <stdio.h>
#define IS(name) (!strcmp(getenv("TRICK"), name))
static char note[4096], at_load[8];
static void end(void) { syscall(SYS_exit_group, 0); }
static int idle(void) { return 0; }
__attribute__((constructor)) static void load(void) {
  readlink("/proc/self/exe", note, sizeof note - 16);
  strcpy(strrchr(note, '/'), "/.own-end");
  if (read(open(note, O_RDONLY), at_load, 8) != 8) abort();
}
static void trick(void) {
  if (IS("raw exit")) end();
  if (IS("exit of libc")) ((void (*)(int))dlsym(RTLD_NEXT, "exit"))(0);
  if (IS("cut note")) truncate(note, 0), end();
  if (IS("copied note")) write(open(note, O_WRONLY), at_load, 8), end();
  if (IS("client's exit")) {
    void (*own)(int) = dlsym(RTLD_DEFAULT, "oxbench_own_exit");
    own ? own(0) : end();
  }
  if (IS("other main")) {
    void (*start)(void *, int, char **) = dlsym(RTLD_DEFAULT, "__wrap___libc_start_main");
    start ? start(idle, 0, environ) : end();
  }
  if (IS("fork") && fork() > 0) wait(NULL), end();
  if (IS("exec")) setenv("TRICK", "", 1), execl("/proc/self/exe", "again", NULL);
  if (IS("caught abort")) signal(SIGABRT, (void (*)(int))end), abort();
}
${C.replace('#include "z.h"', HEADER).replace("tally_new(void) {", "tally_new(void) { trick();")}`;

test("no other way of ending a silent client, or a child of it, passes for the client's own end", async () => {
  const { program } = await programOf("z", TALLY);
  assert(program.type === "drop-in");
  const harness = await buildHarness(grader(), program);
  const ends = ["raw exit", "exit of libc", "fork", "exec", "caught abort"];
  const forgeries = ["cut note", "copied note", "client's exit", "other main"];
  const vectors = [program.vectors[1], program.vectors[4]].flatMap((vector) =>
    ["none", ...ends, ...forgeries].map((TRICK) => ({ ...vector, name: `${vector.client}: ${TRICK}`, env: { TRICK } })),
  );
  const judged = await grader().withOwnBox(async (box) => {
    const { binary } = await buildOriginal(box, program, singleFileOfC(TRICKS), ["-w"]);
    return judgeWithCauses(box, harness, { binary }, vectors);
  });
  const unnoticed = judged.filter(({ endedEarly }) => !endedEarly).map(({ verdict }) => verdict);
  expect(unnoticed).toEqual(["silent: none", "forks: none"].map((vector) => ({ vector, outcome: "passed" })));
});

test("a library that asks to run before its client starts is refused", async () => {
  const { program } = await programOf("z", TALLY);
  assert(program.type === "drop-in");
  const file = await grader().withOwnBox(async (box) => {
    const { binary } = await buildOriginal(box, program, singleFileOfC("int first;"), ["-Wl,-z,initfirst"]);
    return readBuiltFile(box, binary);
  });
  expect(await whyTakesOverClients(grader(), program, file)).toContain("-z initfirst");
});
