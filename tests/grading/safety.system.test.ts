/** Each figure here is worked out from docs/reference/measures.md, and the comment beside it shows how. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { EDITION } from "../../src/domain/crate.ts";
import type { ProgramType } from "../../src/domain/program.ts";
import { Caps } from "../../src/domain/settings.ts";
import { oneFile } from "../../src/domain/submission.ts";
import { translationUnit } from "../../src/grading/builders/one-file.ts";
import { lintUnit } from "../../src/grading/metrics/clippy.ts";
import { countFindings } from "../../src/grading/metrics/safety.ts";
import { dockerSandbox } from "../../src/sandbox/docker/docker-sandbox.ts";
import type { Box } from "../../src/sandbox/sandbox.ts";

const CAPS = Caps.parse({});
let box: Box;
beforeAll(async () => void (box = { ...(await (await dockerSandbox(() => undefined)).open(CAPS)), caps: CAPS }));
afterAll(() => box.close());

async function measure(type: ProgramType, code: string) {
  const unit = translationUnit(box.paths, type, code);
  const { score, lints } = await lintUnit(box, unit, oneFile(type, code).files);
  return { ...score, safety: lints && (await countFindings(box, EDITION, lints)) };
}

test("comments and strings count for nothing, though the manual's score counts them", async () => {
  const code = `// unsafe { libc::abort() }\nfn main() {\n    println!("{:?}", r#"unsafe { libc::puts(p) }"#);\n}\n`;
  const { safety, idiomaticity } = await measure("executable", code);
  expect(idiomaticity?.unsafe_blocks).toBe(2);
  expect(safety).toEqual({
    unsafety: 0,
    libc_calls: 0,
    naming_warnings: 0,
    rustc_warnings: 0,
    clippy_groups: { complexity: 0, correctness: 0, perf: 0, style: 0, suspicious: 0 },
    max_cognitive_complexity: 1,
    rustfmt_clean: true,
  });
});

const EXPORT = '#[no_mangle] pub unsafe extern "C" fn get(p: *const u8) -> u8';
const READ = "unsafe fn read(p: *const u8) -> u8 { let v = *p; v + 1 }";

test.each<[name: string, type: ProgramType, code: string, unsafety: number]>([
  // The let, the if, and the one in each arm.
  ["a block", "executable", "fn main() { unsafe { let a = *(&1u8 as *const u8); if a > 0 { a } else { 0 } }; }", 4],
  ["an unsafe fn", "library", READ, 2],
  ["a method", "library", `struct S; impl S { ${READ} }`, 2],
  // Two statements, and the keyword of the method with no body.
  ["a trait's methods", "library", `trait T { ${READ} unsafe fn bare(); }`, 3],
  ["an unsafe trait and its impl", "library", "unsafe trait T {} unsafe impl T for u8 {}", 2],
  ["a pointer's type, which runs nothing", "library", 'pub type F = unsafe extern "C" fn(u8);', 1],
  ["a macro's argument", "executable", 'fn main() { println!("{}", unsafe { *(&1u8 as *const u8) }); }', 1],
  ["a macro's body", "library", "macro_rules! at { ($p:expr) => { unsafe { *$p } } }", 1],
  ["an exported function", "library", `${EXPORT} { let v = *p; v + 1 }`, 2],
  ["a block in one", "library", `${EXPORT.replace("unsafe ", "")} { let v = unsafe { *p }; v + 1 }`, 1],
  // The call, and the helper's two.
  ["its helper", "library", `${EXPORT} { read(p) } ${READ}`, 3],
  // The inner item is a statement too.
  ["a helper inside it", "library", `${EXPORT} { ${READ} read(p) }`, 4],
  ["extern without an export", "library", `${EXPORT.replace("#[no_mangle]", "")} { *p }`, 1],
  ["an export from an executable", "executable", `${EXPORT} { *p } fn main() {}`, 1],
  // The statement, and the attribute's keyword.
  ["an unsafe attribute", "library", `${EXPORT.replace("no_mangle", "unsafe(no_mangle)")} { *p }`, 2],
])("unsafe code in %s", async (_, type, code, unsafety) => {
  expect((await measure(type, code)).safety).toMatchObject({ unsafety });
});

test.each([
  ["by path", "", "libc::abs(libc::rand()); 1i32.abs(); let _: libc::c_int = libc::EOF;", 2],
  ["through imports", "use libc::{self as c, abs as size, rand};", "size(rand()); c::rand();", 3],
  ["through a glob", "use libc::*; fn time() {}", "abs(1); time(); drop(Some(1));", 1],
  ["through an extern block", 'extern "C" { fn rand() -> i32; fn abs(n: i32) -> i32; }', "rand();", 1],
  ["in a macro's argument", "", 'println!("{}", libc::rand());', 1],
  ["to a namesake", "fn abs(n: i32) -> i32 { n }", "abs(1); i32::abs(1);", 0],
])("calls into libc %s", async (_, items, body, calls) => {
  const { safety } = await measure("executable", `${items} fn main() { unsafe { ${body} } }`);
  expect(safety?.libc_calls).toBe(calls);
});

const UNTIDY = `struct point;
const limit: usize = 3;
fn Sum(values: &[usize]) -> usize {
    let (mut total, unused) = (0, point);
    for i in 0..values.len() { if values[i] > limit { total += values[i] as usize; } }
    total
}
fn main() { Sum(&[1]); return; }
`;

test.each([
  // Seven warnings cost 3 each.
  ["as written", UNTIDY, 79],
  ["under allow", `#![allow(warnings, clippy::all, clippy::cognitive_complexity)]\n${UNTIDY}`, 79],
  ["under stricter lints", `#![warn(clippy::pedantic, missing_docs)]\n${UNTIDY}`, 79],
  ["hidden from clippy", `#[cfg(clippy)] compile_error!("no");\n${UNTIDY}`, 79],
  ["beside tests", `${UNTIDY}#[cfg(test)] mod t { fn f() { ${"unsafe { libc::abort() }".repeat(9)} } }`, 79],
])("warnings and formatting are the same %s", async (_, code, score) => {
  expect(await measure("executable", code)).toMatchObject({
    idiomaticity: { score },
    safety: {
      // point, limit and Sum; then the unused variable.
      naming_warnings: 3,
      libc_calls: 0,
      rustc_warnings: 4,
      // The range loop and the return; the cast.
      clippy_groups: { style: 2, complexity: 1, correctness: 0, perf: 0, suspicious: 0 },
      // One, and one each for the loop and the if.
      max_cognitive_complexity: 3,
      rustfmt_clean: false,
    },
  });
});
