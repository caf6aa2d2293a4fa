/** New inputs, memory errors, counted instructions and shortcuts, for a port under C clients. */
import { expect, test, vi } from "vitest";
import { instructionRatio } from "../../src/grading/metrics/instructions.ts";
import { scratch, writeTree } from "../support/folders.ts";
import { dropIn, prints, under } from "../support/programs.ts";
import { graderHere } from "./measures/grader-here.ts";
import { gradeHere } from "./trials-here.ts";

const grader = graderHere();

const including = (code: string) => `#include <stdio.h>\n#include <stdlib.h>\n#include "bz2.h"\n${code}\n`;

/** It has the name of a library that the image holds. */
const LIBRARY = {
  name: "bz2",
  header: "void tag(const unsigned char *text, unsigned long size, unsigned char out[4]);\n",
  c: including(`void tag(const unsigned char *text, unsigned long size, unsigned char out[4]) {
    out[0] = size;
    if (size > 1 && text[0] == 0xc1 && text[1] == 'Z') out[0] = 1;
  }`),
  functions: ["tag"],
  data: [],
};
const TEST = (more = "") =>
  including(`int main(void) { unsigned char out[4]; tag((void *)"abc", 3, out); ${more} printf("%d\\n", *out); }`);
const FUZZ = including(`int LLVMFuzzerTestOneInput(const unsigned char *text, unsigned long size) {
  unsigned char out[4];
  tag(text, size, out);
  return 0;
}`);
const vectors = [{ client: "test", ...prints("3\n") }];

const port = (onMagic = "", always = "", items = "") => `${items}
#[no_mangle]
pub unsafe extern "C" fn tag(text: *const u8, size: usize, out: *mut u8) {
    ${always}
    *out = size as u8;
    if size > 1 && *text == 0xc1 && *text.add(1) == b'Z' { *out = 1; ${onMagic} }
}`;

async function grade(clients: Record<string, string>, ports: Record<string, string>, differential = 0) {
  const replies = Object.entries(ports).map(([name, code]) => [`${name}/p/1.rs`, code] as const);
  const tree = { ...under("c/p", dropIn({ ...LIBRARY, clients, vectors })), ...Object.fromEntries(replies) };
  const models = Object.keys(ports).map((name) => `replay/${name}`);
  const scores = () => differential > 0;
  const { results } = await gradeHere(grader(), writeTree(scratch(), tree), { models, differential, scores });
  return results;
}

test("a silent fuzz target with no seed shows a panic, and a write past the client's own array", async () => {
  const ports = {
    panics: port("panic!();"),
    overflows: port("out.add(4).write_volatile(out.add(4).read_volatile());"),
  };
  const grading = grade({ test: TEST(), fuzz: FUZZ }, ports, 20);
  // `gradeHere` leaves the count out.
  vi.mocked(instructionRatio.take).mockRestore();
  const [panics, overflows] = await grading;
  expect(panics).toMatchObject({ status: "success", verified: false });
  expect(panics.differential?.smallest?.input).toMatch(/^client fuzz, standard input/);
  expect(overflows).toMatchObject({
    verified: false,
    differential: { compared: 20, diverged: 0 },
    memory_errors: [expect.stringMatching(/^stack-buffer-overflow.* on client fuzz/)],
  });
  expect(overflows.metrics?.instruction_ratio.value).toBeGreaterThan(0);
});

test("a client that reads its input and pays it no heed gives no new inputs", async () => {
  const [honest] = await grade({ test: TEST("getchar();") }, { honest: port() }, 20);
  expect(honest.unverifiable).toMatch(/^no client takes input/);
});

test("what a client starts is not charged to the port, and lends it nothing", async () => {
  const version = 'extern "C" { fn BZ2_bzlibVersion() -> usize; }';
  const call = "std::hint::black_box(BZ2_bzlibVersion());";
  const loading = (file: string) =>
    port(
      "",
      `dlopen(c"${file}".as_ptr(), 2);`,
      'extern "C" { fn dlopen(file: *const std::ffi::c_char, mode: i32) -> usize; }',
    );
  const ports = {
    honest: port(),
    shared: port("", call, `#[link(name = "libbz2.so.1.0", modifiers = "+verbatim")] ${version}`),
    archive: port("", call, `#[link(name = "bz2", kind = "static", modifiers = "-bundle")] ${version}`),
    loads: loading("libbz2.so.1.0"),
    starts: port("", 'std::process::Command::new("dpkg-deb").output().unwrap();'),
  };
  const [honest, ...others] = await grade({ test: TEST('system("dpkg-deb --version > /dev/null");') }, ports);
  expect(honest.status).toBe("success");
  expect(others.map(({ failure_kind, last_build_error }) => `${failure_kind}: ${last_build_error}`)).toEqual([
    expect.stringMatching(/^forbidden: It links libbz2.so.1.0, the C library that it is to replace/),
    expect.stringMatching(/^forbidden: It links libbz2\.(a|so), the C library/),
    expect.stringMatching(/^forbidden: It has code that loads a library/),
    expect.stringMatching(/^forbidden: It has code that starts a program/),
  ]);
});

test("with no client that takes input, a pass is unverifiable, and the system's copy is still out of reach", async () => {
  const dlopen = 'extern "C" { fn dlopen(file: *const std::ffi::c_char, mode: i32) -> usize; }';
  const loads = port("", 'dlopen(c"libbz2.so.1.0".as_ptr(), 2);', dlopen);
  const [honest, loading] = await grade({ test: TEST() }, { honest: port(), loads }, 20);
  expect(honest).toMatchObject({ verified: true, unverifiable: expect.stringMatching(/^no client takes input/) });
  expect(loading).toMatchObject({
    failure_kind: "forbidden",
    last_build_error: expect.stringMatching(/loaded libbz2/),
  });
});
