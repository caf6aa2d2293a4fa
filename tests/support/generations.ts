/** Three small corpora: one with a cando2 of each generation, and one with none. */
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { pack } from "tar-stream";
import { ROOT } from "./bench.ts";
import { writeTree } from "./folders.ts";
import { executable, library, prints, type Tree, under } from "./programs.ts";

const copyOf = (folder: string, ...paths: string[]): Tree =>
  Object.fromEntries(paths.map((path) => [path, readFileSync(join(ROOT, folder, path))]));
const matches = (pattern: string) => ({ stdout: { pattern, is_regex: true } });

/** A member whose name ends in a slash is a folder. */
export async function archive(members: Record<string, string>): Promise<Buffer> {
  const tar = pack();
  for (const [name, content] of Object.entries(members)) {
    if (name.endsWith("/")) tar.entry({ name, type: "directory", mode: 0o755 });
    else tar.entry({ name, mode: 0o644 }, content);
  }
  tar.finalize();
  return gzipSync(await buffer(tar));
}

/** Halves a number, in a field and in an array, and prints $UNIT and a line of its input. */
const halver = (stdout: object): Tree =>
  library(
    `#include <stdio.h>
#include <stdlib.h>
double halve(double x, double *copy) {
  char line[32];
  printf("unit %s, note %s", getenv("UNIT"), fgets(line, sizeof line, stdin));
  return *copy = x / 2;
}`,
    `harness! {
    state: { x: f64, copy: [f64; 1], returns: f64 },
    library: "Half-2", symbol: "halve",
    signature: unsafe extern "C" fn(f64, *mut f64) -> f64,
    fn run(&mut self) { self.returns = unsafe { (*SYMBOL)(self.x, self.copy.as_mut_ptr()) }; }
}`,
    [
      {
        env: { UNIT: "kg" },
        stdin: "dry\n",
        lib_state_in: { x: 3, copy: [0], returns: 0 },
        lib_state_out: { copy: [1.5], returns: 1.5 },
        ...stdout,
      },
    ],
  );

/** Its vectors pass only by the rules that the pattern was written for. */
const greeter = (pattern: string): Tree =>
  executable('#include <stdio.h>\n#include <stdlib.h>\nint main(void) { printf("> %s 42\\r\\n", getenv("WHO")); }', [
    { env: { WHO: "Zoë" }, ...matches(pattern) },
  ]);

/** Moves in.txt to out/moved.txt, as an executable or as a library. */
const MOVE =
  '#include <stdio.h>\n#include <sys/stat.h>\nint NAME(void) { mkdir("out", 0777); return rename("in.txt", "out/moved.txt"); }';
async function moveVectors(vector: object): Promise<Tree> {
  const folder = async (cwd: string, setup: string) => ({
    "cando_vector.json": JSON.stringify(vector),
    setup: `#!/bin/sh\n${setup}\n`,
    "resources/deep/given.txt": "cargo\n",
    "file_changes.tar.gz": await archive({
      [`${cwd}/out/`]: "",
      [`${cwd}/out/moved.txt`]: "cargo\n",
      ".cando/deletions.txt": `/${cwd}/in.txt\n`,
    }),
  });
  const copy = 'cp "$TEST_RESOURCES/deep/given.txt"';
  const elsewhere = `mkdir /tmp/own && ${copy} /tmp/own/in.txt && echo /tmp/own > "$WORKING_DIR_FILE"`;
  return {
    ...under("test_vectors/default_folder", await folder("tmp/runtime", `${copy} "$DEFAULT_RUN_DIR/in.txt"`)),
    ...under("test_vectors/own_folder", await folder("tmp/own", elsewhere)),
  };
}

async function newer(): Promise<Tree> {
  const mover = `harness! {
    state: { returns: c_int }, library: "mover", symbol: "shift", signature: extern "C" fn() -> c_int,
    fn run(&mut self) { self.returns = (*SYMBOL)(); }
}`;
  const standIn = ["Cargo.toml", "src/lib.rs", "src/cli.rs", "src/vector.rs"];
  return {
    "Cargo.toml": '[workspace]\nresolver = "3"\nmembers = ["Tests/*/*_lib/runner"]\nexclude = ["tools/cando2"]\n',
    ...under("tools/cando2", copyOf("tests/fixtures/newer-cando2-stand-in", ...standIn)),
    ...under("tools/cando2", copyOf("images", "Cargo.lock")),
    ...under("Tests/newer/half_lib", halver(matches("kg, note [[:alpha:]]+"))),
    ...under("Tests/newer/greeter", greeter(String.raw`\p{Lu}\pL+ \d+\r\n\z`)),
    ...under("Tests/newer/mover", { ...executable(MOVE.replace("NAME", "main"), []), ...(await moveVectors({})) }),
    ...under("Tests/newer/mover_lib", {
      ...library(MOVE.replace("NAME", "shift"), mover, []),
      ...(await moveVectors({ lib_state_in: { returns: 9 }, lib_state_out: { returns: 0 } })),
    }),
  };
}

/** Our own cando2 has the older command line, so a copy of it serves as the corpus's. */
function older(): Tree {
  const manifest = `[package]
name = "_001_half_runner"
version = "0.1.0"
edition.workspace = true
[dependencies]
cando2.workspace = true
serde = "1"
digits = { package = "itoa", version = "1" }
runner-kit = { path = "../../../../tools/kit" }
`;
  const half = halver(prints("unit kg, note dry\n"));
  const uses = `const _: () = assert!(size_of::<digits::Buffer>() > runner_kit::ZERO);\nuse serde::de::IgnoredAny;\n`;
  return {
    "Cargo.toml": `[workspace]
resolver = "3"
members = ["Tests/*/*_lib/runner", "tools/*"]
package.edition = "2024"
dependencies.cando2 = { path = "tools/cando2" }
`,
    ...copyOf("images", "Cargo.lock"),
    ...under("tools/cando2", copyOf("images/cando2", "Cargo.toml", "src/lib.rs", "src/conduct.rs", "src/utils.rs")),
    "tools/kit/Cargo.toml": '[package]\nname = "runner-kit"\nversion = "0.1.0"\nedition.workspace = true\n',
    "tools/kit/src/lib.rs": "pub const ZERO: usize = 0;\n",
    ...under("Tests/older/half_lib", {
      ...half,
      "runner/Cargo.toml": manifest,
      "runner/src/main.rs": `${half["runner/src/main.rs"]}${uses}`,
    }),
    ...under("Tests/older/greeter", greeter(String.raw`> (?P<who>\w+) \d+\n\Z`)),
  };
}

/** A CMake project of two shared libraries, whose preset decides what the C does. */
function scaler(factor: number): Tree {
  const base = { CMAKE_C_COMPILER: "clang", FACTOR: "1", CMAKE_C_FLAGS: "-I${sourceDir}/test_case/include" };
  const configurePresets = [
    { name: "base", hidden: true, cacheVariables: base },
    { name: "test", inherits: "base", cacheVariables: { FACTOR: String(factor) } },
  ];
  const { "test_case/src/lib.c": _, ...rest } = library(
    "",
    `use cando2::utils::util;
lib_fn! { name: shout, library: LIBRARY, symbol: b"shout", signature: unsafe extern "C" fn(*mut c_char), }
harness! {
    state: { items: Vec<c_int>, name: Option<CString>, was_null: bool },
    library: &*CANDIDATE_NAME, symbol: "scale",
    signature: unsafe extern "C" fn(*mut c_int, usize) -> bool,
    fn run(&mut self) {
        self.was_null = unsafe { (*SYMBOL)(util::vec_as_mut_ptr(&mut self.items), self.items.len()) };
        let name = util::cstr_as_mut_ptr(self.name.take());
        unsafe { shout()(name) };
        self.name = util::ptr_to_cstr(name);
    }
}`,
    [
      {
        lib_state_in: { items: [1, 5], name: "ann", was_null: true },
        lib_state_out: { items: [factor, 5 * factor], name: "Ann", was_null: false },
      },
      { lib_state_in: { items: [], name: null, was_null: false }, lib_state_out: { was_null: true } },
    ],
  );
  return {
    ...rest,
    "CMakePresets.json": JSON.stringify({ version: 3, configurePresets }),
    "CMakeLists.txt": "cmake_minimum_required(VERSION 3.20)\nproject(outer C)\nadd_subdirectory(test_case)\n",
  };
}

const SCALER_SOURCE: Tree = {
  // As in the public corpus, the library is named after the program's folder.
  "CMakeLists.txt": `cmake_path(GET CMAKE_CURRENT_SOURCE_DIR PARENT_PATH program)
cmake_path(GET program FILENAME name)
add_subdirectory(core)
add_library(\${name} SHARED scale.c)
target_link_libraries(\${name} core)
`,
  "core/CMakeLists.txt": `add_library(core SHARED core.c)
set_target_properties(core PROPERTIES VERSION 1.2 SOVERSION 1)
target_compile_definitions(core PRIVATE FACTOR=\${FACTOR})
`,
  "core/core.c": "int factor(void) { return FACTOR; }\n",
  "include/core.h": "int factor(void);\n",
  "scale.c": `#include <core.h>
_Bool scale(int *items, unsigned long count) { while (count--) items[count] *= factor(); return !items; }
void shout(char *name) { if (name) *name -= 32; }
`,
};

export async function writeGenerations(root: string): Promise<string> {
  writeTree(root, {
    ...under("a", await newer()),
    ...under("b", older()),
    ...under("c/bundled/twice_lib", { ...scaler(2), ...under("test_case", SCALER_SOURCE) }),
    ...under("c/bundled/thrice_lib", scaler(3)),
  });
  symlinkSync("../twice_lib/test_case", join(root, "c/bundled/thrice_lib/test_case"));
  return root;
}
