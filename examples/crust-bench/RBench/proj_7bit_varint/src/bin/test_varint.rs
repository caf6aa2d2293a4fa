use varint::varint::{decode, encode};

#[test]
fn matches_known_encodings() -> Result<(), Box<dyn std::error::Error>> {
    for line in std::fs::read_to_string("src/bin/encodings.txt")?.lines() {
        let (value, expected) = line.split_once(' ').ok_or("a line has no space")?;
        let hex: String = encode(value.parse()?).iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(hex, expected);
    }
    Ok(())
}

#[test]
fn stops_at_the_end_of_a_number() {
    assert_eq!(decode(&[0xac, 0x02, 0x7f]), Some((300, 2)));
    assert_eq!(decode(&[0x80, 0x80]), None);
}

fn main() {}
