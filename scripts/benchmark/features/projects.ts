/** A C project and its Rust port, for `bench add` and `bench check`: made up at any size, or real. */
import { cpSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { z } from "zod";
import { read } from "../../../tests/support/bench.ts";
import { scratch, writeTree } from "../../../tests/support/folders.ts";

/** A project.json. Its paths are relative to its folder, in which the commands run. */
const Described = z.strictObject({
  c: z.string().default("c"),
  port: z.string().default("port"),
  /** Of both `add` and `check`, such as `["--library", "csv"]`. */
  flags: z.array(z.string()).default([]),
  /** Of both `check` and `cargo build`. */
  cargoFlags: z.array(z.string()).default([]),
  /** The C's own build and tests. */
  own: z.string().default("make && make check"),
  /** The file of the port that gains a line. */
  edited: z.string().default("src/main.rs"),
});
export type Project = z.infer<typeof Described> & { folder: string };

/** In a copy, since the benchmark builds and edits it. */
export function readProject(given: string): Project {
  return { ...Described.parse(JSON.parse(read(given, "project.json"))), folder: copyOf(given) };
}

export function copyOf(folder: string): string {
  const copy = join(scratch(), basename(resolve(folder)));
  cpSync(folder, copy, { recursive: true, preserveTimestamps: true, verbatimSymlinks: true });
  return copy;
}

const FUNCTIONS_PER_FILE = 20;

const stepInC = (n: number) => `unsigned step${n}(const unsigned char *bytes, size_t size, unsigned state) {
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

const stepInRust = (n: number) => `fn step${n}(bytes: &[u8], mut state: u32) -> u32 {
    for (at, &byte) in bytes.iter().enumerate() {
        state = match state.wrapping_add(byte.into()) % ${3 + (n % 5)} {
            0 => state.wrapping_mul(${2 * n + 33}).wrapping_add(byte.into()),
            1 => state ^ (state >> ${1 + (n % 13)}),
            _ => state.wrapping_add(if state % ${n + 7} > 0 { ${n} } else { at as u32 }),
        };
    }
    state
}
`;

/** A tool that prints a digest of its input. Each source file has 200 lines, and brings ten tests. */
export function madeUpProject(files: number): Project {
  const steps = Array.from({ length: files * FUNCTIONS_PER_FILE }, (_, n) => n);
  const sources = Array.from({ length: files }, (_, file) => {
    const own = steps.slice(file * FUNCTIONS_PER_FILE, (file + 1) * FUNCTIONS_PER_FILE);
    return [`c/steps${file}.c`, `#include "steps.h"\n${own.map(stepInC).join("")}`];
  });
  const folder = writeTree(scratch(), {
    ...Object.fromEntries(sources),
    "c/steps.h": `#include <stdio.h>\n${steps.map((n) => `unsigned step${n}(const unsigned char *, size_t, unsigned);\n`).join("")}`,
    "c/digest.c": `#include "steps.h"
int main(void) {
    unsigned char bytes[256];
    size_t size = fread(bytes, 1, sizeof bytes, stdin);
    unsigned state = 1;
${steps.map((n) => `    state = step${n}(bytes, size, state);\n`).join("")}    printf("%u\\n", state);
    return 0;
}
`,
    "c/test.sh": `for n in $(seq ${10 * files}); do seq $n > in && ./digest < in > out && test -s out || exit; done\n`,
    "c/Makefile":
      "CFLAGS = -O2 -g\ndigest: $(patsubst %.c,%.o,$(wildcard *.c))\n\t$(CC) -o $@ $^\ncheck: digest\n\tsh test.sh\n",
    "port/Cargo.toml": '[package]\nname = "digest"\nversion = "0.1.0"\nedition = "2024"\n\n[workspace]\n',
    "port/src/main.rs": `use std::io::Read;
${steps.map(stepInRust).join("")}
fn main() {
    let mut bytes = Vec::new();
    std::io::stdin().take(256).read_to_end(&mut bytes).unwrap();
    let mut state = 1;
${steps.map((n) => `    state = step${n}(&bytes, state);\n`).join("")}    println!("{state}");
}
`,
  });
  return { ...Described.parse({}), folder };
}
