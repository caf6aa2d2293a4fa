//! Names the crate that is compiled into the image for every translation of one file: `libc`.
