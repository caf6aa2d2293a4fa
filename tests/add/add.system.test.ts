import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchHere } from "../support/bench-here.ts";
import { scratch, writeTree } from "../support/folders.ts";

const MAKEFILE = "CC = gcc\nall: pack other\npack: pack.c\n\t$(CC) -DMARK=0xfe -o $@ $<\nother: other.c\n";
const PACK = `#include <stdio.h>
#include <string.h>
#include <time.h>
void never(void) { puts("never"); }
static void unpack(const char *body) { printf("body %d\\n", body[0] == '!'); }
int main(void) {
  char text[32] = {0};
  size_t size = fread(text, 1, 31, stdin);
  if (strcmp(text, "overflow") == 0) return text[size * 4];
  if (strcmp(text, "clock") == 0) return time(0) == 0;
  if (memcmp(text, "PACK:v2", 7) == 0) unpack(text + 7);
  putchar(MARK);
  fwrite(text, 1, size, stdout);
  return STATUS;
}
`;

function filesBelow(folder: string) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return Object.fromEntries(files.map(({ name, parentPath }) => [name, readFileSync(join(parentPath, name), "utf8")]));
}

test("a folder with a Makefile becomes a sound program, the same each time, and is never overwritten", async () => {
  const cwd = writeTree(scratch(), {
    "tool/Makefile": MAKEFILE,
    "tool/pack.c": PACK,
    "tool/other.c": "int main(void) { return 0; }\n",
    "samples/overflow": "overflow",
    "samples/clock": "clock",
  });
  const bytes = Buffer.from([0xff, 0x00, 0x0d, 0x0a]);
  writeFileSync(join(cwd, "samples/bytes"), bytes);
  const flags = ["--inputs", "samples", "--binary", "pack", "--cflags", "-DSTATUS=3", "--grow", "5"];
  const add = (to: string) => benchHere(["add", "tool", ...flags, "--to", to, "--format", "json"], { cwd });

  const first = await add("first");
  expect(first.status, first.stdout + first.stderr).toBe(0);
  const [added] = JSON.parse(first.stdout).programs;
  expect(added.dropped.filter(({ grown }: { grown: boolean }) => !grown)).toMatchObject([
    { input: "overflow.json", reason: expect.stringContaining("pack.c:9") },
  ]);
  expect(added.coverage).toMatchObject({ before: { unreached: ["never", "unpack"] }, after: { unreached: ["never"] } });
  expect(added.coverage.after.branches).toBeGreaterThan(added.coverage.before.branches);
  expect(readdirSync(join(cwd, "first"))).toEqual(["tool"]);
  const files = filesBelow(join(cwd, "first"));
  expect(JSON.parse(files["clock.json"])).not.toHaveProperty("env");
  expect(JSON.parse(files["bytes.json"])).toEqual({
    stdin_base64: bytes.toString("base64"),
    stdout: { base64: Buffer.from([0xfe, ...bytes]).toString("base64") },
    rc: 3,
    changes: {},
  });
  expect((await benchHere(["validate", "first"], { cwd })).status).toBe(0);

  expect(await add("first")).toMatchObject({ status: 2, stderr: expect.stringContaining("never overwritten") });
  expect((await add("second")).status).toBe(0);
  expect(filesBelow(join(cwd, "second"))).toEqual(files);
  expect(filesBelow(join(cwd, "first"))).toEqual(files);
});

test("a program that would be unsound is not added, leaves nothing behind, and stops no other", async () => {
  const cwd = writeTree(scratch(), {
    "good.c": "#include <time.h>\nint main(int argc, char **argv) { clock(); return argc; }\n",
    "timed.c": '#include <stdio.h>\n#include <time.h>\nint main(void) { printf("%ld s", clock() / 1000000); }\n',
    "silent.c": "int main(void) { return 0; }\n",
    "unlinked.c": "int helper(void);\nint main(void) { return helper(); }\n",
    "address.c": '#include <stdio.h>\nint main(void) { int x; return printf("%p", (void *)&x) < 0; }\n',
  });
  const flags = ["--args", "--version", "--args", "a 'b c'", "--grow", "0", "--to", "corpus"];
  const { status, stdout } = await benchHere(["add", ...readdirSync(cwd), ...flags], { cwd });
  expect(status).toBe(1);
  expect(stdout).toContain("Added corpus/good with 2 vectors: 2 from samples, 0 grown.");
  expect(stdout).toMatch(/Did not add silent\.\n.*does nothing would pass/);
  expect(stdout).toMatch(/Did not add unlinked\.\n[^]*helper[^]*other \.c files/);
  expect(stdout).toMatch(/Did not add address\.\n.*\n.*differs from run to run/);
  expect(stdout).toMatch(/Did not add timed\.\n.*\n.*depends on the time/);
  expect(readdirSync(join(cwd, "corpus"))).toEqual(["good"]);
  expect(JSON.parse(filesBelow(join(cwd, "corpus"))["args-2.json"])).toEqual({
    argv: ["a", "b c"],
    rc: 3,
    changes: {},
  });
});
