// Written by a model in the manner of C2Rust, as an example. Not real C2Rust output.
use ::libc;
#[derive(Copy, Clone)]
#[repr(C)]
pub struct stack {
    pub items: [libc::c_longlong; 8],
    pub depth: libc::c_int,
}
#[no_mangle]
pub unsafe extern "C" fn stack_push(
    mut stack: *mut stack,
    mut value: libc::c_longlong,
) -> libc::c_int {
    if (*stack).depth == 8 as libc::c_int {
        return 0 as libc::c_int;
    }
    let fresh0 = (*stack).depth;
    (*stack).depth = (*stack).depth + 1;
    (*stack).items[fresh0 as usize] = value;
    return 1 as libc::c_int;
}
#[no_mangle]
pub unsafe extern "C" fn stack_pop(
    mut stack: *mut stack,
    mut value: *mut libc::c_longlong,
) -> libc::c_int {
    if (*stack).depth == 0 as libc::c_int {
        return 0 as libc::c_int;
    }
    (*stack).depth -= 1;
    *value = (*stack).items[(*stack).depth as usize];
    return 1 as libc::c_int;
}
