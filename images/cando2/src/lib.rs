//! Builds the runner of a library program: `harness!` turns a description of one call into a `main` that loads the
//! library, fills a state from a vector, makes the call and compares the result.
//!
//! The command line is the older generation's, for one vector: `RUST_ARTIFACTS=1 runner lib [-d] [-j] -c NAME.json`.

#[doc(hidden)]
pub mod conduct;
pub mod utils;

// Runners write `use cando2::*;` and count on finding all of these.
pub use arbitrary::{self, Arbitrary, Unstructured};
pub use libloading::{Library, Symbol};
pub use serde::{self, Deserialize, Serialize};
pub use serde_json::{from_str, to_string_pretty};
pub use std::ffi::*;
pub use std::path::{Path, PathBuf};
pub use std::sync::{LazyLock, OnceLock};
pub use std::{env, fs::File, io::Write, os::fd::FromRawFd};
pub use utils::util;

/// Gives a struct or enum the C layout and what a field of the state needs.
#[macro_export]
macro_rules! state_member {
    ($($member:item)+) => {$(
        #[derive(Clone, Debug, PartialEq, $crate::Serialize, $crate::Deserialize, $crate::Arbitrary)]
        #[serde(crate = "::cando2::serde")]
        #[repr(C)]
        $member
    )+};
}

/// Defines `unsafe fn NAME()`, which returns a further function of the library.
#[macro_export]
macro_rules! lib_fn {
    (name: $name:ident, library: $library:expr, symbol: $symbol:expr, signature: $signature:ty $(,)?) => {
        unsafe fn $name() -> $signature {
            *unsafe { $crate::conduct::symbol::<$signature>(&$library, $symbol) }
        }
    };
}

/// Defines `State`, `LIBRARY`, `SYMBOL` and `main`. Without `library` and `symbol`, the program's folder names both.
#[macro_export]
macro_rules! harness {
    (state: $fields:tt, signature: $($rest:tt)+) => {
        $crate::harness! {
            state: $fields,
            library: CANDIDATE_NAME,
            symbol: CANDIDATE_SYMBOL_NAME,
            signature: $($rest)+
        }
    };
    (
        state: { $($field:ident: $type:ty),* $(,)? },
        library: $library:expr,
        symbol: $symbol:expr,
        signature: $signature:ty,
        $run:item
    ) => {
        pub static RUNNER_DIR: $crate::LazyLock<$crate::PathBuf> =
            $crate::LazyLock::new(|| env!("CARGO_MANIFEST_DIR").into());
        pub static CANDIDATE_DIR: $crate::LazyLock<$crate::PathBuf> =
            $crate::LazyLock::new(|| RUNNER_DIR.ancestors().nth(1).unwrap_or(&RUNNER_DIR).into());
        pub static CANDIDATE_NAME: $crate::LazyLock<String> =
            $crate::LazyLock::new(|| CANDIDATE_DIR.file_name().unwrap_or_default().to_string_lossy().into());
        pub static CANDIDATE_SYMBOL_NAME: $crate::LazyLock<String> =
            $crate::LazyLock::new(|| CANDIDATE_NAME.strip_suffix("_lib").unwrap_or(&CANDIDATE_NAME).into());
        pub static LIBRARY: $crate::LazyLock<$crate::Library> =
            $crate::LazyLock::new(|| unsafe { $crate::conduct::library(&CANDIDATE_DIR, &$library) });
        pub static SYMBOL: $crate::LazyLock<$crate::Symbol<'static, $signature>> =
            $crate::LazyLock::new(|| unsafe { $crate::conduct::symbol(&LIBRARY, $symbol.as_bytes()) });

        #[derive(Clone, Debug, PartialEq, $crate::Serialize, $crate::Deserialize)]
        #[serde(crate = "::cando2::serde", deny_unknown_fields)]
        pub struct State {
            $($field: $type),*
        }

        impl State {
            $run
        }

        impl $crate::conduct::Harness for State {
            fn call(&mut self) {
                self.run();
            }

            fn field_equals(&self, name: &str, json: &str) -> Result<bool, String> {
                $(if name == stringify!($field).trim_start_matches("r#") {
                    return $crate::conduct::equals(&self.$field, json);
                })*
                Err("the state has no such field".into())
            }
        }

        fn main() -> ::std::process::ExitCode {
            $crate::conduct::conduct::<State>(&CANDIDATE_DIR)
        }
    };
}
