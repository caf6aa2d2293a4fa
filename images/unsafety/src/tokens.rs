//! Code as flat runs of tokens. A syntax tree stops at a macro's body, and these do not.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The tokens directly inside one pair of brackets, or at the top of a file.
pub struct Sequence {
    pub tokens: Vec<TokenTree>,
    pub place: Place,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Ordinary,
    /// In an `extern` block, which only declares.
    Foreign,
    Attribute,
}

pub fn sequences(file: TokenStream) -> Vec<Sequence> {
    let mut found = Vec::new();
    let mut pending = vec![Sequence::of(file)];
    while let Some(sequence) = pending.pop() {
        for (at, token) in sequence.tokens.iter().enumerate() {
            if let TokenTree::Group(group) = token {
                pending
                    .push(Sequence { tokens: group.stream().into_iter().collect(), place: sequence.place_inside(at) });
            }
        }
        found.push(sequence);
    }
    found
}

impl Sequence {
    pub fn of(tokens: TokenStream) -> Self {
        Self { tokens: tokens.into_iter().collect(), place: Place::Ordinary }
    }

    pub fn word(&self, at: usize) -> Option<String> {
        match self.tokens.get(at)? {
            TokenTree::Ident(ident) => Some(ident.to_string().trim_start_matches("r#").to_owned()),
            _ => None,
        }
    }

    /// Like the other tests, this is false out of range, so callers may use `wrapping_sub` to look back.
    pub fn is_word(&self, at: usize, word: &str) -> bool {
        matches!(self.tokens.get(at), Some(TokenTree::Ident(ident)) if ident == word)
    }

    pub fn is_mark(&self, at: usize, mark: char) -> bool {
        matches!(self.tokens.get(at), Some(TokenTree::Punct(punct)) if punct.as_char() == mark)
    }

    pub fn is_group(&self, at: usize, delimiter: Delimiter) -> bool {
        matches!(self.tokens.get(at), Some(TokenTree::Group(group)) if group.delimiter() == delimiter)
    }

    pub fn positions_of<'a>(&'a self, word: &'a str) -> impl Iterator<Item = usize> + 'a {
        (0..self.tokens.len()).filter(move |&at| self.is_word(at, word))
    }

    /// The position after `extern` and its ABI, or `at` itself if they are not there.
    fn past_extern(&self, at: usize) -> usize {
        let has_abi = matches!(self.tokens.get(at + 1), Some(TokenTree::Literal(_)));
        if self.is_word(at, "extern") { at + 1 + usize::from(has_abi) } else { at }
    }

    /// Whether the function whose `fn` is here can be called from C.
    pub fn is_exported(&self, at: usize) -> bool {
        let exports = |at: usize| match &self.tokens[at] {
            TokenTree::Group(group) if self.is_attribute(at) => names_export(group.stream()),
            _ => false,
        };
        self.head_of(at).any(|at| self.is_word(at, "extern")) && self.head_of(at).any(exports)
    }

    /// The positions back to the start of the item or statement.
    pub fn head_of(&self, at: usize) -> impl Iterator<Item = usize> + '_ {
        (0..at).rev().take_while(|&at| !self.is_mark(at, ';') && !self.is_group(at, Delimiter::Brace))
    }

    pub fn is_attribute(&self, at: usize) -> bool {
        let hash = at.wrapping_sub(1 + usize::from(self.is_mark(at.wrapping_sub(1), '!')));
        self.is_group(at, Delimiter::Bracket) && self.is_mark(hash, '#')
    }

    fn place_inside(&self, at: usize) -> Place {
        if self.is_attribute(at) {
            return Place::Attribute;
        }
        if !self.is_group(at, Delimiter::Brace) {
            return self.place;
        }
        if self.head_of(at).take(2).any(|before| self.past_extern(before) == at) {
            return Place::Foreign;
        }
        self.place
    }
}

/// `no_mangle` or `export_name`, bare or inside `unsafe(…)` or `cfg_attr(…)`.
fn names_export(attribute: TokenStream) -> bool {
    attribute.into_iter().any(|token| match token {
        TokenTree::Ident(ident) => ident == "no_mangle" || ident == "export_name",
        TokenTree::Group(group) => names_export(group.stream()),
        _ => false,
    })
}
