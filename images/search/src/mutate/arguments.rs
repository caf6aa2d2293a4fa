//! Adds, drops, moves and changes arguments.

use super::Mutator;
use crate::input::{Input, Part, make_word};

pub const MOST_ARGUMENTS: usize = 12;

impl Mutator<'_> {
    pub fn change_arguments(&mut self, input: &mut Input) {
        let count = input.arguments.len();
        let at = self.random.below(count);
        let mut choice = if count == 0 { 0 } else { self.random.below(12) };
        // Without its files, a program has little to do.
        if (choice == 4 && input.names_file(at)) || (choice == 5 && !self.has_files_for_donor(input)) {
            choice = if self.random.one_in(8) { choice } else { 0 };
        }
        match choice {
            0..=2 if count < MOST_ARGUMENTS => {
                let at = self.random.below(count + 1);
                // The argument before a file's name may be the option that it belongs to.
                let at = if at < count && input.names_file(at) { 0 } else { at };
                let mut word = self.argument();
                make_word(&mut word);
                let values = if word.starts_with(b"-") { *self.random.pick(&[0, 0, 0, 1, 1, 2]) } else { 0 };
                let values = (0..values).map(|_| (1 + self.random.below(12)).to_string().into_bytes());
                input.arguments.splice(at..at, [word].into_iter().chain(values));
            }
            0..=3 => input.set_argument(at, self.argument()),
            4 => drop(input.arguments.remove(at)),
            5 => input.arguments.clone_from(&self.donor.arguments),
            6 if !input.names_file(at) => {
                let to = self.random.below(count);
                input.arguments.swap(at, to);
            }
            7 if count < MOST_ARGUMENTS => input.arguments.push(self.random.pick(&input.arguments).clone()),
            8 | 9 => {
                let other = self.argument();
                input.edit(Part::Argument(at), self.text_edit(&input.arguments[at], &other), true);
            }
            _ => {
                let other = self.argument();
                input.edit(Part::Argument(at), self.byte_edit(&input.arguments[at], &other), true);
            }
        }
    }

    fn has_files_for_donor(&self, input: &Input) -> bool {
        self.donor.cwd == input.cwd && self.donor.files.iter().all(|file| input.holds(&file.path))
    }

    fn argument(&mut self) -> Vec<u8> {
        match self.random.below(8) {
            0 | 1 if !self.donor.arguments.is_empty() => self.random.pick(&self.donor.arguments).clone(),
            2 => [b"-", &self.word()[..]].concat(),
            3 => [b"--", &self.word()[..]].concat(),
            4 => vec![b'-', *self.random.pick(b"aA") + self.random.below(26) as u8],
            5 => self.integer(0).to_string().into_bytes(),
            6 if self.random.one_in(4) => Vec::new(),
            _ => self.word(),
        }
    }
}
