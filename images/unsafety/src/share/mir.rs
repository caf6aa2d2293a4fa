//! Reads rustc's MIR, as `-Zunpretty=mir -Zmir-include-spans` prints it: every function, with its macros expanded, its
//! `cfg` applied and the type of every value.

use super::source::{Files, Place, Span};
use std::{
    collections::{BTreeSet, HashMap, HashSet},
    io::{self, BufRead},
};

/// A variable or a temporary, by its number. 0 is the result, and the parameters follow.
pub type Local = usize;

/// A function or a closure.
#[derive(Default)]
pub struct Body {
    pub crate_name: String,
    /// Such as `lex::next`, `<impl at src/main.rs:5:1: 5:9>::get` or `main::{closure#0}`.
    pub path: String,
    pub signature: String,
    pub parameters: usize,
    /// Where its result's type is written.
    pub head: Option<Span>,
    pub types: Vec<String>,
    /// Without those that only run during a panic.
    pub steps: Vec<Step>,
}

/// A statement, a call or a jump.
pub struct Step {
    pub block: usize,
    /// `None` in a macro of another crate, such as `println!`.
    pub span: Option<Span>,
    /// What is assigned to, or nothing.
    pub target: String,
    /// The rest, without its literals and its jumps.
    pub value: String,
    pub successors: Vec<usize>,
    pub call: Option<Call>,
    /// The functions that it names without calling them.
    pub mentions: Vec<String>,
}

pub struct Call {
    /// A path, or the local that holds a function pointer.
    pub callee: String,
    pub callee_type: String,
    pub arguments: Vec<Local>,
}

impl Call {
    pub fn is_through_pointer(&self) -> bool {
        self.callee.starts_with("move ") || self.callee.starts_with("copy ")
    }
}

impl Body {
    /// Its size is the number of these, so neither formatting nor repeating a macro changes it.
    pub fn places(&self) -> BTreeSet<&Place> {
        self.steps.iter().flat_map(|step| &step.span).map(|span| &span.start).collect()
    }

    pub fn own_steps(&self) -> impl Iterator<Item = &Step> {
        self.steps.iter().filter(|step| step.span.is_some())
    }

    pub fn type_of(&self, local: Local) -> &str {
        self.types.get(local).map_or("", String::as_str)
    }

    /// The last part of its path.
    pub fn name(&self) -> &str {
        self.path.rsplit("::").next().unwrap_or_default()
    }

    /// For people. A closure goes by the name of its maker.
    pub fn short_name(&self) -> &str {
        self.path.rsplit(">::").next().and_then(|name| name.split("::{").next()).unwrap_or_default()
    }

    pub fn is_closure(&self) -> bool {
        self.name().starts_with("{closure#")
    }

    /// The blocks of each outermost loop. It takes quadratic time, so ask it of small bodies only.
    pub fn loops(&self) -> Vec<BTreeSet<usize>> {
        let jumps: HashMap<usize, &[usize]> =
            self.steps.iter().map(|step| (step.block, &step.successors[..])).collect();
        let reached_from = |start: usize| {
            let (mut reached, mut pending) = (BTreeSet::new(), vec![start]);
            while let Some(block) = pending.pop() {
                pending.extend(jumps.get(&block).into_iter().copied().flatten().filter(|&&to| reached.insert(to)));
            }
            reached
        };
        let reach: HashMap<usize, _> = jumps.keys().map(|&block| (block, reached_from(block))).collect();
        let leads_to = |from: &usize, to: &usize| reach.get(from).is_some_and(|reached| reached.contains(to));
        let around = |block: &usize| reach[block].iter().copied().filter(|other| leads_to(other, block)).collect();
        let loops: BTreeSet<BTreeSet<usize>> =
            jumps.keys().filter(|block| leads_to(block, block)).map(around).collect();
        loops.into_iter().collect()
    }

    fn declare(&mut self, local: Local, type_text: &str) {
        self.types.resize(self.types.len().max(local + 1), String::new());
        type_text.clone_into(&mut self.types[local]);
    }
}

#[derive(Default)]
pub struct Program {
    pub bodies: Vec<Body>,
    /// C's own variables, such as `stdout`, as a crate and its name for one.
    pub extern_statics: HashSet<(String, String)>,
}

impl Program {
    pub fn read(&mut self, crate_name: &str, mir: impl BufRead, files: &mut Files) -> io::Result<()> {
        let mut open: Option<Body> = None;
        let mut block = None;
        let mut is_repeat = false;
        for line in mir.lines() {
            let line = line?;
            if let Some(body) = &mut open {
                if line == "}" {
                    self.bodies.extend(open.take());
                } else {
                    read_line(line.trim_start(), body, &mut block, files);
                }
            } else if let Some(header) = line.strip_prefix("fn ") {
                // A `const fn` is printed twice.
                open = (!is_repeat).then(|| read_header(crate_name, header));
                (block, is_repeat) = (None, false);
            } else if line == "// MIR FOR CTFE" {
                is_repeat = true;
            } else if let Some((name, _)) = line.split_once(" (extern static: ") {
                self.extern_statics.insert((crate_name.to_owned(), name.to_owned()));
            }
        }
        Ok(())
    }
}

fn read_header(crate_name: &str, header: &str) -> Body {
    let opening = header.find("(_1: ").or_else(|| header.find("() -> ")).unwrap_or(header.len());
    let (path, signature) = header.split_at(opening);
    let mut body =
        Body { crate_name: crate_name.into(), path: path.into(), signature: signature.into(), ..Body::default() };
    while let Some((_, rest)) = signature.split_once(&format!("_{}: ", body.parameters + 1)) {
        body.parameters += 1;
        let end = rest.find(&format!(", _{}: ", body.parameters + 1)).or_else(|| rest.rfind(") -> "));
        body.declare(body.parameters, &rest[..end.unwrap_or(rest.len())]);
    }
    body
}

/// `block` is `None` among the declarations, and in a block that only runs during a panic.
fn read_line(line: &str, body: &mut Body, block: &mut Option<usize>, files: &mut Files) {
    if let Some(constant) = line.strip_prefix("// + const_: Const { ty: ") {
        if let (Some(_), Some(step)) = (block, body.steps.last_mut()) {
            read_constant(constant, step);
        }
        return;
    }
    if let Some(label) = line.strip_prefix("bb") {
        *block = label.strip_suffix(": {").and_then(|number| number.parse().ok());
        return;
    }
    let code = without_literals(line);
    let Some((code, _)) = code.split_once("// ").and_then(|(code, _)| code.rsplit_once(';')) else { return };
    let comment = line.rsplit_once("scope ").and_then(|(_, comment)| comment.split_once(" at "));
    let span = comment.and_then(|(_, span)| files.span(span));
    if let Some((name, type_text)) = code.strip_prefix("let ").and_then(|rest| rest.split_once(": ")) {
        let Some(local) = locals_in(name).next() else { return };
        body.declare(local, type_text);
        if local == 0 {
            body.head = span;
        }
    } else if let Some(block) = *block
        && !code.starts_with("Storage")
    {
        let step = read_step(code, block, span, body);
        body.steps.push(step);
    }
}

fn read_step(code: &str, block: usize, span: Option<Span>, body: &Body) -> Step {
    let is_jump =
        |(_, to): &(&str, &str)| ["[return: ", "[success: ", "bb", "unwind"].iter().any(|s| to.starts_with(s));
    let is_switch = |_: &(&str, &str)| code.starts_with("switchInt(") || code.starts_with("asm!(");
    let (code, jumps) =
        code.rsplit_once(" -> ").filter(|parts| is_jump(parts) || is_switch(parts)).unwrap_or((code, ""));
    let (target, value) = split_outside_brackets(code, " = ").unwrap_or(("", code));
    let usual_jumps = jumps.split("unwind").next().unwrap_or_default();
    let successors = words(usual_jumps).filter_map(|word| word.strip_prefix("bb")?.parse().ok()).collect();
    let call = (!jumps.is_empty() && !target.is_empty()).then(|| split_call(value)).flatten().map(|(callee, list)| {
        let mut call = Call { callee: callee.into(), callee_type: String::new(), arguments: locals_in(list).collect() };
        if let Some(pointer) = locals_in(callee).next().filter(|_| call.is_through_pointer()) {
            call.callee_type = body.type_of(pointer).into();
        }
        call
    });
    Step { block, span, target: target.into(), value: value.into(), successors, call, mentions: Vec::new() }
}

/// A comment gives the type of each function that a step names: `unsafe fn(u8) {f}, val: Value(f) }`.
fn read_constant(constant: &str, step: &mut Step) {
    let Some((type_text, value)) = constant.rsplit_once("}, val: Value(") else { return };
    let path = value.trim_end().trim_end_matches('}').trim_end().strip_suffix(')').unwrap_or_default();
    match &mut step.call {
        Some(call) if call.callee_type.is_empty() => type_text.clone_into(&mut call.callee_type),
        _ => step.mentions.push(path.to_owned()),
    }
}

/// Into the callee and its list of arguments.
fn split_call(value: &str) -> Option<(&str, &str)> {
    let mut depth = 0;
    let (opening, _) = value.char_indices().rev().find(|&(_, mark)| {
        depth += i32::from(mark == ')') - i32::from(mark == '(');
        depth == 0
    })?;
    Some(value.split_at(opening))
}

/// A type inside brackets may hold the separator too, as `dyn Iterator<Item = u8>` does.
fn split_outside_brackets<'a>(code: &'a str, separator: &str) -> Option<(&'a str, &'a str)> {
    let is_outside = |at: &usize| code[..*at].matches('(').count() == code[..*at].matches(')').count();
    let at = code.match_indices(separator).map(|(at, _)| at).find(is_outside)?;
    Some((&code[..at], &code[at + separator.len()..]))
}

/// Empties strings and characters, so that nothing in them is taken for code.
fn without_literals(line: &str) -> String {
    let mut code = String::with_capacity(line.len());
    let mut marks = line.chars();
    while let Some(mark) = marks.next() {
        let opens = mark == '"' || mark == '\'' && code.ends_with("const ");
        code.push(mark);
        if opens {
            while let Some(inner) = marks.next().filter(|&inner| inner != mark) {
                if inner == '\\' {
                    marks.next();
                }
            }
            code.push(mark);
        }
    }
    code
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|mark: char| !mark.is_alphanumeric() && mark != '_').filter(|word| !word.is_empty())
}

pub fn locals_in(text: &str) -> impl Iterator<Item = Local> + '_ {
    words(text).filter_map(|word| word.strip_prefix('_')?.parse().ok())
}

/// The locals that are written `(*_N)`.
pub fn dereferenced_in(text: &str) -> impl Iterator<Item = Local> + '_ {
    text.split("(*_").skip(1).filter_map(|rest| rest.split_once(')')?.0.parse().ok())
}
