//! What the search does otherwise for a library, whose input is a state.

use super::{Search, change::Manner};
use crate::{
    input::Input,
    mutate::Mutator,
    random::Random,
    state::{Changer, Goal},
};

impl Search {
    /// Says whether it did. A library may read standard input and files too, and those have their turns.
    pub(super) fn change_state(&mut self, input: &mut Input, manner: Manner, compared: &[Vec<u8>]) -> bool {
        let Some(states) = &mut self.request.state else { return false };
        if !self.uses.read.is_empty() && self.random.one_in(2) {
            return false;
        }
        let (dictionary, donor) = (&self.dictionary, &*input);
        let edit_bytes = |random: &mut Random, bytes: &[u8], other: &[u8]| {
            let mut mutator = Mutator { random, dictionary, compared, donor };
            if manner == Manner::Wild { mutator.byte_edit(bytes, other) } else { mutator.text_edit(bytes, other) }
        };
        let mut changer = Changer { random: &mut self.random, constants: &dictionary.numbers, edit_bytes: &edit_bytes };
        *input = states.changed(input, &mut changer);
        true
    }

    pub(super) fn substitutions_in_state(&mut self, input: &Input, goal: &Goal) -> Vec<Input> {
        let Some(states) = &mut self.request.state else { return Vec::new() };
        states.substitutions(input, goal, &mut self.random)
    }
}
