use std::io::Read;

fn main() {
    let mut input = Vec::new();
    std::io::stdin().read_to_end(&mut input).unwrap();
    let lines = input.iter().filter(|&&byte| byte == b'\n').count();
    let step = |hash: u32, &byte: &u8| hash.wrapping_mul(31).wrapping_add(byte.into());
    println!("{lines} {}", input.iter().fold(0, step));
}
