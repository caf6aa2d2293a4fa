//! Inputs in JSON. Each byte is the character of the same number, and contents are indices into one table.

use crate::input::{Content, File, FileKind, Input};
use serde::{Deserialize, Serialize};
use std::{collections::HashMap, path::PathBuf};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct JsonInput {
    origin: usize,
    called_as: String,
    variables: Vec<String>,
    cwd: PathBuf,
    arguments: Vec<String>,
    stdin: usize,
    files: Vec<JsonFile>,
}

#[derive(Serialize, Deserialize)]
struct JsonFile {
    kind: FileKind,
    path: PathBuf,
    mode: u32,
    content: usize,
}

pub struct Table {
    contents: Vec<Content>,
    indices: HashMap<u64, usize>,
    given: usize,
}

impl Table {
    pub fn new(texts: Vec<String>) -> Self {
        let contents: Vec<Content> = texts.iter().map(|text| from_latin1(text).into()).collect();
        let indices = contents.iter().enumerate().map(|(index, content)| (content.hash, index)).collect();
        Self { given: contents.len(), contents, indices }
    }

    /// What `write` has added to the table.
    pub fn additions(&self) -> Vec<String> {
        self.contents[self.given..].iter().map(|content| to_latin1(content)).collect()
    }

    /// The bytes that `write` would add.
    pub fn cost(&self, input: &Input) -> usize {
        let contents = input.files.iter().map(|file| &file.content).chain([&input.stdin]);
        contents.filter(|content| !self.indices.contains_key(&content.hash)).map(|content| content.len()).sum()
    }

    pub fn read(&self, input: JsonInput) -> Input {
        let JsonInput { origin, called_as, variables, cwd, arguments, stdin, files } = input;
        let all = |texts: Vec<String>| texts.iter().map(|text| from_latin1(text)).collect();
        let read_file = |JsonFile { kind, path, mode, content }| {
            let content = self.contents[content].clone();
            File { kind, path: path.into(), mode, content }
        };
        let (stdin, files) = (self.contents[stdin].clone(), files.into_iter().map(read_file).collect());
        Input { origin, called_as, variables: all(variables), cwd, arguments: all(arguments), stdin, files }
    }

    pub fn write(&mut self, input: Input) -> JsonInput {
        let Input { origin, called_as, variables, cwd, arguments, stdin, files } = input;
        let all = |words: Vec<Vec<u8>>| words.iter().map(|word| to_latin1(word)).collect();
        let stdin = self.index_of(stdin);
        let write_file = |File { kind, path, mode, content }| {
            let content = self.index_of(content);
            JsonFile { kind, path: path.to_path_buf(), mode, content }
        };
        let files = files.into_iter().map(write_file).collect();
        JsonInput { origin, called_as, variables: all(variables), cwd, arguments: all(arguments), stdin, files }
    }

    fn index_of(&mut self, content: Content) -> usize {
        *self.indices.entry(content.hash).or_insert_with(|| {
            self.contents.push(content);
            self.contents.len() - 1
        })
    }
}

pub fn to_latin1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

pub fn from_latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| character as u8).collect()
}
