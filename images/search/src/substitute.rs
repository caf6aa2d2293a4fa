//! Finds one side of a comparison in the input, and puts the other side in its place.

use crate::{mutate::some_run, random::Random, shared::Kind};
use std::ops::Range;

/// Bytes to put in the place of a range.
pub type Edit = (Range<usize>, Vec<u8>);

const LONGEST_LENGTH: i64 = 1 << 16;
/// Of a long input, only so much is searched for numbers.
const MOST_TEXT: usize = 4096;
/// Where ranges of characters and of tags tend to start, or the place after their end.
const RANGE_STARTS: &[u8] = b"0aA:{[gG\t !\x01\x7f\x80";

/// The likeliest edits come first. `offset` is added to a wanted integer, to land beside a boundary.
pub fn edits(bytes: &[u8], kind: Kind, seen: &[u8], wanted: &[u8], offset: i64, random: &mut Random) -> Vec<Edit> {
    match kind {
        Kind::Bytes => of_bytes(bytes, seen, wanted, random),
        Kind::Floats => {
            let [seen, wanted] = [seen, wanted].map(|side| f64::from_bits(signed(side) as u64));
            let is_seen =
                |span: &Range<usize>| parse::<f64>(&bytes[span.clone()]).map(|x| x as f32) == Some(seen as f32);
            let spans = runs(bytes, |byte| byte.is_ascii_digit() || b"-.".contains(&byte)).filter(is_seen);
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
    for (span, value) in numbers.iter().filter(|(_, value)| *value as u64 & mask == seen_bits).take(4) {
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
    for digits in [8, 4, 2].into_iter().filter(|_| seen_bits <= u64::from(u32::MAX)) {
        let (old, new) = (format!("{seen_bits:0digits$x}"), format!("{wanted_bits:0digits$x}"));
        if old.bytes().chain(new.bytes()).any(|digit| digit.is_ascii_lowercase()) {
            hex.extend(replacing(old.to_uppercase().as_bytes(), new.to_uppercase().as_bytes()));
        }
        hex.extend(replacing(old.as_bytes(), new.as_bytes()));
    }

    // A buffer may go on, past what was read into it, with zeros.
    if let Some(size) = [1, 2, 4].into_iter().find(|&size| seen == 0 && wanted > 1 && fits(wanted, size)) {
        binary.push((bytes.len()..bytes.len(), wanted.to_le_bytes()[..size].to_vec()));
    }

    let (shifted, indirect) = (shifted(bytes, &numbers, seen, wanted, random), indirect(bytes, seen, wanted, random));
    let mut forms = [decimal, binary, shifted, indirect, hex].map(Vec::into_iter);
    let mut edits = Vec::new();
    while forms.iter().any(|form| form.len() > 0) {
        edits.extend(forms.iter_mut().filter_map(Iterator::next));
    }
    edits
}

/// An optimiser tests a range as `x - start <= size`, so the input holds the value plus some start.
fn shifted(bytes: &[u8], numbers: &[(Range<usize>, i64)], seen: i64, wanted: i64, random: &mut Random) -> Vec<Edit> {
    let mut edits = Vec::new();
    // A sum is also moved by any of its terms.
    let nearest = numbers.iter().min_by_key(|(_, value)| value.abs_diff(seen));
    if let Some((span, value)) = if random.one_in(3) { numbers.first() } else { nearest } {
        edits.push((span.clone(), value.wrapping_add(wanted.wrapping_sub(seen)).to_string().into_bytes()));
    }
    if (-256..256).contains(&seen) && (-256..256).contains(&wanted) {
        for &start in RANGE_STARTS {
            let place = occurrences(bytes, &[start.wrapping_add(seen as u8)], random).pop();
            edits.extend(place.map(|span| (span, vec![start.wrapping_add(wanted as u8)])));
        }
        random.shuffle(&mut edits);
    }
    edits
}

/// The value may be a length or a count, which the input does not spell out.
fn indirect(bytes: &[u8], seen: i64, wanted: i64, random: &mut Random) -> Vec<Edit> {
    if !(0..=LONGEST_LENGTH).contains(&wanted) || !(0..=bytes.len() as i64).contains(&seen) {
        return Vec::new();
    }
    let (seen, wanted, mut edits) = (seen as usize, wanted as usize, Vec::new());
    let (in_line, in_word) = (|byte| byte != b'\n', |byte: u8| byte.is_ascii_alphanumeric());
    let spans = runs(bytes, in_word).chain(runs(bytes, in_line)).chain(std::iter::once(0..bytes.len()));
    let as_long: Vec<_> = spans.filter(|span| span.len() == seen).collect();
    if !as_long.is_empty() {
        let span = random.pick(&as_long).clone();
        let mut resized = bytes[span.clone()].to_vec();
        resized.resize(wanted, resized.last().copied().unwrap_or(b'a'));
        edits.push((span, resized));
    }
    let (item, separator) = if random.one_in(3) {
        (some_run(bytes, random, in_word), b" ")
    } else {
        (some_run(bytes, random, in_line), b"\n")
    };
    if wanted > seen && (wanted - seen) * (item.len() + 1) <= 8192 {
        edits.push((item.start..item.start, [&bytes[item], separator].concat().repeat(wanted - seen)));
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
    let find = |from: usize| {
        let rest = &bytes[from..];
        // SAFETY: both lengths are those of the slices.
        let found = unsafe { libc::memmem(rest.as_ptr().cast(), rest.len(), part.as_ptr().cast(), part.len()) };
        (!found.is_null()).then(|| found.addr() - bytes.as_ptr().addr())
    };
    let Some(first) = find(0) else { return Vec::new() };
    let mut starts = vec![first];
    let mut from = random.below(bytes.len());
    for _ in 0..4 {
        let start = find(from).unwrap_or(first);
        if !starts.contains(&start) {
            starts.push(start);
        }
        from = start + 1;
    }
    random.shuffle(&mut starts);
    starts.into_iter().take(4).map(|at| at..at + part.len()).collect()
}

pub fn decimals(bytes: &[u8]) -> Vec<(Range<usize>, i64)> {
    let with_sign = |span: Range<usize>| span.start - usize::from(bytes[..span.start].ends_with(b"-"))..span.end;
    let spans = runs(bytes, |byte| byte.is_ascii_digit()).map(with_sign);
    spans.filter_map(|span| Some((span.clone(), parse::<i128>(&bytes[span])? as i64))).collect()
}

pub fn parse<T: std::str::FromStr>(bytes: &[u8]) -> Option<T> {
    str::from_utf8(bytes).ok()?.parse().ok()
}

/// The longest stretches of bytes that belong, among those that start early enough.
fn runs(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = (end..bytes.len().min(MOST_TEXT)).find(|&at| belongs(bytes[at]))?;
        end = (start..bytes.len()).find(|&at| !belongs(bytes[at])).unwrap_or(bytes.len());
        Some(start..end)
    })
}
