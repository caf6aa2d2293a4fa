// Written by a model in the manner of C2Rust, as an example. Not real C2Rust output.
use ::libc;
extern "C" {
    fn pixel_unpack(colour: uint16_t) -> pixel;
    fn pixel_pack(p: pixel) -> uint16_t;
}
pub type __uint8_t = libc::c_uchar;
pub type uint8_t = __uint8_t;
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
unsafe extern "C" fn mix(
    mut back: libc::c_uint,
    mut front: libc::c_uint,
    mut alpha: libc::c_uint,
) -> libc::c_uint {
    return back
        .wrapping_mul((255 as libc::c_int as libc::c_uint).wrapping_sub(alpha))
        .wrapping_add(front.wrapping_mul(alpha))
        .wrapping_add(127 as libc::c_int as libc::c_uint)
        .wrapping_div(255 as libc::c_int as libc::c_uint);
}
#[no_mangle]
pub unsafe extern "C" fn blend565(
    mut back: uint16_t,
    mut front: uint16_t,
    mut alpha: uint8_t,
) -> uint16_t {
    let mut b: pixel = pixel_unpack(back);
    let mut f: pixel = pixel_unpack(front);
    b.set_red(mix(b.red(), f.red(), alpha as libc::c_uint));
    b.set_green(mix(b.green(), f.green(), alpha as libc::c_uint));
    b.set_blue(mix(b.blue(), f.blue(), alpha as libc::c_uint));
    return pixel_pack(b);
}
