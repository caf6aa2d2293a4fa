//! Says of each function whether it is safe. `bench` weighs them, and so arrives at the safe share.

pub mod binary;
mod calls;
mod keywords;
mod mir;
mod operations;
mod source;
mod unchecked;
mod wrappers;

use crate::Result;
use calls::{BodyId, CallGraph};
use keywords::{Keyword, Kind};
use mir::{Body, Program, words};
use operations::{Function, Operation};
use serde_json::{Value, json};
use source::{Files, Place};
use std::{
    collections::{BTreeSet, HashSet},
    fs::{self, File},
    io::BufReader,
    path::Path,
    process::{self, Command},
};
use wrappers::Wrappers;

/// MIR before it is optimised and without the checks of a debug build, with full paths and a place for each statement.
const PRINT_MIR: [&str; 5] =
    ["-Zunpretty=mir", "-Zmir-opt-level=0", "-Zub-checks=no", "-Zmir-include-spans=on", "-Ztrim-diagnostic-paths=no"];
const LIST_KEYWORDS: [&str; 5] = [
    "--cap-lints=allow",
    "--force-warn=unsafe_code",
    "--force-warn=unused_unsafe",
    "--force-warn=unsafe_op_in_unsafe_fn",
    "-Zdeduplicate-diagnostics=no",
];

/// `arguments` are those of the crate's build, with `--crate-name` and `--error-format=json`.
pub fn dump(folder: &Path, rustc: &str, arguments: &[&str]) -> Result<Value> {
    let name = arguments.iter().skip_while(|&&argument| argument != "--crate-name").nth(1).ok_or("no crate name")?;
    // A package's library and its binary may have one name.
    let folder = folder.join(format!("{name}-{}", process::id()));
    fs::create_dir_all(&folder)?;
    let run = |more: &[&str], output: &str, errors: &str| -> Result<()> {
        let mut command = Command::new(rustc);
        command.args(arguments).args(more).env("RUSTC_BOOTSTRAP", "1");
        let status =
            command.stdout(File::create(folder.join(output))?).stderr(File::create(folder.join(errors))?).status()?;
        if status.success() { Ok(()) } else { Err(fs::read_to_string(folder.join(errors))?.into()) }
    };
    run(&["--print=cfg"], "cfg", "errors")?;
    run(&[PRINT_MIR, LIST_KEYWORDS].concat(), "mir", "lints")?;
    Ok(Value::Null)
}

pub fn judge_functions(folder: &Path, work: &Path, symbols: &[&str]) -> Result<Value> {
    let mut files = Files::below(work);
    let mut program = Program::default();
    let mut keywords = Vec::new();
    let mut has_debug_assertions = false;
    let crates = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<BTreeSet<_>>>()?;
    for path in crates {
        let name = path.file_name().and_then(|name| name.to_str()?.split('-').next()).unwrap_or_default();
        program.read(name, BufReader::new(File::open(path.join("mir"))?), &mut files)?;
        keywords.extend(keywords::read(&fs::read_to_string(path.join("lints"))?, &mut files));
        has_debug_assertions |= fs::read_to_string(path.join("cfg"))?.contains("debug_assertions");
    }
    let bodies = &program.bodies;
    let graph = CallGraph::new(&program, &mut files);
    let mut functions: Vec<Function> = bodies.iter().map(|body| Function::new(body, &program, &graph)).collect();
    let keywords: Vec<_> = keywords.iter().map(|keyword| (keyword, keyword.owners(bodies))).collect();
    mark_other_operations(&mut functions, &keywords);

    let reasons = reasons(&functions, &graph);
    let is_unsafe: Vec<bool> = reasons.iter().map(Option::is_some).collect();
    let exported = exported(bodies, symbols, &keywords);
    let wrappers = Wrappers { functions: &functions, graph: &graph, is_unsafe: &is_unsafe }.among(&exported);

    // The task asks for `unsafe extern "C" fn` even where the function needs no unsafe code.
    let is_boundary = |id: &BodyId| wrappers.contains(id) || exported.contains(id) && !is_unsafe[*id];
    let outside = outside_boundary(&functions, &keywords, is_boundary);
    let described =
        (0..bodies.len()).filter(|id| !wrappers.contains(id)).map(|id| describe(&bodies[id], reasons[id].as_deref()));
    Ok(json!({
        "functions": described.flatten().collect::<Vec<_>>(),
        "hasDebugAssertions": has_debug_assertions,
        "outsideBoundary": outside.iter().map(ToString::to_string).collect::<Vec<_>>(),
    }))
}

type OwnedKeyword<'a> = (&'a Keyword, Vec<BodyId>);

/// The compiler needs the keyword for something, and MIR does not show what. So nothing is missed if its form changes.
fn mark_other_operations(functions: &mut [Function], keywords: &[OwnedKeyword]) {
    let is_unused = |block: &Keyword| {
        keywords
            .iter()
            .any(|(other, _)| other.kind == Kind::UnusedBlock && other.spans[0].start == block.spans[0].start)
    };
    let explained: Vec<&Body> = functions
        .iter()
        .filter(|function| function.first_operation().is_some() || function.calls_own_unsafe_fn())
        .map(|function| function.body)
        .collect();
    for (keyword, owners) in keywords {
        for &id in owners {
            let body = functions[id].body;
            let is_explained =
                || explained.iter().any(|&other| std::ptr::eq(other, body) || keywords::is_inside(other, body));
            functions[id].has_other_operation |= match keyword.kind {
                Kind::UnionField => true,
                Kind::Block => !is_explained() && !is_unused(keyword),
                _ => false,
            };
        }
    }
}

/// For each function, why it is not safe.
fn reasons(functions: &[Function], graph: &CallGraph) -> Vec<Option<String>> {
    let reached_from = |body: &Body| body.own_steps().flat_map(|step| graph.reached_by(body, step)).collect();
    let reached: Vec<BTreeSet<BodyId>> = functions.iter().map(|function| reached_from(function.body)).collect();
    let mut trusting = HashSet::new();
    let mut pending: Vec<BodyId> =
        (0..functions.len()).filter(|&id| functions[id].first_operation().is_some()).collect();
    while let Some(id) = pending.pop() {
        if !trusting.contains(&id) && functions[id].trusts_caller(&trusting) {
            trusting.insert(id);
            pending.extend((0..functions.len()).filter(|&caller| reached[caller].contains(&id)));
        }
    }
    let own_reason = |id: BodyId| {
        if let Some(operation) = functions[id].first_operation() {
            return Some(operation.description().to_owned());
        }
        if functions[id].handles_raw_pointer() {
            return Some("handles a raw pointer".to_owned());
        }
        let &helper = reached[id].iter().find(|callee| trusting.contains(callee))?;
        Some(format!("reaches memory through {}, which checks no address", functions[helper].body.short_name()))
    };
    let mut reasons: Vec<_> = (0..functions.len()).map(own_reason).collect();
    // A closure comes after its maker, so going backwards carries a reason out through nested ones.
    for id in (0..functions.len()).rev().filter(|&id| functions[id].body.is_closure()) {
        for &maker in &graph.callers[id] {
            reasons[maker] = reasons[maker].take().or_else(|| reasons[id].clone());
        }
    }
    reasons
}

/// The functions that stand for one of the C's symbols. Any other export is ordinary code.
fn exported(bodies: &[Body], symbols: &[&str], keywords: &[OwnedKeyword]) -> Vec<BodyId> {
    let has_name = |id: &BodyId| symbols.contains(&bodies[*id].name().trim_start_matches("r#"));
    let renamed = keywords.iter().filter_map(|(keyword, _)| {
        let Kind::ExportName(text) = &keyword.kind else { return None };
        let attribute = &keyword.spans[0].end;
        let heads = (0..bodies.len()).filter_map(|id| Some((&bodies[id].head.as_ref()?.start, id)));
        let (_, next) = heads.filter(|(head, _)| head.file == attribute.file && *head > attribute).min()?;
        words(text).any(|word| symbols.contains(&word)).then_some(next)
    });
    (0..bodies.len()).filter(has_name).chain(renamed).collect()
}

/// Each `unsafe` that the boundary does not call for, and each function that does unsafe things without the word.
fn outside_boundary<'a>(
    functions: &'a [Function],
    keywords: &'a [OwnedKeyword],
    is_boundary: impl Fn(&BodyId) -> bool,
) -> BTreeSet<&'a Place> {
    let is_outside = |(keyword, owners): &&OwnedKeyword| match keyword.kind {
        Kind::Block | Kind::Function => owners.is_empty() || !owners.iter().all(&is_boundary),
        Kind::Item => true,
        _ => false,
    };
    let written = keywords.iter().filter(is_outside).map(|(keyword, _)| &keyword.spans[0].start);
    let with_keyword: Vec<&Body> =
        keywords.iter().flat_map(|(_, owners)| owners).map(|&id| functions[id].body).collect();
    let unwritten = (0..functions.len()).filter(|id| !is_boundary(id)).filter_map(|id| {
        let function = &functions[id];
        let step = function.body.own_steps().find(|step| function.operation(step) == Some(Operation::CallToC))?;
        let has_keyword =
            |&other: &&Body| std::ptr::eq(other, function.body) || keywords::is_inside(function.body, other);
        step.span.as_ref().filter(|_| !with_keyword.iter().any(has_keyword)).map(|span| &span.start)
    });
    written.chain(unwritten).collect()
}

/// Nothing for a function that a macro of another crate wrote.
fn describe(body: &Body, reason: Option<&str>) -> Option<Value> {
    let places = body.places();
    let head = body.head.as_ref().map(|span| &span.start).or(places.first().copied())?;
    let places: Vec<String> = places.iter().map(ToString::to_string).collect();
    Some(
        json!({ "name": body.short_name(), "file": *head.file, "line": head.line, "whyUnsafe": reason, "places": places }),
    )
}
