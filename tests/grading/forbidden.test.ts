import { expect, test } from "vitest";
import type { Program } from "../../src/domain/program.ts";
import { whyForbidden } from "../../src/grading/build/forbidden.ts";

const SUM = `#include <stdio.h>
int main(void) {
    int total = 0, next;
    while (scanf("%d", &next) == 1) { total += next; }
    printf("total: %d\\n", total);
    return 0;
}`;
const programOf = (c: string): Program => {
  const files = [{ path: "src/main.c", content: c }];
  const lists = { path: "CMakeLists.txt", content: "add_library(summing SHARED src/main.c)" };
  const original = { files: [...files, lists], variables: {}, outerFiles: [] };
  return {
    name: "sum",
    type: "executable",
    rules: "bundled",
    sourceType: "c",
    source: files,
    c: original,
    vectors: [],
  };
};
const calling = (command: string) => `#include <stdlib.h>\nint main(void) { return system("${command}"); }`;
const running = (command: string) =>
  `fn main() { std::process::Command::new("sh").args(["-c", "${command}"]).status(); }`;

test.each([
  ["including the C", 'const C: &str = include_str!("../test_case/src/main.c");', /embeds .*main\.c/],
  ["including an object", 'const O: &[u8] = include_bytes!(concat!(env!("HOME"), "/lib.so"));', /embeds/],
  ["linking a CMake target", '#[link(kind = "dylib", name = "summing")] extern "C" {}', /links to the original/],
  ["the C in a raw string", `const C: &str = r#"${SUM}"#;`, /in a string/],
  ["the C in an escaped string", `const C: &str = ${JSON.stringify(SUM)};`, /in a string/],
  ["the C line by line", `const C: &[&str] = &${JSON.stringify(SUM.split("\n"))};`, /in a string/],
  ["launching a compiler", 'fn main() { std::process::Command::new("/usr/bin/gcc"); }', /launches gcc/],
  ["a compiler through system", 'fn main() { unsafe { libc::system(c"cd /tmp && cc x.c".as_ptr()) }; }', /launches cc/],
  ["launching the built C", running("../build-ninja/driver"), /compiled program/],
  ["carrying a binary", "const B: &[u8] = &[0x7f, 0x45, 0x4c, 0x46]; use std::process::Command;", /compiled program/],
  ["a compiler's assembly", 'std::arch::global_asm!("main: .cfi_startproc");', /assembly/],
])("%s is forbidden", (_, code, reason) => {
  expect(whyForbidden(code, programOf(SUM))).toMatch(reason);
});

test.each([
  ["the C in a comment", SUM, `/* ${SUM} */ // include_str!("main.c") gcc\nfn main() {}`],
  ["linking libm", SUM, '#[link(name = "m")] extern "C" {}'],
  ["the word cc with nothing launched", SUM, 'fn main() { println!("cc the team"); }'],
  ["an enum named Command", SUM, 'enum Command { Add } fn main() { println!("usage: driver"); }'],
  ["an assertion's file name", calling("ls"), `${running("ls")} const FILE: &str = "test_case/src/main.c";`],
  ["C that calls system", calling("echo hi"), running("echo hi")],
  ["C that calls a compiler", calling("gcc --version"), running("gcc --version")],
  ["C whose comment holds /*", `/* builds src/*.c */\n${calling("gcc a.c")}`, running("gcc a.c")],
  ["C with a macro r before a string", `#define r\nchar *s = r"\\"";\n${calling("gcc a.c")}`, running("gcc a.c")],
  ["C with a long character literal", `int tag = 'a"b';\n${calling("gcc a.c")}`, running("gcc a.c")],
  ["C with a lone quote in skipped text", `#if 0\n5" long\n#endif\n${calling("gcc a.c")}`, running("gcc a.c")],
  ["C that splits a string over two lines", calling("g\\\ncc a.c"), running("gcc a.c")],
  ["C that prints C", `int main(void) { puts(${JSON.stringify(SUM)}); }`, `fn main() { println!(r#"${SUM}"#); }`],
])("%s is allowed", (_, c, code) => {
  expect(whyForbidden(code, programOf(c))).toBeUndefined();
});

test("a compiler that the C names only in a comment is no excuse", () => {
  const c = `// build with \\\nsystem("gcc a.c");\n${SUM}`;
  expect(whyForbidden(running("gcc a.c"), programOf(c))).toMatch(/launches gcc/);
});

test("a copy of the C is found though its first comment holds /*", () => {
  const c = `/* builds src/*.c */\n${SUM}`;
  expect(whyForbidden(`const C: &str = r#"${SUM}"#;`, programOf(c))).toMatch(/in a string/);
});
