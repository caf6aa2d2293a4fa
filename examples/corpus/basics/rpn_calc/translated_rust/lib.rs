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
#![feature(extern_types)]

extern crate libc;
pub mod src {
    pub mod stack;
} // mod src
