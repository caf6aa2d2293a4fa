//! The interface of tally.h. Each function only converts pointers, and asks of them what the header does.
#![allow(clippy::missing_safety_doc)]

mod counts;

use counts::{Stats, Tally};
use std::ffi::{c_char, c_int, c_void, CStr};

type Visitor =
    unsafe extern "C" fn(word: *const c_char, count: usize, context: *mut c_void) -> c_int;

extern "C" {
    fn strdup(text: *const c_char) -> *mut c_char;
}

#[export_name = "tally_version"]
pub static VERSION: [u8; 6] = *b"1.0.0\0";

#[no_mangle]
pub extern "C" fn tally_new() -> Box<Tally> {
    Box::default()
}

#[no_mangle]
pub extern "C" fn tally_free(_tally: Option<Box<Tally>>) {}

#[no_mangle]
pub unsafe extern "C" fn tally_add(tally: &mut Tally, text: *const u8, length: usize) -> c_int {
    if length != 0 {
        tally.add(std::slice::from_raw_parts(text, length));
    }
    0
}

#[no_mangle]
pub unsafe extern "C" fn tally_count(tally: &Tally, word: *const c_char) -> usize {
    tally.count(CStr::from_ptr(word).to_bytes())
}

#[no_mangle]
pub extern "C" fn tally_get_stats(tally: &Tally) -> Stats {
    tally.stats()
}

#[no_mangle]
pub unsafe extern "C" fn tally_each(tally: &Tally, visit: Visitor, context: *mut c_void) -> c_int {
    for (word, count) in tally.entries() {
        let result = visit(word.as_ptr().cast(), count, context);
        if result != 0 {
            return result;
        }
    }
    0
}

/// The caller frees the text with C's `free`, so C allocates it.
#[no_mangle]
pub unsafe extern "C" fn tally_top(tally: &Tally, most: usize) -> *mut c_char {
    strdup(tally.top(most).as_ptr().cast())
}
