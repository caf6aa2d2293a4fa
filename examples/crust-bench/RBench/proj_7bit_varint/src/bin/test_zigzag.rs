use varint::zigzag::zigzag;

#[test]
fn alternates() {
    assert_eq!([0, -1, 1, -2].map(zigzag), [0, 1, 2, 3]);
}

#[test]
fn reaches_the_extremes() {
    assert_eq!([i64::MAX, i64::MIN].map(zigzag), [u64::MAX - 1, u64::MAX]);
}

fn main() {}
