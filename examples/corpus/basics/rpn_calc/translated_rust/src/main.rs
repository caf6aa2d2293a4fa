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
use ::rpn_calc::*;
extern "C" {
    pub type _IO_FILE;
    static mut stderr: *mut FILE;
    fn __errno_location() -> *mut libc::c_int;
    fn fprintf(_: *mut FILE, _: *const libc::c_char, _: ...) -> libc::c_int;
    fn printf(_: *const libc::c_char, _: ...) -> libc::c_int;
    fn strtoll(
        _: *const libc::c_char,
        _: *mut *mut libc::c_char,
        _: libc::c_int,
    ) -> libc::c_longlong;
    fn strchr(_: *const libc::c_char, _: libc::c_int) -> *mut libc::c_char;
    fn strlen(_: *const libc::c_char) -> libc::c_ulong;
    fn stack_push(stack: *mut stack, value: libc::c_longlong) -> libc::c_int;
    fn stack_pop(stack: *mut stack, value: *mut libc::c_longlong) -> libc::c_int;
}
pub type FILE = _IO_FILE;
#[derive(Copy, Clone)]
#[repr(C)]
pub struct stack {
    pub items: [libc::c_longlong; 8],
    pub depth: libc::c_int,
}
unsafe extern "C" fn fail(
    mut position: libc::c_int,
    mut message: *const libc::c_char,
) -> libc::c_int {
    fprintf(
        stderr,
        b"token %d: %s\n\0" as *const u8 as *const libc::c_char,
        position,
        message,
    );
    return 1 as libc::c_int;
}
unsafe fn main_0(mut argc: libc::c_int, mut argv: *mut *mut libc::c_char) -> libc::c_int {
    let mut stack: stack = {
        let mut init = stack {
            items: [0 as libc::c_int as libc::c_longlong, 0, 0, 0, 0, 0, 0, 0],
            depth: 0 as libc::c_int,
        };
        init
    };
    if argc < 2 as libc::c_int {
        fprintf(
            stderr,
            b"usage: %s TOKEN...\n\0" as *const u8 as *const libc::c_char,
            *argv.offset(0 as libc::c_int as isize),
        );
        return 2 as libc::c_int;
    }
    let mut i: libc::c_int = 1 as libc::c_int;
    while i < argc {
        let mut token: *const libc::c_char = *argv.offset(i as isize);
        let mut a: libc::c_longlong = 0;
        let mut b: libc::c_longlong = 0;
        let mut value: libc::c_longlong = 0;
        let mut end: *mut libc::c_char = 0 as *mut libc::c_char;
        if strlen(token) == 1 as libc::c_int as libc::c_ulong
            && !(strchr(
                b"+-x/\0" as *const u8 as *const libc::c_char,
                *token.offset(0 as libc::c_int as isize) as libc::c_int,
            ))
            .is_null()
        {
            if stack_pop(&mut stack, &mut b) == 0 || stack_pop(&mut stack, &mut a) == 0 {
                return fail(i, b"stack underflow\0" as *const u8 as *const libc::c_char);
            }
            if *token.offset(0 as libc::c_int as isize) as libc::c_int == '/' as i32
                && b == 0 as libc::c_int as libc::c_longlong
            {
                return fail(i, b"division by zero\0" as *const u8 as *const libc::c_char);
            }
            match *token.offset(0 as libc::c_int as isize) as libc::c_int {
                43 => {
                    value = (a as libc::c_ulonglong).wrapping_add(b as libc::c_ulonglong)
                        as libc::c_longlong;
                }
                45 => {
                    value = (a as libc::c_ulonglong).wrapping_sub(b as libc::c_ulonglong)
                        as libc::c_longlong;
                }
                120 => {
                    value = (a as libc::c_ulonglong).wrapping_mul(b as libc::c_ulonglong)
                        as libc::c_longlong;
                }
                _ => {
                    value = a / b;
                }
            }
        } else {
            *__errno_location() = 0 as libc::c_int;
            value = strtoll(token, &mut end, 10 as libc::c_int);
            if *__errno_location() != 0 as libc::c_int
                || end == token as *mut libc::c_char
                || *end as libc::c_int != '\0' as i32
            {
                return fail(i, b"not a number\0" as *const u8 as *const libc::c_char);
            }
        }
        if stack_push(&mut stack, value) == 0 {
            return fail(i, b"stack overflow\0" as *const u8 as *const libc::c_char);
        }
        i += 1;
    }
    printf(
        b"%lld\n\0" as *const u8 as *const libc::c_char,
        stack.items[(stack.depth - 1 as libc::c_int) as usize],
    );
    return 0 as libc::c_int;
}
pub fn main() {
    let mut args: Vec<*mut libc::c_char> = Vec::new();
    for arg in ::std::env::args() {
        args.push(
            (::std::ffi::CString::new(arg))
                .expect("Failed to convert argument into CString.")
                .into_raw(),
        );
    }
    args.push(::core::ptr::null_mut());
    unsafe {
        ::std::process::exit(main_0(
            (args.len() - 1) as libc::c_int,
            args.as_mut_ptr() as *mut *mut libc::c_char,
        ) as i32)
    }
}
