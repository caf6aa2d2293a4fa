//! What the search does otherwise for a library, whose input is a state.

use super::Search;
use crate::{
    input::Input,
    mutate::Mutator,
    random::Random,
    state::{Changer, Goal},
};

impl Search {
    /// Says whether it did. A library may read standard input and files too, and those have their turns.
    pub(super) fn change_state(&mut self, input: &mut Input, compared: &[Vec<u8>]) -> bool {
        let Some(states) = &mut self.request.state else { return false };
        if !self.read.is_empty() && self.random.one_in(2) {
            return false;
        }
        let (words, donor) = (&self.words, &*input);
        let edit_bytes = |random: &mut Random, bytes: &[u8], other: &[u8]| {
            Mutator { random, words, compared, donor }.edit(bytes, other)
        };
        let constants: Vec<_> = self.request.numbers.iter().filter_map(|number| number.parse().ok()).collect();
        let mut changer = Changer { random: &mut self.random, constants: &constants, edit_bytes: &edit_bytes };
        *input = states.changed(input, &mut changer);
        true
    }

    pub(super) fn substitutions_in_state(&mut self, input: &Input, goal: &Goal) -> Vec<Input> {
        let Some(states) = &mut self.request.state else { return Vec::new() };
        states.substitutions(input, goal, &mut self.random)
    }
}
