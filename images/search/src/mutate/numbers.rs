//! Changes numbers, and the way in which they are written.

use super::{Mutator, some_run};
use crate::substitute::{Edit, parse};
use std::ops::Range;

const WIDTHS: [u32; 8] = [7, 8, 15, 16, 31, 32, 63, 64];
const FLOATS: [f64; 14] =
    [0.0, 0.1, 0.5, 1.0, 1.5, 2.5, 1e-7, 1e-38, 1e-45, 16777217.0, 2147483648.0, 9007199254740992.0, 1e19, 3.4e38];
/// What `strtol`, `scanf` and Rust's `parse` read differently.
const FORMS: [&str; 16] =
    ["+#", "-#", "0#", "0x#", " #", "# ", "#\n", "#x", "#.", "#.5", "#e1", "+-#", "-", "-0", ".#", "000000000#"];
/// Of the numbers that are changed at once.
const MOST_NUMBERS: usize = 64;

impl Mutator<'_> {
    /// It may be too large for any type.
    pub fn integer(&mut self, old: i128) -> i128 {
        let nudge = self.random.below(3) as i128 - 1;
        let edge = 1_i128 << self.random.pick(&WIDTHS);
        match self.random.below(14) {
            0 => old + self.random.pick(&[-2, -1, 1, 2]),
            1 => -old,
            2 => self.random.below(19) as i128 - 2,
            3 => self.random.below(130) as i128,
            4 => edge + nudge,
            5 => -edge + nudge,
            // The same value to a translation that narrows it.
            6 => old + edge,
            7 | 8 => self.random.pick(&self.dictionary.numbers) + nudge,
            9 => 10_i128.pow(self.random.below(11) as u32) + nudge,
            10 => (1 << self.random.below(17)) + nudge,
            11 | 12 => self.bits(130 - old.unsigned_abs().leading_zeros()),
            _ => {
                let count = 1 + self.random.below(64) as u32;
                self.bits(count)
            }
        }
    }

    fn bits(&mut self, count: u32) -> i128 {
        self.random.below(usize::MAX >> (64 - count.min(64))) as i128
    }

    /// Always finite.
    pub fn float(&mut self, old: f64) -> f64 {
        let sign = *self.random.pick(&[1.0, 1.0, -1.0]);
        let new = match self.random.below(7) {
            0 => -old,
            1 => old + sign * self.random.pick(&[1.0, 0.5, 0.001]),
            2 => old * self.random.pick(&[0.1, 0.5, 2.0, 10.0, 1.0 + f64::from(f32::EPSILON)]),
            3 => sign * self.random.pick(&FLOATS),
            4 => sign * self.random.below(100_000) as f64 / 1000.0,
            5 => sign * self.random.below(1000) as f64 * 10_f64.powi(self.random.below(41) as i32 - 20),
            _ => self.integer(0) as f64,
        };
        if new.is_finite() { new } else { 0.0 }
    }

    /// Changes one number or its form. Where there is none, it puts one in.
    pub(super) fn renumber(&mut self, bytes: &[u8]) -> Edit {
        let digits = some_run(bytes, self.random, |byte| byte.is_ascii_digit());
        if digits.is_empty() {
            let at = self.random.below(bytes.len() + 1);
            return (at..at, self.integer(0).to_string().into_bytes());
        }
        let span = numeral(bytes, digits.start);
        let old = &bytes[span.clone()];
        if self.random.one_in(4) {
            return (span, self.random.pick(&FORMS).replace('#', &String::from_utf8_lossy(old)).into_bytes());
        }
        (span, self.changed_numeral(old))
    }

    /// Changes most numbers at once, since a sum or a product overflows only when its terms are large together.
    pub fn renumber_all(&mut self, bytes: &[u8]) -> Edit {
        let (mut new, mut done) = (Vec::new(), 0);
        for _ in 0..MOST_NUMBERS {
            let Some(gap) = bytes[done..].iter().position(u8::is_ascii_digit) else { break };
            let (rest, span) = (&bytes[done..], numeral(&bytes[done..], gap));
            if self.random.one_in(4) {
                new.extend(&rest[..span.end]);
            } else {
                new.extend(&rest[..span.start]);
                new.extend(self.changed_numeral(&rest[span.clone()]));
            }
            done += span.end;
        }
        (0..done, new)
    }

    fn changed_numeral(&mut self, old: &[u8]) -> Vec<u8> {
        if old.contains(&b'.') {
            return format!("{:?}", self.float(parse(old).unwrap_or(0.0))).into_bytes();
        }
        self.integer(parse::<i64>(old).unwrap_or(0).into()).to_string().into_bytes()
    }
}

/// The number whose first digit is at `start`, with its sign and its fraction.
fn numeral(bytes: &[u8], start: usize) -> Range<usize> {
    let after_digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let end = after_digits(start);
    let has_fraction = matches!(bytes[end..], [b'.', b'0'..=b'9', ..]);
    start - usize::from(bytes[..start].ends_with(b"-"))..if has_fraction { after_digits(end + 1) } else { end }
}
