// Written by a model in the manner of C2Rust, as an example. Not real C2Rust output.
use ::libc;
pub type size_t = libc::c_ulong;
pub type __uint8_t = libc::c_uchar;
pub type uint8_t = __uint8_t;
#[no_mangle]
pub unsafe extern "C" fn hex_encode(
    mut out: *mut uint8_t,
    mut out_size: size_t,
    mut in_0: *const uint8_t,
    mut in_size: size_t,
) -> libc::c_long {
    static mut digits: [libc::c_char; 17] =
        unsafe { *::core::mem::transmute::<&[u8; 17], &[libc::c_char; 17]>(b"0123456789abcdef\0") };
    if out_size == 0 as libc::c_int as libc::c_ulong
        || in_size
            > out_size
                .wrapping_sub(1 as libc::c_int as libc::c_ulong)
                .wrapping_div(2 as libc::c_int as libc::c_ulong)
    {
        return -(1 as libc::c_int) as libc::c_long;
    }
    let mut i: size_t = 0 as libc::c_int as size_t;
    while i < in_size {
        *out.offset((2 as libc::c_int as libc::c_ulong).wrapping_mul(i) as isize) = digits
            [(*in_0.offset(i as isize) as libc::c_int >> 4 as libc::c_int) as usize]
            as uint8_t;
        *out.offset(
            (2 as libc::c_int as libc::c_ulong)
                .wrapping_mul(i)
                .wrapping_add(1 as libc::c_int as libc::c_ulong) as isize,
        ) = digits[(*in_0.offset(i as isize) as libc::c_int & 15 as libc::c_int) as usize]
            as uint8_t;
        i = i.wrapping_add(1);
    }
    *out.offset((2 as libc::c_int as libc::c_ulong).wrapping_mul(in_size) as isize) =
        0 as libc::c_int as uint8_t;
    return (2 as libc::c_int as libc::c_ulong).wrapping_mul(in_size) as libc::c_long;
}
