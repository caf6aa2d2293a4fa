/** Small programs, as file trees for `writeTree`, and translations of them. */

export type Tree = Record<string, string | Buffer>;

export const under = (folder: string, tree: Tree): Tree =>
  Object.fromEntries(Object.entries(tree).map(([path, content]) => [`${folder}/${path}`, content]));

/** A vector given as a string is written as it is, which keeps 64-bit integers whole. */
function vectorFiles(vectors: (object | string)[]): Tree {
  const text = (vector: object | string) => (typeof vector === "string" ? vector : JSON.stringify(vector));
  return Object.fromEntries(vectors.map((vector, index) => [`test_vectors/${index + 1}.json`, text(vector)]));
}

export function executable(c: string, vectors: (object | string)[]): Tree {
  return { "test_case/src/main.c": c, ...vectorFiles(vectors) };
}

/** `runner` is the text of its main.rs after `use cando2::*;`. */
export function library(c: string, runner: string, vectors: (object | string)[]): Tree {
  return {
    "test_case/src/lib.c": c,
    "runner/Cargo.toml": `[package]\nname = "runner"\nversion = "0.1.0"\nedition = "2024"\n[dependencies]\ncando2 = { path = "../../../../tools/cando2" }\n`,
    "runner/src/main.rs": `use cando2::*;\n${runner}\n`,
    ...vectorFiles(vectors),
  };
}

export const prints = (pattern: string) => ({ stdout: { pattern } });
export const reply = (code: string): string => `Here it is.\n\n\`\`\`rust\n${code}\n\`\`\`\n`;

/** Prints twice its argument. `mark` lands in the source, so that a stand-in provider can tell programs apart. */
export const doubler = (mark = "doubler"): Tree =>
  executable(
    `/* ${mark} */\n#include <stdio.h>\n#include <stdlib.h>\nint main(int argc, char **argv) { if (argc > 1) printf("%lld\\n", 2LL * atoi(argv[1])); return 0; }\n`,
    [
      { argv: [2], ...prints("4\n") },
      { argv: ["21"], ...prints("42\n") },
      { argv: ["-5"], ...prints("-10\n") },
    ],
  );
const doublerIn = (expression: string) => `fn main() {
    let n: i64 = std::env::args().nth(1).unwrap().parse().unwrap();
    println!("{}", ${expression});
}`;
export const DOUBLER = { right: doublerIn("2 * n"), wrong: doublerIn("n * n"), broken: doublerIn("2 * m") };

/** Adds to a 64-bit total through a pointer. Its folder must be named `add_lib`. */
export const adder = (): Tree =>
  library(
    "#include <stdint.h>\nint add(uint64_t *total, uint32_t step) { *total += step; return step == 0; }\n",
    `harness! {
    state: { total: u64, step: u32, returns: c_int },
    signature: unsafe extern "C" fn(*mut u64, u32) -> c_int,
    fn run(&mut self) { self.returns = unsafe { (*SYMBOL)(&raw mut self.total, self.step) }; }
}`,
    [
      '{"lib_state_in":{"total":9007199254740992,"step":1,"returns":7},"lib_state_out":{"total":9007199254740993,"returns":0}}',
      '{"lib_state_in":{"total":5,"step":0,"returns":7},"lib_state_out":{"total":5,"returns":1}}',
      '{"lib_state_in":{"total":0,"step":0,"returns":0},"has_ub":"for the count of skipped vectors"}',
    ],
  );
export const adderIn = (body: string) => `#[no_mangle]
pub extern "C" fn add(total: &mut u64, step: u32) -> i32 {
    ${body}
    i32::from(step == 0)
}`;
export const ADDER = {
  right: adderIn("*total = total.wrapping_add(u64::from(step));"),
  wrong: adderIn("*total = (*total as f64 + f64::from(step)) as u64;"),
};

interface DropInParts {
  /** `libNAME.so.1` is made of `NAME.c`, which like each client may include `NAME.h`. */
  name: string;
  header: string;
  c: string;
  functions: string[];
  data?: string[];
  /** Each one's C by its name. One that defines `LLVMFuzzerTestOneInput` is a fuzz target. */
  clients: Record<string, string>;
  /** Each names its `client`. */
  vectors: object[];
}

const TWICE_PARTS: DropInParts = {
  name: "twice",
  header: "extern int twice_calls;\nint twice(int n);\nint half(int n);\n",
  c: '#include "twice.h"\nint twice_calls;\nint twice(int n) {\n  twice_calls++;\n  return 2 * n;\n}\nint half(int n) {\n  return n / 2;\n}\n',
  functions: ["half", "twice"],
  data: ["twice_calls"],
  clients: {
    print: `#include <stdio.h>\n#include <stdlib.h>\n#include "twice.h"\nint main(int argc, char **argv) { if (argc > 1) printf("%d\\n", twice(atoi(argv[1]) % 1000)); return 0; }\n`,
    test: '#include "twice.h"\nint main(void) { return twice(4) != 8 || twice_calls != 1; }\n',
  },
  vectors: [
    { client: "print", argv: ["21"], ...prints("42\n") },
    { client: "print", argv: ["-5"], ...prints("-10\n") },
    { client: "test" },
  ],
};

/** A drop-in library, as `bench add` would write it. By default `libtwice`, whose `half` no client calls. */
export function dropIn(parts: Partial<DropInParts> = {}): Tree {
  const { name, header, c, functions, data = [], clients, vectors } = { ...TWICE_PARTS, ...parts };
  const soname = `lib${name}.so.1`;
  const names = Object.keys(clients);
  const recipe = (sources: string[], links: object[]) => ({
    system: "make",
    sources: [...sources, `${name}.h`],
    inputs: [],
    generated: [],
    folders: [],
    units: sources.map((source) => ({ folder: "test_case", source, flags: ["-I."] })),
    links: links.map((link) => ({ folder: "test_case", ...link })),
  });
  const described = {
    name,
    soname,
    symbols: [
      ...functions.map((symbol) => ({ name: symbol, kind: "function" })),
      ...data.map((symbol) => ({ name: symbol, kind: "data" })),
    ],
    headers: [`test_case/${name}.h`],
    setAside: [],
    clients: Object.entries(clients).map(([client, code]) => ({
      name: client,
      isFuzzTarget: code.includes("LLVMFuzzerTestOneInput") || undefined,
    })),
    recipe: recipe(
      names.map((client) => `tests/${client}.c`),
      names.map((output, unit) => ({ output, args: [unit] })),
    ),
  };
  return {
    [`test_case/${name}.h`]: header,
    [`test_case/${name}.c`]: c,
    ...Object.fromEntries(Object.entries(clients).map(([client, code]) => [`test_case/tests/${client}.c`, code])),
    "build.json": JSON.stringify({ recipe: recipe([`${name}.c`], [{ output: soname, args: ["-shared", 0] }]) }),
    "library.json": JSON.stringify(described),
    ...vectorFiles(vectors),
  };
}
export const twiceIn = (body: string) => `use std::sync::atomic::{AtomicI32, Ordering};
#[no_mangle]
#[allow(non_upper_case_globals)]
pub static twice_calls: AtomicI32 = AtomicI32::new(0);
#[no_mangle]
pub extern "C" fn twice(n: i32) -> i32 {
    twice_calls.fetch_add(1, Ordering::Relaxed);
    ${body}
}
#[no_mangle]
pub extern "C" fn half(n: i32) -> i32 {
    n / 2
}`;
export const TWICE = {
  right: twiceIn("n.wrapping_mul(2)"),
  wrong: twiceIn("n.wrapping_mul(n)"),
  incomplete: twiceIn("n.wrapping_mul(2)").replace("fn half", "fn halve"),
};
