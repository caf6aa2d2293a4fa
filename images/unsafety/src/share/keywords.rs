//! Where the compiler met the keyword `unsafe`, from lints that no `#[allow]` can silence.

use super::{
    calls::BodyId,
    mir::Body,
    source::{Files, Place, Span},
};
use serde_json::Value;

#[derive(PartialEq)]
pub enum Kind {
    Block,
    /// An `unsafe` block that needs none.
    UnusedBlock,
    Function,
    /// A trait, an impl, `global_asm!` or `#[link_section]`.
    Item,
    /// Reading a union in an `unsafe fn`, which MIR does not show.
    UnionField,
    /// With the attribute's text.
    ExportName(String),
}

pub struct Keyword {
    pub kind: Kind,
    /// Where it is written, and then each call of a macro that brought it here.
    pub spans: Vec<Span>,
}

/// `lints` are rustc's lines of JSON.
pub fn read(lints: &str, files: &mut Files) -> Vec<Keyword> {
    let diagnostics = lints.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
    diagnostics.filter_map(|diagnostic| keyword_in(&diagnostic, files)).collect()
}

fn keyword_in(diagnostic: &Value, files: &mut Files) -> Option<Keyword> {
    let message = diagnostic["message"].as_str()?;
    let primary = diagnostic["spans"].as_array()?.iter().find(|span| span["is_primary"] == true)?;
    let kind = match diagnostic["code"]["code"].as_str()? {
        "unused_unsafe" => Kind::UnusedBlock,
        "E0133" if message.contains("union field") => Kind::UnionField,
        // These only declare.
        "unsafe_code" if message.contains("no_mangle") || message.contains("`unsafe extern`") => return None,
        "unsafe_code" if message.contains("export_name") => Kind::ExportName(primary["text"].to_string()),
        "unsafe_code" if message.contains("`unsafe` block") => Kind::Block,
        "unsafe_code" if message.contains("`unsafe` function") || message.contains("`unsafe` method") => Kind::Function,
        "unsafe_code" => Kind::Item,
        _ => return None,
    };
    let outwards = std::iter::successors(Some(primary), |span| span["expansion"].get("span"));
    let spans: Vec<Span> = outwards.filter_map(|span| span_in(span, files)).collect();
    (!spans.is_empty()).then_some(Keyword { kind, spans })
}

fn span_in(span: &Value, files: &mut Files) -> Option<Span> {
    let file = files.own_name(span["file_name"].as_str()?)?;
    let place = |line: &str, column: &str| {
        Some(Place { file: file.clone(), line: span[line].as_u64()?, column: span[column].as_u64()? })
    };
    Some(Span { start: place("line_start", "column_start")?, end: place("line_end", "column_end")? })
}

impl Keyword {
    /// The functions that it stands in or begins. There are several if a macro writes it.
    pub fn owners(&self, bodies: &[Body]) -> Vec<BodyId> {
        let inside = |span: &Span| -> Vec<BodyId> {
            let has_step = |body: &Body| body.steps.iter().flat_map(|step| &step.span).any(|step| span.contains(step));
            let found: Vec<BodyId> = (0..bodies.len()).filter(|&id| has_step(&bodies[id])).collect();
            let is_nested = |id: BodyId| found.iter().any(|&outer| is_inside(&bodies[id], &bodies[outer]));
            found.iter().copied().filter(|&id| !is_nested(id)).collect()
        };
        self.spans.iter().map(inside).find(|found| !found.is_empty()).unwrap_or_default()
    }
}

pub fn is_inside(inner: &Body, outer: &Body) -> bool {
    inner.path.strip_prefix(&outer.path).is_some_and(|rest| rest.starts_with("::"))
}
