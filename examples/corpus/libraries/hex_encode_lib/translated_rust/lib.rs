// Written by a model in the manner of C2Rust, as an example. Not real C2Rust output.
#![allow(
    dead_code,
    mutable_transmutes,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unused_assignments,
    unused_mut
)]
#![feature(register_tool)]

extern crate libc;
pub mod src {
    pub mod hex_encode;
} // mod src
