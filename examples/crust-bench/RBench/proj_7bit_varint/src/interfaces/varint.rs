pub fn encode(value: u64) -> Vec<u8> {
    unimplemented!()
}

/// The number, and how many bytes it took.
pub fn decode(bytes: &[u8]) -> Option<(u64, usize)> {
    unimplemented!()
}
