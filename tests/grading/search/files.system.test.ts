import { beforeAll, describe, expect, test } from "vitest";
import { grow, type Grown } from "../../../src/add/vectors/grow.ts";
import { FILE_TIME, fileBytes, regularFiles } from "../../../src/domain/vector-files.ts";
import { sizeOfFiles, type Vector } from "../../../src/domain/vector.ts";
import { exactAnswerer } from "../../../src/grading/differential/answers.ts";
import type { Oracle } from "../../../src/grading/differential/oracle.ts";
import { buildTraced, searchInputs } from "../../../src/grading/search/search-inputs.ts";
import { listTargets } from "../../../src/grading/search/targets.ts";
import { buildHarness, observe } from "../../../src/grading/vectors/observe.ts";
import { scratch, writeTree } from "../../support/folders.ts";
import { executable, under } from "../../support/programs.ts";
import { graderHere, programOf } from "../measures/grader-here.ts";
import { gradeHere } from "../trials-here.ts";

const grader = graderHere();

/** It aborts unless its folder is as the harness sets it out, and then spoils that in every way. */
const CONVERTER = `#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
static void require(const char *path, unsigned mode) {
  struct stat file;
  if (lstat(path, &file) != 0 || file.st_mode != mode || file.st_mtime != ${FILE_TIME}) abort();
}
int main(int argc, char **argv) {
  if (strcmp(argv[0], "./convert") != 0 || access("made here", F_OK) == 0) abort();
  require("..", 040755), require("../empty", 040700), require("../link", 0120777);
  if (access("../unread", F_OK) == 0) require("../unread", 0100400);
  mkdir("made here", 0), chmod("../empty", 0), unlink("../link"), chmod("../unread", 0600), chmod("..", 0500);

  if (argc != 2) return fputs("usage\\n", stderr), 2;
  FILE *in = fopen(argv[1], "r");
  if (!in) return puts("missing"), 0;
  unsigned char data[64] = {0};
  size_t size = fread(data, 1, sizeof data, in);
  if (size == 0) return puts("empty"), 0;
  if (access("out", F_OK) == 0) return puts("exists"), 0;
  if (strstr(argv[1], ".old")) puts("renamed");
  if (memcmp(data, "CNV2", 4) == 0 && data[4] + 256 * data[5] == 31337) puts("magic");
  fclose(fopen("out", "w"));
  unlink(argv[1]);
}`;

describe("a tool whose input is a file", () => {
  let result: Awaited<ReturnType<typeof searchInputs>>, again: typeof result, grown: Grown;
  const steps: string[] = [];
  beforeAll(async () => {
    const files = {
      "work/in.txt": "Some words.\n".repeat(200_000),
      unread: { text: "never opened", mode: "400" },
      empty: { folder: true, mode: "700" },
      link: { link: "unread" },
    };
    const sample = { called_as: "convert", cwd: "work", argv: ["in.txt"], files };
    const { program } = await programOf("convert", executable(CONVERTER, [sample]));
    if (!program.c) throw new Error("It has no C.");
    const source = { harness: await buildHarness(grader(), program), c: program.c };
    const { vectors } = program;
    await grader().withOwnBox(async (box) => {
      const traced = await buildTraced(box, source);
      const request = { ...source, traced, seeds: vectors, executions: 500, seed: 1 };
      [result, again] = [await searchInputs(box, request), await searchInputs(box, request)];

      const answer = exactAnswerer(program.rules);
      const ask = async (input: Vector) => ({
        vector: await answer(input, await observe(box, source.harness, traced, input)),
      });
      const oracleWithin = () =>
        ({ timeouts: 0, askAll: (inputs: Vector[]) => Promise.all(inputs.map(ask)) }) as Oracle;
      const growRequest = { box, ...source, targets: listTargets(program, vectors), kept: vectors, oracleWithin };
      grown = await grow({ ...growRequest, most: 100, onProgress: (step) => steps.push(step) });
    });
  });

  test("finds its folder as the harness sets it out in every run, and the search repeats itself", () => {
    expect(result).toMatchObject({ crashes: 0, cutShort: false, seeds: [{ outcome: { code: 0 } }] });
    expect(again).toEqual(result);
  });

  test("gets other bytes in it, another name for it, none, an empty one and one in its way", () => {
    const lines = grown.vectors.flatMap(({ stdout }) => stdout.pattern.split("\n"));
    expect(lines).toEqual(expect.arrayContaining(["magic", "renamed", "missing", "empty", "exists"]));
  });

  test("gets small inputs from a huge sample, with no change to what it does not read", () => {
    const unread = ({ files }: Vector) => regularFiles(files).filter(({ path }) => path === "unread");
    for (const vector of grown.vectors) {
      expect(sizeOfFiles(vector.files)).toBeLessThan(10_000);
      expect(vector.stdin).toBe("");
      for (const file of unread(vector)) expect(String(fileBytes(file))).toBe("never opened");
    }
  });

  test("growing tells its steps and that it ran dry", () => {
    expect(steps[0]).toMatch(/^trying about [\d,]+ inputs$/);
    expect(grown.limit).toBeUndefined();
    expect(grown.vectors.filter(({ rc }) => rc === 2)).toHaveLength(1);
  });
});

/** No port has the mark `%users`, whose answer hangs on the sandbox. */
const SHOUT_C = `#include <stdio.h>
#include <string.h>
int main(int argc, char **argv) {
  FILE *in = argc == 2 ? fopen(argv[1], "r") : NULL;
  if (!in) return 1;
  char mark[6] = {0};
  int keeps = fread(mark, 1, 6, in) == 6 && memcmp(mark, "%quiet", 6) == 0;
  if (ferror(in)) return 1;
  if (memcmp(mark, "%users", 6) == 0) in = fopen("/etc/passwd", "r");
  rewind(in);
  FILE *out = fopen("shouted", "w");
  for (int c; (c = getc(in)) != EOF; ) putc(!keeps && c >= 'a' && c <= 'z' ? c - 32 : c, out);
}`;
const shoutIn = ({ mark = "%quiet", last = "z", truncates = true }) => `use std::io::Write;
fn main() {
    let args: Vec<_> = std::env::args_os().collect();
    let Some(mut text) = args.get(1).filter(|_| args.len() == 2).and_then(|path| std::fs::read(path).ok()) else {
        std::process::exit(1)
    };
    if !text.starts_with(b"${mark}") {
        text.iter_mut().filter(|byte| (b'a'..=b'${last}').contains(*byte)).for_each(|byte| *byte -= 32);
    }
    let mut out = std::fs::File::options().write(true).create(true).truncate(${truncates}).open("shouted").unwrap();
    out.write_all(&text).unwrap();
}`;

test("by default, a port that is wrong only in what it writes, on files that no vector has, is not verified", async () => {
  const text = "a few lines of text,\nwhich the shrinking has to cut\n";
  const vector = { argv: ["in"], files: { in: text }, changes: { shouted: text.toUpperCase() } };
  const ports = { right: {}, mark: { mark: "%quiet\\n\\n" }, range: { last: "{" }, leftover: { truncates: false } };
  const cwd = writeTree(scratch(), {
    ...under("c/shout", executable(SHOUT_C, [vector])),
    ...Object.fromEntries(Object.entries(ports).map(([name, fault]) => [`${name}/shout/1.rs`, shoutIn(fault)])),
  });
  const models = Object.keys(ports).map((name) => `replay/${name}`);
  const { results } = await gradeHere(grader(), cwd, { models, differential: 200, scores: () => true });
  const [right, ...wrong] = models.map((name) => results.find(({ model }) => model === name));

  expect(right).toMatchObject({ verified: true, differential: { compared: 200, diverged: 0 } });
  for (const result of wrong) expect(result).toMatchObject({ status: "success", verified: false });
  expect(wrong[1]?.differential?.smallest).toMatchObject({
    input: 'arguments ["in"], file "in" with "{"',
    mismatches: [{ what: "file shouted" }],
  });
});
