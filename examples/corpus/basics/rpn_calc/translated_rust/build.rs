// Written by a model in the manner of C2Rust, as an example. Not real C2Rust output.
fn main() {
    // add unix dependencies below
    // println!("cargo:rustc-flags=-l readline");
}
