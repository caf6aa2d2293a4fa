//! Finds one side of a comparison in the input, and puts the other side in its place.

use crate::{random::Random, shared::Kind};
use std::ops::Range;

/// Bytes to put in the place of a range.
pub type Edit = (Range<usize>, Vec<u8>);

const MOST_GROWTH: i64 = 4096;

/// The likeliest edits come first. `offset` is added to a wanted integer, to land beside a boundary.
pub fn edits(bytes: &[u8], kind: Kind, seen: &[u8], wanted: &[u8], offset: i64, random: &mut Random) -> Vec<Edit> {
    match kind {
        Kind::Bytes => of_bytes(bytes, seen, wanted, random),
        Kind::Floats => {
            let [seen, wanted] = [seen, wanted].map(|side| f64::from_bits(signed(side) as u64));
            let is_seen =
                |span: &Range<usize>| parse::<f64>(&bytes[span.clone()]).map(|x| x as f32) == Some(seen as f32);
            let spans = runs(bytes, |byte| byte.is_ascii_digit() || b"-.".contains(&byte)).into_iter().filter(is_seen);
            spans.map(|span| (span, (wanted + offset as f64 / 1024.0).to_string().into_bytes())).collect()
        }
        _ => of_integers(bytes, signed(seen), signed(wanted).wrapping_add(offset), seen.len(), random),
    }
}

fn of_bytes(bytes: &[u8], seen: &[u8], wanted: &[u8], random: &mut Random) -> Vec<Edit> {
    if seen.is_empty() {
        let end = bytes.trim_ascii_end().len();
        return vec![(end..end, wanted.to_vec()), (end..end, [b" ", wanted].concat())];
    }
    // A buffer may go on, past what was read into it, with zeros.
    let read = &seen[..seen.iter().rposition(|&byte| byte != 0).map_or(seen.len(), |last| last + 1)];
    let mut places = occurrences(bytes, read, random);
    // A whole word is likelier than a part of one.
    let is_letter = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_alphanumeric);
    places.sort_by_key(|span| is_letter(span.start.wrapping_sub(1)) || is_letter(span.end));
    places
        .into_iter()
        .flat_map(|span| [span.clone(), span.start..span.start])
        .map(|span| (span, wanted.to_vec()))
        .collect()
}

fn of_integers(bytes: &[u8], seen: i64, wanted: i64, width: usize, random: &mut Random) -> Vec<Edit> {
    let mask = u64::MAX >> (64 - 8 * width.clamp(1, 8));
    let (seen_bits, wanted_bits) = (seen as u64 & mask, wanted as u64 & mask);
    let mut numbers = decimals(bytes);
    random.shuffle(&mut numbers);

    let mut decimal = Vec::new();
    for (span, value) in numbers.iter().filter(|(_, value)| *value as u64 & mask == seen_bits) {
        let digits = if bytes[span.start] == b'0' && *value != 0 { span.len() } else { 0 };
        decimal.push((span.clone(), format!("{wanted:0digits$}").into_bytes()));
        if wanted < 0 {
            decimal.push((span.clone(), wanted_bits.to_string().into_bytes()));
        }
    }

    let mut replacing = |old: &[u8], new: &[u8]| -> Vec<Edit> {
        occurrences(bytes, old, random).into_iter().map(|span| (span, new.to_vec())).collect()
    };
    let mut binary = Vec::new();
    for size in [8, 4, 2, 1].into_iter().filter(|&size| size <= width && fits(seen, size) && fits(wanted, size)) {
        let (old, new) = (&seen.to_le_bytes()[..size], &wanted.to_le_bytes()[..size]);
        binary.extend(replacing(old, new));
        if size > 1 {
            binary.extend(replacing(&seen.to_be_bytes()[8 - size..], &wanted.to_be_bytes()[8 - size..]));
        }
    }
    let mut hex = Vec::new();
    for digits in [8, 4, 2] {
        let (old, new) = (format!("{seen_bits:0digits$x}"), format!("{wanted_bits:0digits$x}"));
        hex.extend(replacing(old.to_uppercase().as_bytes(), new.to_uppercase().as_bytes()));
        hex.extend(replacing(old.as_bytes(), new.as_bytes()));
    }

    // A buffer may go on, past what was read into it, with zeros.
    if let Some(size) = [1, 2, 4].into_iter().find(|&size| seen == 0 && wanted > 1 && fits(wanted, size)) {
        binary.push((bytes.len()..bytes.len(), wanted.to_le_bytes()[..size].to_vec()));
    }

    let mut forms = [decimal, binary, hex, indirect(bytes, &numbers, seen, wanted, random)].map(Vec::into_iter);
    let mut edits = Vec::new();
    while forms.iter().any(|form| form.len() > 0) {
        edits.extend(forms.iter_mut().filter_map(Iterator::next));
    }
    edits
}

/// The value may be a length, a count or a sum, which the input does not spell out.
fn indirect(bytes: &[u8], numbers: &[(Range<usize>, i64)], seen: i64, wanted: i64, random: &mut Random) -> Vec<Edit> {
    let gap = wanted.wrapping_sub(seen);
    let mut edits = Vec::new();
    if (0..=MOST_GROWTH).contains(&wanted) && (0..=bytes.len() as i64).contains(&seen) {
        let lines = runs(bytes, |byte| byte != b'\n');
        let words = runs(bytes, |byte| byte.is_ascii_alphanumeric());
        let spans = words.iter().chain(&lines).cloned().chain(std::iter::once(0..bytes.len()));
        let as_long: Vec<_> = spans.filter(|span| span.len() as i64 == seen).collect();
        if !as_long.is_empty() {
            let span = random.pick(&as_long).clone();
            let mut resized = bytes[span.clone()].to_vec();
            resized.resize(wanted as usize, resized.last().copied().unwrap_or(b'a'));
            edits.push((span, resized));
        }
        let (items, separator) = *random.pick(&[(&lines, b"\n"), (&lines, b"\n"), (&words, b" ")]);
        if gap > 0 && gap <= 300 && items.len() as i64 >= seen.max(1) {
            let item = random.pick(items).clone();
            edits.push((item.start..item.start, [&bytes[item], separator].concat().repeat(gap as usize)));
        }
    }
    if let Some((span, value)) = numbers.first() {
        edits.push((span.clone(), value.wrapping_add(gap).to_string().into_bytes()));
    }
    edits
}

fn fits(value: i64, size: usize) -> bool {
    size == 8 || (-(1 << (8 * size - 1))..1 << (8 * size)).contains(&value)
}

/// Reads a little-endian integer of up to eight bytes.
pub fn signed(bytes: &[u8]) -> i64 {
    let start = if bytes.last().is_some_and(|&top| top >= 0x80) { -1 } else { 0 };
    bytes.iter().rev().fold(start, |value, &byte| value << 8 | i64::from(byte))
}

/// A few of the places that hold `part`, in a random order.
fn occurrences(bytes: &[u8], part: &[u8], random: &mut Random) -> Vec<Range<usize>> {
    let matches = bytes.windows(part.len()).enumerate().filter(|(_, window)| window[0] == part[0] && *window == part);
    let mut places: Vec<_> = matches.map(|(at, _)| at..at + part.len()).collect();
    random.shuffle(&mut places);
    places.truncate(4);
    places
}

pub fn decimals(bytes: &[u8]) -> Vec<(Range<usize>, i64)> {
    let with_sign = |span: Range<usize>| span.start - usize::from(bytes[..span.start].ends_with(b"-"))..span.end;
    let spans = runs(bytes, |byte| byte.is_ascii_digit()).into_iter().map(with_sign);
    spans.filter_map(|span| Some((span.clone(), parse::<i128>(&bytes[span])? as i64))).collect()
}

fn parse<T: std::str::FromStr>(bytes: &[u8]) -> Option<T> {
    str::from_utf8(bytes).ok()?.parse().ok()
}

/// The longest stretches of bytes that belong.
pub fn runs(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> Vec<Range<usize>> {
    let mut spans: Vec<Range<usize>> = Vec::new();
    for at in (0..bytes.len()).filter(|&at| belongs(bytes[at])) {
        match spans.last_mut() {
            Some(last) if last.end == at => last.end += 1,
            _ => spans.push(at..at + 1),
        }
    }
    spans
}
