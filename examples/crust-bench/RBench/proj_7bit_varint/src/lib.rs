pub mod varint;
pub mod zigzag;
