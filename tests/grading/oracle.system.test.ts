/** Which inputs the C has an answer to. */
import { beforeAll, expect, test } from "vitest";
import { answerer } from "../../src/grading/differential/answers.ts";
import { calibrateOnce } from "../../src/grading/differential/calibration.ts";
import { makeNewInputs } from "../../src/grading/differential/inputs/new-inputs.ts";
import { Oracle, type OracleAnswer } from "../../src/grading/differential/oracle.ts";
import { buildHarness } from "../../src/grading/vectors/observe.ts";
import { executable, prints } from "../support/programs.ts";
import { graderHere, programOf } from "./measures/grader-here.ts";

const HEAD = `#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
static int count;
static int next(void) { return ++count; }
static int by_letter(const void *a, const void *b) { return (*(char *)a | 32) - (*(char *)b | 32); }
`;

/** A statement that works on `text`, the texts that have an answer, and those that have none. */
type Row = [what: string, statement: string, defined: string[], open: string[]];

const ROWS: Row[] = [
  ["ties in qsort", "qsort(text, strlen(text), 1, by_letter); puts(text);", ["cab", "baab"], ["aA", "aAa"]],
  ["ties that do not show", 'qsort(text, strlen(text), 1, by_letter); printf("%c", *text | 32);', ["bAa"], []],
  [
    "bsearch's match",
    'char *at = bsearch("b", text, strlen(text), 1, by_letter); printf("%td", at ? at - text : -1);',
    ["abc", "ac"],
    ["abb", "bbc", "bca"],
  ],
  ["a null string", 'printf("[%s]", strchr(text, 0x3d));', ["a=b"], ["ab"]],
  ["a pointer", 'printf("%p", *text ? text : NULL);', [], ["", "a"]],
  ["atoi", 'printf("%d", atoi(text));', ["-2147483648", "7x"], ["2147483648", "-99999999999999999999"]],
  ["atol", 'printf("%ld", atol(text));', ["9223372036854775807"], ["9223372036854775808"]],
  ["strtol, which saturates", 'printf("%ld", strtol(text, NULL, 10));', ["9223372036854775808"], []],
  ["atof", 'printf("%d", atof(text) > 1);', ["1e300"], ["1e999"]],
  [
    "sscanf",
    'short a = 0; unsigned b = 0; int n = 0, r = sscanf(text, "%hd,%u%n", &a, &b, &n); printf("%d %d %u %d", r, a, b, n);',
    ["-32768,4294967295", "5", ""],
    ["32768,1", "1,4294967296", "1,-1"],
  ],
  [
    "scanf",
    'long a = 0; float b = 0; int r = scanf("%ld %f", &a, &b); printf("%d %ld %f", r, a, b);',
    ["9223372036854775807 1e3", "x"],
    ["9223372036854775808", "1 1e39", "1 2e"],
  ],
  ["a value that scanf did not set", 'int a; sscanf(text, "%d", &a); printf("%d", a > 0);', ["1"], ["x"]],
  ["ctype", 'printf("%d %d", !isalpha(text[0]), toupper(text[1]));', ["ab"], ["é", "aé"]],
  ["ctype on unsigned char", 'printf("%d", !isalpha((unsigned char)*text));', ["é"], []],
  ["abs", 'printf("%d", abs(atoi(text)));', ["-5"], ["-2147483648"]],
  ["lround", 'printf("%ld", lround(atof(text)));', ["2.5"], ["1e30"]],
  ["the size of strcmp's result", 'printf("%d", strcmp(text, "m"));', ["m"], ["n", "a"]],
  ["the size of memcmp's result", 'printf("%d", memcmp(text, "m", 1) == 1);', ["a"], ["n"]],
  ["the sign of strcmp's result", 'printf("%d", strcmp(text, "m") < 0);', ["a", "z"], []],
  ["an overlapping copy", "memcpy(text, text + 2, strlen(text) - 2); puts(text);", ["abc"], ["abcdefgh"]],
  ["a string printed over itself", 'char b[9] = "a"; snprintf(b, 9, "<%s", *text ? b : ""); puts(b);', [""], ["a"]],
  ["a NaN", 'char b[9]; snprintf(b, 9, "%.1f", atof(text) / atof(text)); printf("%d", *b);', ["2"], ["0"]],
  ["malloc(0)", 'puts(malloc(strlen(text)) ? "ok" : "full");', ["a"], [""]],
  ["rand", 'printf("%d", rand() % (int)strlen(text));', ["a"], ["ab"]],
  ["strerror", 'puts(*text ? strerror(2) : "fine");', [""], ["a"]],
  ["the order of arguments", 'printf("%d %d", *text ? next() : 0, next());', [""], ["a"]],
  ["the date", 'printf("%ld", *text ? time(NULL) : time(NULL) > 0);', [""], ["a"]],
  ["the time that it takes", 'printf("%ld", *text ? clock() / CLOCKS_PER_SEC : 0);', [""], ["a"]],
  ["perror on standard output", 'if (*text) dup2(1, 2); perror("p");', [""], ["a"]],
  ["getopt on standard output", 'char *v[] = {"p", text, 0}; dup2(1, 2); getopt(2, v, "a");', ["-a"], ["-b"]],
  ["standard error that is not UTF-8", 'fputs("\\377", stderr);', [""], []],
  ["a command", 'if (*text) system("echo");', [""], ["a"]],
];

/** What its vectors trip or hang on, a translation has had to copy. */
const PINNING_C = `${HEAD}struct word { int length; char text[1]; };
int main(int argc, char **argv) {
  struct word *word = calloc(1, 99);
  printf("%d %d\\n", rand(), strcmp(argv[1], "m"));
  if (*argv[1] == 't') printf("%d", getpid() % 2 + getppid());
  if (*argv[1] == 'r') word->text[argc + 1] = 1;
  if (*argv[1] == 'f') count = argc * 1e30;
  if (*argv[1] == 'o') printf("%d", argc + 2147483647);
}`;

const UNSANITIZABLE_C = `#ifdef __SANITIZE_ADDRESS__
#error no sanitizer
#endif
#include <stdio.h>
#include <stdlib.h>
int main(int argc, char **argv) { printf("%d\\n", atoi(argv[1]) + 1); }`;

const grader = graderHere();

/** Each input's last argument is its standard input too. */
async function ask(c: string, ownVectors: object[], inputs: string[][]): Promise<OracleAnswer[]> {
  const { program } = await programOf("p", executable(c, ownVectors));
  if (!program.c) throw new Error("The program has no C.");
  const harness = await buildHarness(grader(), program);
  const own = program.vectors;
  const variants = await calibrateOnce(grader(), { harness, c: program.c, own });
  const vectors = inputs.map((argv) => ({ ...own[0], argv, stdin: argv.at(-1) ?? "" }));
  return grader().withOwnBox((box) => new Oracle(box, harness, variants, answerer(own, program)).askAll(vectors));
}

const answered = new Map<string, boolean>();

beforeAll(async () => {
  const cases = ROWS.map(([, statement], row) => `  case ${row}: { ${statement} } break;`);
  const c = `${HEAD}int main(int argc, char **argv) {
  char *text = argv[2];
  switch (atoi(argv[1])) {\n${cases.join("\n")}\n  default: puts("none"); }
}`;
  const inputs = ROWS.flatMap(([, , defined, open], row) => [...defined, ...open].map((text) => [`${row}`, text]));
  const answers = await ask(c, [{ argv: ["-1", ""], ...prints("none\n") }], inputs);
  for (const [index, input] of inputs.entries()) answered.set(input.join(), answers[index].vector !== undefined);
});

test.each(ROWS)("%s: only an input whose answer C leaves open is dropped", (what, _, defined, open) => {
  const row = ROWS.findIndex(([name]) => name === what);
  expect([...defined, ...open].filter((text) => answered.get([row, text].join()))).toEqual(defined);
});

test("what the program's own vectors rest on drops no input, and the rest still does", async () => {
  const own = [..."ppppprf"].map((word) => ({ argv: [word], ...prints(`1804289383 ${word.charCodeAt(0) - 109}\n`) }));
  const answers = await ask(PINNING_C, own, [["a"], ["rare"], ["toss"], ["overflow"], ["float"]]);
  const printed = answers.map((answer) => answer.vector?.stdout.pattern);
  expect(printed).toEqual(["1804289383 -12\n", "1804289383 5\n", undefined, undefined, undefined]);
});

test("C that the sanitizers cannot build is still asked, and checked", async () => {
  const answers = await ask(UNSANITIZABLE_C, [{ argv: ["1"], ...prints("2\n") }], [["4"], ["2147483647"]]);
  expect(answers.map((answer) => answer.vector?.stdout.pattern)).toEqual(["5\n", undefined]);
});

test("C that by its own doing cannot be built with checks has no new inputs", async () => {
  const c = "#ifdef __NO_INLINE__\n#error not so\n#endif\nint main(void) { return 0; }";
  const { program } = await programOf("picky", executable(c, [{ argv: ["1"] }]));
  const harness = await buildHarness(grader(), program);
  const inputs = await makeNewInputs(grader(), { harness, c: program.c, own: program.vectors }, 10);
  expect(inputs).toEqual({
    vectors: [],
    lacking: expect.stringMatching(/^the C cannot be built with checks.*not so/s),
  });
});
