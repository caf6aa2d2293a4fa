//! Says where things lie in a corpus's Rust. It reads tokens, so it also sees what a macro's body holds.

use crate::{
    Result,
    tokens::{Sequence, sequences},
};
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use serde_json::{Value, json};
use std::{collections::BTreeSet, fs, ops::Range};

/// One outline for each path. That of a file which is not made of Rust's tokens is empty.
pub fn outline_files(paths: &[&str]) -> Result<Value> {
    let mut outlines = Vec::new();
    for path in paths {
        let bytes = fs::read(path).map_err(|error| format!("{path}: {error}"))?;
        let tokens = str::from_utf8(&bytes).ok().and_then(|text| text.parse().ok());
        outlines.push(outline(tokens.unwrap_or_default()));
    }
    Ok(outlines.into())
}

fn outline(file: TokenStream) -> Value {
    let all = sequences(file.clone());
    let mut functions: Vec<Function> = all.iter().flat_map(functions_in).collect();
    functions.sort_by_key(|function| function.bytes.start);
    let tests: Vec<_> = functions.iter().filter(|it| it.is_test).map(|it| it.bytes.clone()).collect();
    json!({
        "functions": functions.iter().map(Function::to_json).collect::<Vec<_>>(),
        "macroCalls": all.iter().flat_map(macro_calls_in).collect::<Vec<_>>(),
        "macros": all.iter().flat_map(macros_in).collect::<BTreeSet<_>>(),
        "constantsAndTypes": all.iter().flat_map(constants_and_types_in).collect::<BTreeSet<_>>(),
        "wordsOutsideTests": words_outside(file, &tests),
    })
}

struct Function {
    name: String,
    is_test: bool,
    is_const: bool,
    /// From its `fn` to its end.
    tokens: TokenStream,
    bytes: Range<usize>,
    lines: (usize, usize),
    has_pointers: bool,
    /// A trait's method or a foreign function may have none.
    body: Option<Group>,
}

fn functions_in(sequence: &Sequence) -> Vec<Function> {
    sequence.positions_of("fn").filter_map(|at| function_at(sequence, at)).collect()
}

fn function_at(sequence: &Sequence, at: usize) -> Option<Function> {
    let tokens = &sequence.tokens;
    let name = match tokens.get(at + 1)? {
        TokenTree::Ident(name) => name.to_string(),
        _ if sequence.is_mark(at + 1, '$') => format!("${}", sequence.word(at + 2)?),
        _ => return None,
    };
    let end = (at..tokens.len()).find(|&it| sequence.is_mark(it, ';') || sequence.is_group(it, Delimiter::Brace))?;
    let is_test_attribute = |it: usize| sequence.is_attribute(it) && inside(&tokens[it]).to_string() == "test";
    let signature = sequences(tokens[at..end].iter().cloned().collect());
    let (first, last) = (tokens[at].span(), tokens[end].span());
    Some(Function {
        name,
        is_test: sequence.head_of(at).any(is_test_attribute),
        is_const: sequence.head_of(at).any(|it| sequence.is_word(it, "const")),
        tokens: tokens[at..=end].iter().cloned().collect(),
        bytes: first.byte_range().start..last.byte_range().end,
        lines: (first.start().line, last.end().line),
        has_pointers: signature.iter().any(names_a_pointer_type),
        body: if let TokenTree::Group(body) = &tokens[end] { Some(body.clone()) } else { None },
    })
}

impl Function {
    fn to_json(&self) -> Value {
        let own = sequences(self.tokens.clone());
        let words: BTreeSet<_> = own.iter().flat_map(|it| (0..it.tokens.len()).filter_map(|at| it.word(at))).collect();
        let strings: BTreeSet<_> = own.iter().flat_map(|it| it.tokens.iter().filter_map(string_value)).collect();
        json!({
            "name": self.name,
            "isTest": self.is_test,
            "firstLine": self.lines.0,
            "lastLine": self.lines.1,
            "hasPointers": self.has_pointers,
            "firstStatementAt": self.body.as_ref().filter(|_| !self.is_const).map(first_statement_at),
            "endsWithExit": self.body.as_ref().is_some_and(|body| exit_status(body.stream()) == Some(0)),
            "words": words,
            "strings": strings,
        })
    }
}

fn inside(token: &TokenTree) -> TokenStream {
    if let TokenTree::Group(group) = token { group.stream() } else { TokenStream::new() }
}

fn string_value(token: &TokenTree) -> Option<String> {
    let TokenTree::Literal(literal) = token else { return None };
    if let syn::Lit::Str(string) = syn::Lit::new(literal.clone()) { Some(string.value()) } else { None }
}

fn names_a_pointer_type(sequence: &Sequence) -> bool {
    let mut qualifiers = sequence.positions_of("const").chain(sequence.positions_of("mut"));
    qualifiers.any(|at| sequence.is_mark(at.wrapping_sub(1), '*'))
}

/// The byte at which a statement can be put in: after any inner attributes.
fn first_statement_at(body: &Group) -> usize {
    let sequence = Sequence::of(body.stream());
    let mut at = 0;
    while sequence.is_mark(at, '#') && sequence.is_mark(at + 1, '!') {
        at += 3;
    }
    sequence.tokens.get(at).map_or(body.span_close(), TokenTree::span).byte_range().start
}

/// The status, if a block's last statement is a call such as `exit(0)`. Of two branches that exit, the lower counts.
fn exit_status(block: TokenStream) -> Option<u32> {
    let sequence = Sequence::of(block);
    let tokens = &sequence.tokens;
    let last = (0..tokens.len()).rfind(|&at| !sequence.is_mark(at, ';'))?;
    let before = last.wrapping_sub(1);
    if sequence.is_group(last, Delimiter::Parenthesis) && sequence.is_word(before, "exit") {
        return inside(&tokens[last]).to_string().parse().ok();
    }
    if !sequence.is_group(last, Delimiter::Brace) {
        return None;
    }
    let status = exit_status(inside(&tokens[last]))?;
    let other_branch = tokens.get(before.wrapping_sub(1)).filter(|_| sequence.is_word(before, "else"));
    let other_status = other_branch.and_then(|branch| exit_status(inside(branch)));
    Some(other_status.map_or(status, |other| other.min(status)))
}

/// Only those that are called by a bare name.
fn macro_calls_in(sequence: &Sequence) -> Vec<Value> {
    let mut calls = Vec::new();
    for (at, token) in sequence.tokens.iter().enumerate() {
        let follows = |back: usize, mark: char| sequence.is_mark(at.wrapping_sub(back), mark);
        let has_arguments = matches!(sequence.tokens.get(at + 2), Some(TokenTree::Group(_)));
        let is_in_path = follows(1, ':') && follows(2, ':');
        let is_bare = !is_in_path && !follows(1, '$');
        if let Some(name) = sequence.word(at).filter(|_| sequence.is_mark(at + 1, '!') && has_arguments && is_bare) {
            calls.push(json!({ "name": name, "at": token.span().byte_range().start }));
        }
    }
    calls
}

fn macros_in(sequence: &Sequence) -> Vec<String> {
    sequence.positions_of("macro_rules").filter_map(|at| sequence.word(at + 2)).collect()
}

/// The names of what code can use without calling a function at run time.
fn constants_and_types_in(sequence: &Sequence) -> Vec<String> {
    let keywords = ["const", "static", "enum", "struct", "type", "union"];
    let positions = keywords.into_iter().flat_map(|keyword| sequence.positions_of(keyword));
    let declarations = positions.filter(|at| !sequence.is_mark(at.wrapping_sub(1), '\''));
    let is_qualifier = |word: &String| ["fn", "mut", "ref", "unsafe"].contains(&word.as_str());
    declarations.filter_map(|at| (at + 1..).map_while(|it| sequence.word(it)).find(|it| !is_qualifier(it))).collect()
}

/// Imports are left out too.
fn words_outside(tokens: TokenStream, tests: &[Range<usize>]) -> BTreeSet<String> {
    let mut words = BTreeSet::new();
    let mut is_import = false;
    for token in tokens {
        let start = token.span().byte_range().start;
        match token {
            TokenTree::Punct(mark) if mark.as_char() == ';' => is_import = false,
            _ if is_import || tests.iter().any(|test| test.contains(&start)) => {}
            TokenTree::Ident(word) if word == "use" => is_import = true,
            TokenTree::Ident(word) => words.extend([word.to_string().trim_start_matches("r#").to_owned()]),
            TokenTree::Group(group) => words.extend(words_outside(group.stream(), tests)),
            _ => {}
        }
    }
    words
}
