/** The recorder in the sandbox: what it makes of a project's tests, and which files it finds for samples. */
import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { completeSamples } from "../../src/add/samples/complete-samples.ts";
import { addOptions } from "../../src/add/options.ts";
import { readProjectFolder } from "../../src/add/sources/read-folder.ts";
import { type RecordedTests, recordTests } from "../../src/add/recording/project-tests.ts";
import { readSamples } from "../../src/add/samples/samples.ts";
import { fileBytes } from "../../src/domain/vector-files.ts";
import type { Vector } from "../../src/domain/vector.ts";
import { fileLogger, readFileLog } from "../../src/grading/recorder.ts";
import { instrumented, runTool } from "../../src/grading/tool.ts";
import { buildHarness } from "../../src/grading/vectors/observe.ts";
import { graderHere, programOf } from "../grading/measures/grader-here.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { executable } from "../support/programs.ts";

const grader = graderHere();

/** Its first argument names the case, and the others are commands. */
const TOOL = `#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
static int copy(FILE *from) { for (int c; from && (c = getc(from)) != EOF;) putchar(c); return !from; }
int main(int count, char **words) {
  getenv("MODE");
  for (char **word = words + 2; word < words + count; word++) {
    char line[256];
    if (!strcmp(*word, "-")) copy(stdin);
    else if (!strcmp(*word, "read")) { if (copy(fopen(*++word, "r"))) return 3; }
    else if (!strcmp(*word, "write")) { FILE *out = fopen(*++word, "w"); fputs("new", out); fclose(out); }
    else if (!strcmp(*word, "remove")) remove(*++word);
    else if (!strcmp(*word, "list")) opendir(*++word);
    else if (!strcmp(*word, "named")) { while (scanf("%255s", line) == 1) copy(fopen(line, "r")); }
    else if (!strcmp(*word, "again")) execl(words[0], words[0], "inner", "read", "data/a.txt", NULL);
    else if (!strcmp(*word, "wait")) { puts("ready"); fflush(stdout); pause(); }
  }
  return 0;
}
`;

const TESTS = String.raw`cc -o tool tool.c || exit
top=$PWD
echo piped | tr a-z A-Z | ./tool pipe -
./tool file - < data/a.txt
./tool here - <<END
document
END
./tool closed <&-
yes | ./tool endless
for name in 1 2 3; do ./tool twice & done; wait
printf '1\n2\n' | while read -r name; do ./tool "loop$name"; done

echo old > out; chmod 600 out; echo made > made
./tool before write out read out remove made write fresh read fresh
./tool listed list data
ln -s data/a.txt link; ./tool linked read link
(cd data && ../tool climbs read ../tool.c)
./tool absolute read "$top/data/a.txt"
echo "$top/data/a.txt" | ./tool manifest named
folder=$(mktemp -d); echo a > "$folder/in.c"; ./tool mktemp read "$folder/in.c" write "$folder/out"
(cd "$(mktemp -d)" && "$top/tool" elsewhere read "$top/data/a.txt")
echo b > "scratch$$.txt"; ./tool pid read "scratch$$.txt"

MODE=fast UNREAD=1 LC_ALL=C TZ=EST5 ./tool variables
env -i ./tool cleared
perl -e '%ENV = (); system "./tool", "perl"'
mkdir bin; ln -s ../tool bin/soft; ln tool bin/hard; cp tool bin/copy
for name in soft hard copy; do PATH=$top/bin:$PATH $name as-$name; done
cc -O1 -o lt-tool tool.c; ./lt-tool libtool
./tool outer again

./tool full > /dev/full
./tool descriptor read /dev/fd/5 5< data/a.txt
mkfifo fifo; echo x > fifo & ./tool fifo read fifo
./tool signal wait > fifo & read -r ready < fifo; kill $!; wait $!; test $? = 143 || exit
./tool itself read tool
./tool secret read .env
head -c 5000000 /dev/zero | ./tool large - > /dev/null
./tool fails read nothing; test $? = 3
`;

function record(command: string, timeoutSecs = 60): Promise<RecordedTests> {
  const project = { "tool.c": TOOL, "tests.sh": TESTS, ".env": "key", "data/a.txt": "A\n", "data/.env": "key" };
  const top = scratch();
  const source = writeTree(join(top, "test_case"), project);
  const tree = execFileSync("tar", ["-cf", "-", "-C", top, "test_case"]);
  return grader().withOwnBox((box) => {
    const folder = `${box.paths.work}/tool`;
    const root = `${folder}/test_case`;
    const built = { tree, folder, root, buildFolder: root, executable: `${root}/tool` };
    const { files, shipped } = readProjectFolder(source);
    return recordTests(
      box,
      built,
      { root: source, files, project: { ...shipped, plans: [] } },
      { command, timeoutSecs },
    );
  });
}

const filesOf = ({ files = [] }: Pick<Vector, "files"> = {}) =>
  Object.fromEntries(
    files.map((file) => [
      file.path,
      file.kind === "file" ? fileBytes(file).toString() : file.kind === "link" ? file.target : {},
    ]),
  );

describe("a project's tests", () => {
  let tests: RecordedTests;
  beforeAll(async () => {
    tests = await record("sh tests.sh");
  });
  const run = (name: string) => tests.inputs.find(({ argv }) => argv[0] === name);

  test("pass under the recorder, and give the same vectors each time", async () => {
    expect(tests.warnings).toEqual([]);
    expect(tests.codes.get("test-fails-read-nothing.json")).toEqual([3]);
    expect(tests.inputs.filter(({ argv }) => argv[0] === "twice")).toHaveLength(1);
    expect(await record("sh tests.sh")).toEqual(tests);
  });

  test("standard input is what the run read, and the rest is left to others", () => {
    const names = ["pipe", "file", "here", "closed", "endless", "loop1", "loop2"];
    expect(names.map((name) => run(name)?.stdin)).toEqual(["PIPED\n", "A\n", "document\n", "", "", "", ""]);
    expect(run("file")?.name).toBe("test-file-a.txt.json");
  });

  test("files are as they were before the run", () => {
    expect(filesOf(run("before"))).toEqual({ out: "old\n", made: "made\n" });
    expect(run("before")?.files).toMatchObject([{ mode: 0o644 }, { mode: 0o600 }]);
    expect(filesOf(run("listed"))).toEqual({ "data/a.txt": "A\n" });
    expect(filesOf(run("linked"))).toEqual({ "data/a.txt": "A\n", link: "data/a.txt" });
  });

  test("paths become relative, and lose their random parts", () => {
    expect([run("climbs")?.cwd, filesOf(run("climbs"))]).toEqual(["data", { "tool.c": TOOL }]);
    expect(run("absolute")?.argv).toEqual(["absolute", "read", "data/a.txt"]);
    expect(run("manifest")?.stdin).toBe("data/a.txt\n");
    expect(run("mktemp")?.argv).toEqual(["mktemp", "read", "temporary/in.c", "write", "temporary/out"]);
    expect(filesOf(run("mktemp"))).toEqual({ "temporary/in.c": "a\n" });
    expect(run("elsewhere")).toMatchObject({
      cwd: "temporary",
      argv: ["elsewhere", "read", "../test_case/data/a.txt"],
    });
    expect([run("pid")?.argv[2], filesOf(run("pid"))]).toEqual(["temp1.txt", { "temp1.txt": "b\n" }]);
  });

  test("only variables that are set and read are kept", () => {
    expect(run("variables")?.env).toEqual({ MODE: "fast", TZ: "EST5" });
    expect(["cleared", "perl", "as-soft"].map((name) => run(name)?.env)).toEqual([{}, {}, {}]);
  });

  test("the program is known by its file, and a run that it starts is a part of its own", () => {
    expect(["as-soft", "as-hard", "as-copy"].map((name) => run(name)?.calledAs)).toEqual(["soft", "hard", "copy"]);
    expect(run("libtool")).not.toHaveProperty("calledAs");
    expect([run("inner"), filesOf(run("outer"))]).toEqual([undefined, { "data/a.txt": "A\n" }]);
  });

  test("what a vector cannot hold is counted", () => {
    expect(tests.setAside.map(({ reason, runs }) => `${runs} ${reason}`)).toEqual([
      "1 got a signal",
      "1 had too much input",
      "1 read a hidden file of the project",
      "1 read the project's own compiled code",
      "1 used a FIFO or a socket",
      "1 used a descriptor besides the three standard ones",
      "1 used a device such as /dev/full",
    ]);
  });
});

test("tests that fail, hang or never run the program are a warning with the cause", async () => {
  const failed = await record("cc -o tool tool.c; ./tool first; no-such-driver");
  expect(failed.inputs).toHaveLength(1);
  expect(failed.warnings).toEqual([
    expect.stringMatching(/failed with status 127.*did not find the tool no-such-driver/),
  ]);
  const hung = await record("cp /bin/echo tool; ./tool first; sleep 60", 2);
  expect([hung.inputs.length, hung.warnings]).toEqual([1, [expect.stringContaining("did not finish within 2 s")]]);
  expect((await record("true")).warnings).toEqual([expect.stringContaining("`true` never ran tool")]);
});

test("a sample gets the files that the C opens, but none that is hidden or lies outside", async () => {
  const { program } = await programOf("tool", executable(TOOL, [{ argv: [] }]));
  if (!program.c) throw new Error("It has no C.");
  const top = writeTree(scratch(), {
    "p/a": "1",
    "p/data/b": "2",
    "p/old": "3",
    "p/.env": "4",
    "p/fonts/x.flf": "",
    secret: "5",
  });
  const root = join(top, "p");
  symlinkSync("../secret", join(root, "link"));
  const args = [
    "x read a read data/b write old",
    "x list .",
    "x read .env",
    "x read link",
    "x read /usr/share/tool/x.flf",
  ];
  const options = addOptions({ to: "corpus", args });
  const source = { name: "tool", typed: root, root, cflags: [], files: readProjectFolder(root).files };
  const request = { grader: grader(), harness: await buildHarness(grader(), program), c: program.c, source, options };
  const { samples, missed } = await completeSamples(readSamples(options), request);
  const listed = { a: "1", data: {}, fonts: {}, old: "3" };
  expect(samples.map(filesOf)).toEqual([{ a: "1", data: {}, "data/b": "2" }, listed, {}, {}, {}]);
  expect(missed).toEqual([
    { path: "/usr/share/tool/x.flf", namesake: "fonts/x.flf" },
    { path: ".env" },
    { path: "link" },
  ]);
});

test("the file log follows a file through a pipeline and a rename", async () => {
  const processes = await grader().withOwnBox(async (box) => {
    const logger = fileLogger(box.paths, `${box.paths.work}/log`);
    const command = { program: "sh", args: ["-c", "cat in absent | sort > new; mv new out"] };
    const job = { files: [{ path: `${box.paths.work}/in`, content: "a" }], command, cwd: box.paths.work };
    const { collected } = await runTool(box, instrumented(job, logger));
    return readFileLog(collected.get(logger.output) ?? Buffer.alloc(0));
  });
  const [cat, sort, mv] = ["cat", "sort", "mv"].map((name) => processes.find(({ argv }) => argv[0] === name));
  expect(cat).toMatchObject({ parent: processes[0]?.pid, cwd: "/work", reads: ["/work/in"], stdout: sort?.stdin });
  expect(sort?.stdout).toBe("/work/new");
  expect(mv).toMatchObject({
    reads: expect.arrayContaining(["/work/new"]),
    writes: expect.arrayContaining(["/work/out"]),
  });
});
