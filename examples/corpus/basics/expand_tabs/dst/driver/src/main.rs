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
#[allow(unused_imports)]
use ::expand_tabs::*;
extern "C" {
    pub type _IO_FILE;
    static mut stdin: *mut FILE;
    static mut stdout: *mut FILE;
    fn getc(__stream: *mut FILE) -> libc::c_int;
    fn putc(__c: libc::c_int, __stream: *mut FILE) -> libc::c_int;
    fn next_stop(column: libc::c_ulong) -> libc::c_ulong;
}
pub type FILE = _IO_FILE;
#[inline]
unsafe extern "C" fn getchar() -> libc::c_int {
    return getc(stdin);
}
#[inline]
unsafe extern "C" fn putchar(mut __c: libc::c_int) -> libc::c_int {
    return putc(__c, stdout);
}
unsafe fn main_0() -> libc::c_int {
    let mut column: libc::c_ulong = 0 as libc::c_int as libc::c_ulong;
    let mut c: libc::c_int = 0;
    loop {
        c = getchar();
        if !(c != -(1 as libc::c_int)) {
            break;
        }
        if c == '\t' as i32 {
            let mut stop: libc::c_ulong = next_stop(column);
            while column < stop {
                putchar(' ' as i32);
                column = column.wrapping_add(1);
            }
        } else {
            putchar(c);
            column = if c == '\n' as i32 {
                0 as libc::c_int as libc::c_ulong
            } else {
                column.wrapping_add(1 as libc::c_int as libc::c_ulong)
            };
        }
    }
    return 0 as libc::c_int;
}
pub fn main() {
    unsafe { ::std::process::exit(main_0() as i32) }
}
