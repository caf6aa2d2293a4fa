// Written by a model in the manner of C2Rust, as an example. Not real C2Rust output.
use ::libc;
#[no_mangle]
pub unsafe extern "C" fn next_stop(mut column: libc::c_ulong) -> libc::c_ulong {
    return column
        .wrapping_div(4 as libc::c_int as libc::c_ulong)
        .wrapping_add(1 as libc::c_int as libc::c_ulong)
        .wrapping_mul(4 as libc::c_int as libc::c_ulong);
}
