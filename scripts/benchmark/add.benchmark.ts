import { cpSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { split } from "shlex";
import { expect, test } from "vitest";
import { scratch, writeTree } from "../../tests/support/folders.ts";
import { run, secondsOf, secs, show, sideBySide, timedBench } from "./measure.ts";

const ROUNDS = Number(process.env.ADD_ROUNDS ?? 3);
const MAKE = "make && make check";
const FUNCTIONS_PER_FILE = 50;

/** Ten lines. */
const stepFunction = (n: number) => `unsigned step${n}(const unsigned char *bytes, size_t size, unsigned state) {
    for (size_t at = 0; at < size; at++) {
        switch ((bytes[at] + state) % ${3 + (n % 5)}) {
        case 0: state = state * ${2 * n + 33}u + bytes[at]; break;
        case 1: state ^= state >> ${1 + (n % 13)}; break;
        default: state += state % ${n + 7} ? ${n} : at;
        }
    }
    return state;
}
`;

/** A tool that writes a digest of a file, with a shell script that tests it ten times for each source file. */
function madeUpProject(files: number): string {
  const steps = Array.from({ length: files * FUNCTIONS_PER_FILE }, (_, n) => n);
  const sources = Array.from({ length: files }, (_, file) => {
    const own = steps.slice(file * FUNCTIONS_PER_FILE, (file + 1) * FUNCTIONS_PER_FILE);
    return [`steps${file}.c`, `#include "steps.h"\n${own.map(stepFunction).join("")}`];
  });
  return writeTree(join(scratch(), "digest"), {
    ...Object.fromEntries(sources),
    "steps.h": `#include <stdio.h>\n${steps.map((n) => `unsigned step${n}(const unsigned char *, size_t, unsigned);\n`).join("")}`,
    "digest.c": `#include "steps.h"
int main(int argc, char **argv) {
    unsigned char bytes[4096];
    FILE *in = argc == 3 ? fopen(argv[1], "rb") : NULL, *out = in ? fopen(argv[2], "w") : NULL;
    if (!out) return 1;
    size_t size = fread(bytes, 1, sizeof bytes, in);
    unsigned state = 1;
${steps.map((n) => `    state = step${n}(bytes, size, state);\n`).join("")}    return fprintf(out, "%u\\n", state) < 0;
}
`,
    "test.sh": `for n in $(seq ${10 * files}); do seq $n > in && ./digest in out && test -s out || exit; done\n`,
    Makefile:
      "CFLAGS = -O2 -g\ndigest: $(patsubst %.c,%.o,$(wildcard *.c))\n\t$(CC) -o $@ $^\ncheck: digest\n\tsh test.sh\n",
  });
}

const { ADD_PROJECT, ADD_OWN = MAKE, ADD_FLAGS = "" } = process.env;
const PROJECTS = ADD_PROJECT
  ? [{ name: basename(ADD_PROJECT), folder: () => ADD_PROJECT }]
  : [
      { name: "a made-up project of 2,000 lines", folder: () => madeUpProject(4) },
      { name: "a made-up project of 30,000 lines", folder: () => madeUpProject(60) },
    ];

test.each(PROJECTS)("bench add on $name", async ({ name, folder }) => {
  const project = folder();
  const copy = () => {
    const cwd = join(scratch(), basename(project));
    cpSync(project, cwd, { recursive: true, preserveTimestamps: true, verbatimSymlinks: true });
    return cwd;
  };
  const add = async () => {
    // A cache of its own, so that no round finds an earlier one's builds.
    const launch = { cwd: scratch(), env: { BENCH_CACHE_DIR: scratch() } };
    const added = await timedBench(["add", copy(), "--grow", "0", "--to", "c", ...split(ADD_FLAGS)], launch);
    expect(added.stdout).toMatch(/ [1-9]\d* from its tests/);
    return added.secs;
  };
  const own = (jobs: number) => () => {
    const options = { cwd: copy(), env: { ...process.env, MAKEFLAGS: `-j${jobs}` } };
    return secondsOf(() => run("sh", ["-c", ADD_OWN], options));
  };
  const [ours, plain, parallel] = await sideBySide(ROUNDS, add, own(1), own(availableParallelism()));
  const measure = `bench add --grow 0 on ${name}, over its own build and tests`;
  show(measure, ours / plain, `${secs(ours)} and ${secs(plain)}`);
  show(`${measure} with a job on every core`, ours / parallel, `${secs(ours)} and ${secs(parallel)}`);
});
