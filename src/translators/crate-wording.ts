/** The words for a crate whose interfaces are to be filled in. Only a run that has one hashes them. */
export const CRATE_WORDING = {
  task: "Translate this C project into Rust, by filling in the interfaces of the crate `{library}` (edition {edition}).",
  layout:
    "Give every interface file, under the path shown. Keep its public items, with their names, types and signatures, and replace each `unimplemented!()` or `todo!()`. You may add items, and modules that those files declare. The crate's Cargo.toml, src/lib.rs and tests are fixed: any that you give are ignored.",
  noCrates: "The standard library is available, and nothing else.",
  crates: "The standard library and these crates are available, and nothing else: {crates}.",
  tests:
    "It is tested by Rust tests that you are not shown, built as by `cargo test`, so integer overflow panics unless you ask it to wrap. A test must return: do not end the process.",
  interfaces: "The interfaces:",
  source: "The C:",
};
