//! The runner that ../tests/runner.rs starts. It loads ./build-ninja/libadd.so, so that each test can bring its own.

use cando2::*;

state_member! {
    pub struct Pair { a: c_int, b: c_int }
}

harness! {
    state: { pair: Pair, r#return: c_int },
    signature: unsafe extern "C" fn(Pair) -> c_int,

    fn run(&mut self) {
        // SAFETY: the tests' library has no initialisers, and `add` has this signature.
        self.r#return = unsafe {
            let library = conduct::library(Path::new("."), "add");
            conduct::symbol::<unsafe extern "C" fn(Pair) -> c_int>(&library, b"add")(self.pair.clone())
        };
    }
}
