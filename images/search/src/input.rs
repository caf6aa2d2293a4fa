//! What one run of a program is given.

use serde::{Deserialize, Serialize};

#[derive(Clone, Default, PartialEq, Hash, Serialize, Deserialize)]
#[serde(from = "Latin1Input", into = "Latin1Input")]
pub struct Input {
    /// The index of the seed that it descends from.
    pub origin: usize,
    pub arguments: Vec<Vec<u8>>,
    /// Each is `NAME=value`. They are never varied.
    pub variables: Vec<Vec<u8>>,
    pub stdin: Vec<u8>,
}

impl Input {
    pub fn size(&self) -> usize {
        self.arguments.iter().chain(&self.variables).chain([&self.stdin]).map(|part| part.len() + 1).sum()
    }

    /// Part 0 is standard input, and the arguments follow.
    pub fn part(&self, index: usize) -> &Vec<u8> {
        if index == 0 { &self.stdin } else { &self.arguments[index - 1] }
    }

    pub fn part_mut(&mut self, index: usize) -> &mut Vec<u8> {
        if index == 0 { &mut self.stdin } else { &mut self.arguments[index - 1] }
    }
}

/// Replaces whatever keeps the bytes from being UTF-8 without a zero.
pub fn make_text(bytes: &mut [u8]) {
    let mut from = 0;
    while let Err(error) = str::from_utf8(&bytes[from..]) {
        from += error.valid_up_to();
        bytes[from] = b' ' + bytes[from] % 95;
    }
    bytes.iter_mut().filter(|byte| **byte == 0).for_each(|byte| *byte = b'0');
}

/// In JSON, each byte is the character of the same number.
#[derive(Serialize, Deserialize)]
struct Latin1Input {
    origin: usize,
    arguments: Vec<String>,
    variables: Vec<String>,
    stdin: String,
}

pub fn to_latin1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

pub fn from_latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| character as u8).collect()
}

impl From<Latin1Input> for Input {
    fn from(Latin1Input { origin, arguments, variables, stdin }: Latin1Input) -> Self {
        let all = |texts: Vec<String>| texts.iter().map(|text| from_latin1(text)).collect();
        Self { origin, arguments: all(arguments), variables: all(variables), stdin: from_latin1(&stdin) }
    }
}

impl From<Input> for Latin1Input {
    fn from(Input { origin, arguments, variables, stdin }: Input) -> Self {
        let all = |parts: Vec<Vec<u8>>| parts.iter().map(|part| to_latin1(part)).collect();
        Self { origin, arguments: all(arguments), variables: all(variables), stdin: to_latin1(&stdin) }
    }
}
