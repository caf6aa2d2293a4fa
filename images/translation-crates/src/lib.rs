//! Names the crates that are compiled into the image: `libc` for every translation, and `c2rust-bitfields` for
//! mechanical ones.
