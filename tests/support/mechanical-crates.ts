/** Programs whose mechanical crates are laid out as C2Rust and CRAT do it. A model wrote them, not those tools. */
import { adder, ADDER, doubler, DOUBLER, type Tree, under } from "./programs.ts";

const manifest = (name: string, rest: string) =>
  `[package]\nname = "${name}"\nversion = "0.0.0"\nedition = "2021"\n\n${rest}\n`;
const withCrate = (name: string, crate: Tree, program = doubler()) =>
  under(name, { ...program, ...under("translated_rust", crate) });

const TWICE = "pub fn twice(n: i64) -> i64 {\n    return unsafe { n.unchecked_mul(2) };\n}\n";

export const MECHANICAL_CRATES: Tree = {
  ...withCrate("broken", { "src/main.rs": `#![feature(c_variadic)] ${DOUBLER.broken}` }),
  ...withCrate("wrong", { "src/main.rs": DOUBLER.wrong }),
  // Later versions of the crate lack this function.
  ...withCrate("asks_for_a_version", {
    "Cargo.toml": manifest("old", '[[bin]]\nname = "main"\npath = "start.rs"\n\n[dependencies]\nitoa = "0.4"'),
    "start.rs": DOUBLER.right.replace(
      'println!("{}", 2 * n);',
      "itoa::write(std::io::stdout(), 2 * n).unwrap(); println!();",
    ),
  }),
  ...withCrate("copied", {
    "Cargo.toml": manifest("copied", '[lib]\npath = "lib.rs"\n\n[dependencies]\nsums = { path = "crates/sums" }'),
    "lib.rs": TWICE,
    "src/main.rs": DOUBLER.right.replace("2 * n", "sums::twice(n)"),
    "crates/sums/Cargo.toml": manifest("sums", '[lib]\npath = "lib.rs"\ncrate-type = ["cdylib", "lib"]'),
    "crates/sums/lib.rs": TWICE,
  }),
  // It loads only if the missing function is looked up when it is called.
  ...withCrate(
    "add_lib",
    {
      "Cargo.toml": manifest("lazy", '[lib]\npath = "lib.rs"\ncrate-type = ["staticlib", "rlib"]'),
      ".cargo/config.toml": '[build]\nrustflags = ["-Z", "plt=yes", "-C", "link-arg=-Wl,-z,lazy"]\n',
      "lib.rs": `${ADDER.right}
extern "C" { fn absent() -> i32; }
#[no_mangle] pub unsafe extern "C" fn unused() -> i32 { absent() + 1 }`,
    },
    adder(),
  ),
  ...withCrate("variadic", {
    "src/main.rs": `#![feature(c_variadic)]
unsafe extern "C" fn say(_: i32, rest: ...) { let _copy: core::ffi::VaListImpl = rest.clone(); }
${DOUBLER.right}`,
  }),
};
