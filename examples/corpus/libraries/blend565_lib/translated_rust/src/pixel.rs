// Written by a model in the manner of C2Rust, as an example. Not real C2Rust output.
use ::libc;
pub type __uint16_t = libc::c_ushort;
pub type uint16_t = __uint16_t;
#[derive(Copy, Clone, BitfieldStruct)]
#[repr(C)]
pub struct pixel {
    #[bitfield(name = "blue", ty = "libc::c_uint", bits = "0..=4")]
    #[bitfield(name = "green", ty = "libc::c_uint", bits = "5..=10")]
    #[bitfield(name = "red", ty = "libc::c_uint", bits = "11..=15")]
    pub blue_green_red: [u8; 2],
    #[bitfield(padding)]
    pub c2rust_padding: [u8; 2],
}
#[no_mangle]
pub unsafe extern "C" fn pixel_unpack(mut colour: uint16_t) -> pixel {
    let mut p: pixel = {
        let mut init = pixel {
            blue_green_red: [0; 2],
            c2rust_padding: [0; 2],
        };
        init.set_blue((colour as libc::c_int & 31 as libc::c_int) as libc::c_uint);
        init.set_green(
            (colour as libc::c_int >> 5 as libc::c_int & 63 as libc::c_int) as libc::c_uint,
        );
        init.set_red((colour as libc::c_int >> 11 as libc::c_int) as libc::c_uint);
        init
    };
    return p;
}
#[no_mangle]
pub unsafe extern "C" fn pixel_pack(mut p: pixel) -> uint16_t {
    return ((p.red() as libc::c_int) << 11 as libc::c_int
        | (p.green() as libc::c_int) << 5 as libc::c_int
        | p.blue() as libc::c_int) as uint16_t;
}
