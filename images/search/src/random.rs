//! SplitMix64: the same seed gives the same numbers on every machine.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    ops::Range,
};

pub struct Random(pub u64);

impl Random {
    /// Zero if the bound is.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(mixed ^ mixed >> 31) * bound as u128) >> 64) as usize
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|index| items.swap(index, self.below(index + 1)));
    }

    /// A part of `0..length`, more often short than long.
    pub fn span(&mut self, length: usize) -> Range<usize> {
        let longest = length.min(*self.pick(&[2, 4, 8, 16, 32, 128]));
        let size = length.min(1 + self.below(longest));
        let start = self.below(length - size + 1);
        start..start + size
    }
}

/// The default hasher has fixed keys.
pub fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
