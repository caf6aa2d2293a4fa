//! Numbers within a field's type.

use super::value::Value;
use crate::random::Random;
use serde::Deserialize;

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum NumberKind {
    Signed,
    Unsigned,
    Nonzero,
    Float,
}

#[derive(Clone, Copy, Deserialize)]
pub struct Number {
    pub kind: NumberKind,
    /// From 8 to 64.
    pub bits: u32,
}

const EDGE_BITS: [u32; 9] = [7, 8, 15, 16, 24, 31, 32, 63, 64];
const FLOAT_EDGES: [f64; 16] = [
    0.0,
    0.1,
    0.5,
    1.0,
    1.5,
    2.5,
    1e-7,
    1e-38,
    1e-45,
    5e-324,
    16777217.0,
    2147483648.0,
    9.007199254740992e15,
    1e19,
    3.4e38,
    1e308,
];

pub fn as_float(value: &Value) -> f64 {
    if let Value::Float(float) = *value { float } else { value.integer().unwrap_or(0) as f64 }
}

impl Number {
    pub fn is_float(self) -> bool {
        self.kind == NumberKind::Float
    }

    pub fn largest(self) -> i128 {
        (1 << (self.bits - u32::from(self.kind == NumberKind::Signed))) - 1
    }

    /// Wrapped round, if it does not fit.
    pub fn integer(self, integer: i128) -> Value {
        let top = integer << (128 - self.bits);
        let unsigned = (top as u128 >> (128 - self.bits)) as i128;
        match self.kind {
            NumberKind::Signed => Value::Integer(top >> (128 - self.bits)),
            NumberKind::Unsigned => Value::Integer(unsigned),
            NumberKind::Nonzero => Value::Integer(unsigned.max(1)),
            NumberKind::Float => self.float(integer as f64, 0),
        }
    }

    /// The nearest that the type holds, or with an `offset` its neighbour on that side. JSON has no infinity or NaN.
    pub fn float(self, float: f64, offset: i64) -> Value {
        let float = if float.is_nan() { 0.0 } else { float };
        let side = (offset.signum() + 1) as usize;
        if !self.is_float() {
            return self.integer((float as i128).saturating_add(offset.into()));
        }
        if self.bits == 64 {
            return Value::Float([float.next_down(), float, float.next_up()][side].clamp(f64::MIN, f64::MAX));
        }
        let single = float as f32;
        let single = [single.next_down(), single, single.next_up()][side].clamp(f32::MIN, f32::MAX);
        // With no more digits than an `f32` needs.
        Value::Float(format!("{single:e}").parse().unwrap_or(0.0))
    }

    /// `constants` are those of the C.
    pub fn changed(self, old: &Value, constants: &[i128], random: &mut Random) -> Value {
        if self.is_float() {
            return self.changed_float(as_float(old), constants, random);
        }
        self.integer(changed_integer(old.integer().unwrap_or(0), self.bits, constants, random))
    }

    /// Any, with floats of about the size of `like`.
    pub fn any(self, like: &Value, random: &mut Random) -> Value {
        if !self.is_float() {
            return self.integer(random_bits(self.bits, random));
        }
        let size = as_float(like);
        self.float(if size == 0.0 { 1.0 } else { size } * random_bits(53, random) as f64 / 2_f64.powi(52), 0)
    }

    fn changed_float(self, old: f64, constants: &[i128], random: &mut Random) -> Value {
        let sign = *random.pick(&[1.0, 1.0, -1.0]);
        let float = match random.below(9) {
            0 => -old,
            1 => old + sign * random.pick(&[1.0, 0.5, 0.001]),
            2 => old * random.pick(&[0.1, 0.5, 2.0, 10.0]),
            3 => return self.float(old, sign as i64),
            4 => sign * random.pick(&FLOAT_EDGES),
            5 => sign * random.below(100_000) as f64 / 1000.0,
            6 => {
                format!("{}e{}", sign * random.below(1000) as f64, random.below(41) as i32 - 20).parse().unwrap_or(old)
            }
            7 => return self.any(&Value::Float(old), random),
            _ => changed_integer(0, 64, constants, random) as f64,
        };
        self.float(float, 0)
    }
}

fn changed_integer(old: i128, bits: u32, constants: &[i128], random: &mut Random) -> i128 {
    let nudge = random.below(3) as i128 - 1;
    let edge = 1 << random.pick(&EDGE_BITS[..EDGE_BITS.partition_point(|&edge| edge <= bits)]);
    match random.below(11) {
        0 => old.wrapping_add(*random.pick(&[-2, -1, 1, 2])),
        1 => old.wrapping_neg(),
        2 => random.below(19) as i128 - 2,
        3 => edge + nudge,
        4 => -edge + nudge,
        // The same value to a translation that narrows it.
        5 => old.wrapping_add(edge),
        6 => constants.get(random.below(constants.len())).unwrap_or(&0).wrapping_add(nudge),
        7 => old ^ 1 << random.below(bits as usize),
        8 => random_bits((129 - old.unsigned_abs().leading_zeros()).min(bits), random),
        9 => random_bits(1 + random.below(bits as usize) as u32, random),
        _ => random_bits(bits, random),
    }
}

fn random_bits(bits: u32, random: &mut Random) -> i128 {
    ((random.below(1 << 32) as i128) << 32 | random.below(1 << 32) as i128) & ((1 << bits) - 1)
}
