/** Which of a user's own inputs keep their answer. One program, built once, holds every case. */
import { beforeAll, expect, test } from "vitest";
import { regularFile } from "../../src/domain/vector-files.ts";
import { compile } from "../../src/grading/build/rustc.ts";
import { translationUnit } from "../../src/grading/builders/one-file.ts";
import { answerGivenInputs, type GivenAnswers } from "../../src/grading/differential/given-inputs.ts";
import { AuditLog } from "../../src/grading/shortcuts/audit-log.ts";
import { judgeAll } from "../../src/grading/vectors/judge.ts";
import { buildHarness, FIXED_DATE } from "../../src/grading/vectors/observe.ts";
import { executable } from "../support/programs.ts";
import { graderHere, programOf } from "./measures/grader-here.ts";

const HEAD = `#define _GNU_SOURCE
#include <dirent.h>
#include <ftw.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
struct text { int length; char p[1]; };
static int show(const char *path, const struct stat *s, int kind) { return puts(path) < 0; }
int times(int a, int b) { return a * b; }
int main(int argc, char **argv) {
  char b[4096] = ""; struct stat s; struct rusage u; struct timespec t; FILE *f; DIR *d; struct dirent *e; long n = 0;
  switch (atoi(argv[1])) {`;

const DATED = "dated";
/** A statement, and what it prints if it is kept, or else the reason. */
const ROWS: [what: string, statement: string, outcome: string | RegExp][] = [
  ["a seed that is never used", 'srand(time(NULL) ^ getpid()); puts("same");', "same\n"],
  ["a trailing array", 'struct text *x = malloc(20); x->p[argc] = 7; printf("%d", x->p[argc]);', "7"],
  ["a pointer that is never read", 'int *volatile p = NULL; p = p - 1; puts("ok");', "ok\n"],
  ["a stray read that is not used", 'char *p = calloc(1, 4); memcpy(b, p, 3 + argc); printf("%d", *b);', "0"],
  ["a stray read that is", 'char *p = calloc(1, 4); printf("%d", p[2 + argc]);', /past the end|heap-buffer-overflow/],
  [
    "an overflow that the optimiser uses",
    'int i = 2147483645 + argc; printf("%d", i + argc > i);',
    /at .*c:\d+: signed/,
  ],
  ["an uninitialised value", 'int a[2]; sscanf("x", "%d", a); printf("%d", *a);', /disagree on stdout/],
  ["a crash", "*(int *)(long)argc = 1;", /undefined behaviour at .*c:\d+/],
  ["more memory than the sanitizer allows", 'printf("%d", *(volatile char *)calloc(1, 300 << 20));', "0"],
  ["a function of its own with a name that is wrapped", 'printf("%d", times(argc, 3));', "6"],
  ["the date", 'n = time(NULL); printf("%ld", n);', DATED],
  ["a seed that is used", 'srand(time(NULL)); printf("%d", rand());', DATED],
  ["a toss of a coin", 'printf("%ld", time(NULL) % 2);', DATED],
  ["one month of the year", 'n = time(NULL); printf("%d", gmtime(&n)->tm_mon == 11);', DATED],
  ["whole seconds that passed", 'n = time(NULL); printf("%ld", time(NULL) - n);', /the time or the memory/],
  ["a sleep", 'clock_gettime(CLOCK_MONOTONIC, &t); usleep(1000); puts("up");', "up\n"],
  ["CPU time", 'getrusage(RUSAGE_SELF, &u); printf("%ld", u.ru_utime.tv_sec);', /the time or the memory/],
  ["a process id", 'printf("%d", getpid());', /a process id/],
  ["the user", "puts(getpwuid(getuid())->pw_name);", /the user or the group/],
  ["a file's owner being the user", 'stat("a", &s); printf("%d", s.st_uid == getuid());', "1"],
  ["the host", "gethostname(b, 99); puts(b);", /the machine's name/],
  ["the processors", 'printf("%d", sysconf(_SC_NPROCESSORS_ONLN) > 1);', /processors/],
  ["the working folder", "puts(strrchr(getcwd(b, 999), '/'));", /absolute path/],
  ["a file by its absolute path", 'printf("%c", fgetc(fopen(strcat(getcwd(b, 999), "/a"), "r")));', "x"],
  ["its own path", 'readlink("/proc/self/exe", b, 99); puts(b);', /absolute path/],
  [
    "the time of a file that it made",
    'fclose(fopen("c", "w")); stat("c", &s); printf("%ld", s.st_mtime / 9999);',
    /inode/,
  ],
  ["the time of a file that it was given", 'stat("a", &s); printf("%d", s.st_mtime < 1700000000);', "1"],
  ["the order of readdir", 'for (d = opendir("."); (e = readdir(d));) puts(e->d_name);', /folder is listed/],
  ["the order of ftw", 'ftw(".", show, 9);', /folder is listed/],
  ["a count of entries", 'for (d = opendir("."); readdir(d);) n++; printf("%ld", n);', "4"],
  ["/dev/urandom", 'fread(&n, 8, 1, fopen("/dev/urandom", "r")); printf("%ld", n);', /chance/],
  ["a temporary name", 'mkstemp(strcpy(b, "/tmp/XXXXXX")); puts(b);', /temporary name/],
  ["a temporary file", 'sprintf(b, "%s/XXXXXX", getenv("TMPDIR")); printf("%d", mkstemp(b) > 0);', "1"],
  ["HOME", 'puts(getenv("HOME"));', /HOME, PATH or TMPDIR/],
  [
    "an absent start-up file",
    'sprintf(b, "%s/.rc", getenv("HOME")); printf("%d", !fopen(b, "r") + !opendir("/no"));',
    "2",
  ],
  ["the parent folder", 'printf("%d", !opendir(".."));', /outside the run folder: \/tmp$/],
  ["a file of the system", 'printf("%d", !fopen("/etc/passwd", "r"));', /outside the run folder: \/etc\/passwd$/],
  ["/dev/null", 'printf("%d", fgetc(fopen("/dev/null", "r")));', "-1"],
  ["a missing command", 'pclose(popen("unpack-it | cat", "r"));', /starts "unpack-it", which this sandbox lacks/],
  ["a missing command, in silence", 'execlp("unpack-it", "it", NULL);', /starts "unpack-it", which this sandbox lacks/],
  ["a command that tells the date", 'system("date +%Y");', /starts "date"/],
  ["another command", 'system("cat a");', "x"],
];

const grader = graderHere();
const files = ["a", "b"].map((path) => regularFile(path, Buffer.from("x"), 0o644));

async function ask(c: string, argvs: string[][]) {
  const { program } = await programOf("given", executable(c, [{}]));
  const harness = await buildHarness(grader(), program);
  const inputs = argvs.map((argv) => ({ ...program.vectors[0], argv, files }));
  return { harness, ...(await answerGivenInputs(grader(), { harness, c: program.c }, inputs)) };
}

let asked: GivenAnswers & Awaited<ReturnType<typeof ask>>;
const rowOf = (what: string) => ROWS.findIndex(([name]) => name === what);

beforeAll(async () => {
  const cases = ROWS.map(([, statement], row) => `  case ${row}: { ${statement} } break;`);
  const argvs = ROWS.map((_, row) => [`${row}`]);
  asked = await ask([HEAD, ...cases, "} }"].join("\n"), argvs);
});

test.each(ROWS)("%s", (what, _, outcome) => {
  const answer = asked.answers[rowOf(what)];
  if (outcome instanceof RegExp) expect(answer).toMatchObject({ why: expect.stringMatching(outcome) });
  else if (outcome === DATED) expect(answer).toMatchObject({ vector: { env: { FAKETIME: FIXED_DATE } } });
  else expect([answer.vector?.stdout.pattern ?? answer, answer.vector?.env]).toEqual([outcome, {}]);
});

test("undefined behaviour that changes no answer is reported, with its file and line", () => {
  const placeOf = (what: string) => expect.stringMatching(`^[\\w/]+\\.c:${HEAD.split("\n").length + 1 + rowOf(what)}$`);
  expect(asked.findings).toEqual([
    { place: placeOf("a trailing array"), what: "index 2 out of bounds for type 'char [1]'" },
    { place: placeOf("a pointer that is never read"), what: expect.stringContaining("pointer") },
    { place: placeOf("a stray read that is not used"), what: "heap-buffer-overflow" },
  ]);
});

const DATED_RUST = `use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};
fn main() {
    let began = Instant::now();
    std::thread::sleep(Duration::from_millis(5));
    let (_sender, receiver) = std::sync::mpsc::channel::<()>();
    assert!(receiver.recv_timeout(Duration::from_millis(5)).is_err() && began.elapsed().as_millis() >= 10);
    if std::env::args().nth(1).unwrap() == "${rowOf("the date")}" {
        print!("{}", SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs());
    } else {
        unsafe { libc::srand(libc::time(std::ptr::null_mut()) as u32); print!("{}", libc::rand()); }
    }
}`;

test("a port reads the same fixed date, is not accused of loading the clock, and can still wait", async () => {
  const vectors = ["the date", "a seed that is used"].map((what) => asked.answers[rowOf(what)].vector);
  const audit = new AuditLog();
  const verdicts = await grader().withOwnBox(async (box) => {
    const { binary } = await compile(box, translationUnit(box.paths, "executable", DATED_RUST));
    return judgeAll(box, asked.harness, { binary, audit }, vectors);
  });
  expect(verdicts.map(({ outcome }) => outcome)).toEqual(["passed", "passed"]);
  expect(audit.allActs).toEqual([]);
});

test("C that does not run with the sanitizers still has answers, and the user is told", async () => {
  const c = `#include <stdio.h>
#include <stdlib.h>
int main(int argc, char **argv) {
#ifdef __SANITIZE_ADDRESS__
  abort();
#endif
  volatile int unused = atoi(argv[1]) + 1;
  puts("ok");
}`;
  const { answers, unsanitized } = await ask(c, [["1"], ["2147483647"]]);
  expect(answers.map(({ vector }) => vector?.stdout.pattern)).toEqual(["ok\n", "ok\n"]);
  expect(unsanitized).toBe("it does not run with them");
});
