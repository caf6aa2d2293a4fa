/** What only another processor shows. Debian's cross compiler and QEMU stand in for one. */
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { RETURN_ZERO } from "../../src/grading/build/idle-program.ts";
import { execute } from "../../src/host/commands.ts";
import { inScratchFolder } from "../../src/host/paths.ts";
import { programThatExits } from "../../src/sandbox/docker/platform.ts";
import { unpack } from "./support/debian.ts";

const PACKAGES = [
  "gcc-12-aarch64-linux-gnu",
  "cpp-12-aarch64-linux-gnu",
  "binutils-aarch64-linux-gnu",
  "qemu-user-static",
];

/** The arguments arrive in the registers that results leave in. It exits with a bit set for each result that is not zero. */
const CALLER = `
typedef struct { double a, b, c, d; } four;
long as_long(long) __asm__("idle");
double as_double(double) __asm__("idle");
four as_four(four) __asm__("idle");
void _start(void) {
  four f = as_four((four){1, 2, 3, 4});
  long wrong = (as_long(7) != 0) | (as_double(7) != 0) << 1 | (f.a + f.b + f.c + f.d != 0) << 2;
  __asm__ volatile("mov x0, %0; mov x8, 93; svc 0" :: "r"(wrong) : "x0", "x8");
}`;

async function run(folder: string, script: string): Promise<string> {
  const root = await unpack("bookworm", PACKAGES);
  const env = { PATH: `${root}/usr/bin:${process.env.PATH}`, LD_LIBRARY_PATH: `${root}/usr/lib/x86_64-linux-gnu` };
  return (await execute("sh", ["-ec", script], { cwd: folder, env })).trim();
}

const exitCodeWith = (body: string, level: string) =>
  inScratchFolder(async (folder) => {
    await writeFile(join(folder, "idle.c"), `${RETURN_ZERO}\nzero idle(void) { ${body}; }`);
    await writeFile(join(folder, "caller.c"), CALLER);
    return run(
      folder,
      `for name in idle caller; do
         aarch64-linux-gnu-gcc-12 ${level} -S $name.c
         aarch64-linux-gnu-as $name.s -o $name.o
       done
       aarch64-linux-gnu-ld idle.o caller.o -o program
       qemu-aarch64-static program && echo 0 || echo $?`,
    );
  });

test.for(["-O0", "-O2"])("the library that does nothing returns zero in every register at %s", async (level) => {
  expect(await exitCodeWith("RETURN_ZERO", level)).toBe("0");
  expect(await exitCodeWith("return (zero){0, 0}", level), "what serves on x86-64 leaves the floats").toBe("6");
});

test("an emulator runs the program that asks an engine whether it has one", () =>
  inScratchFolder(async (folder) => {
    await writeFile(join(folder, "probe"), programThatExits(), { mode: 0o755 });
    expect(await run(folder, "qemu-x86_64-static probe; echo $?")).toBe("0");
  }));
