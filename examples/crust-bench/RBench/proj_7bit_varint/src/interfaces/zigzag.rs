pub fn zigzag(value: i64) -> u64 {
    unimplemented!()
}
