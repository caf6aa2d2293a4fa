//! Finds the thin wrappers: unsafe functions that only carry the C's own interface to safe code.

use super::{
    calls::{BodyId, CallGraph},
    mir::{Step, locals_in, words},
    operations::{Function, Operation},
};
use std::collections::HashSet;

/// Enough to check a length, to size a buffer and to end a string.
const MOST_WORK: usize = 8;

const ARITHMETIC: [&str; 13] = [
    "Add",
    "Sub",
    "Mul",
    "Div",
    "Rem",
    "BitAnd",
    "BitOr",
    "BitXor",
    "Shl",
    "Shr",
    "AddWithOverflow",
    "SubWithOverflow",
    "MulWithOverflow",
];
const ARITHMETIC_METHODS: [&str; 5] = ["wrapping_", "checked_", "saturating_", "overflowing_", "rotate_"];
const COMPARISONS: [&str; 6] = ["Eq", "Ne", "Lt", "Le", "Gt", "Ge"];
/// What a C interface obliges a wrapper to call.
const PART_OF_THE_INTERFACE: [&str; 13] = [
    "malloc",
    "calloc",
    "realloc",
    "free",
    "strdup",
    "strndup",
    "strlen",
    "strnlen",
    "memcpy",
    "memset",
    "fflush",
    "__errno_location",
    "abort",
];

pub struct Wrappers<'a> {
    pub functions: &'a [Function<'a>],
    pub graph: &'a CallGraph<'a>,
    pub is_unsafe: &'a [bool],
}

impl Wrappers<'_> {
    /// The thin ones among `exported`, and the helpers that nothing else uses.
    pub fn among(&self, exported: &[BodyId]) -> HashSet<BodyId> {
        let thin: Vec<BodyId> = exported.iter().copied().filter(|&id| self.is_unsafe[id] && self.is_thin(id)).collect();
        let mut free: HashSet<BodyId> = thin.iter().flat_map(|&id| self.with_unsafe_helpers(id)).collect();
        loop {
            let serves_other_code = |id: BodyId| self.graph.callers[id].iter().any(|caller| !free.contains(caller));
            let Some(&shared) = free.iter().find(|&&id| !thin.contains(&id) && serves_other_code(id)) else {
                return free;
            };
            free.remove(&shared);
        }
    }

    fn with_unsafe_helpers(&self, id: BodyId) -> Vec<BodyId> {
        let mut found = vec![id];
        let mut next = 0;
        while let Some(&caller) = found.get(next) {
            let helpers = self.graph.callees[caller].iter().filter(|&&callee| self.is_unsafe[callee]);
            let new: Vec<BodyId> = helpers.copied().filter(|helper| !found.contains(helper)).collect();
            found.extend(new);
            next += 1;
        }
        found
    }

    /// Its helpers count with it, or pointer code could be cut into thin pieces.
    fn is_thin(&self, id: BodyId) -> bool {
        let all = self.with_unsafe_helpers(id);
        let functions = || all.iter().map(|&id| &self.functions[id]);
        let work: usize = functions().map(|function| work_of(function).count()).sum();
        if work > MOST_WORK || all.iter().any(|&id| self.is_recursive(id)) || functions().any(invents_address) {
            return false;
        }
        let calls_safe_code = all.iter().flat_map(|&id| &self.graph.callees[id]).any(|&callee| !self.is_unsafe[callee]);
        if calls_safe_code {
            functions().all(only_copies_in_loops) && all.iter().all(|&id| self.only_copies_if_repeated(id))
        } else {
            work == 0 && functions().all(|function| function.body.loops().is_empty())
        }
    }

    /// A closure that other code may call again and again is a loop's body. Its one branch is the loop's end.
    fn only_copies_if_repeated(&self, id: BodyId) -> bool {
        let function = &self.functions[id];
        let Some(borrowed) = function.body.type_of(1).strip_prefix('&').filter(|_| function.body.is_closure()) else {
            return true;
        };
        let closure = borrowed.trim_start_matches("mut ");
        let mut steps_of_maker = self.graph.callers[id].iter().flat_map(|&maker| &self.functions[maker].body.steps);
        let runs_once = steps_of_maker.any(|step| {
            step.value.contains(&format!("AssertUnwindSafe::<{closure}>"))
                || step.value.starts_with(&format!("<{closure} as "))
        });
        let branches = function.body.own_steps().filter(|step| step.value.starts_with("switchInt(")).count();
        runs_once && self.graph.callers[id].iter().all(|&maker| self.functions[maker].body.loops().is_empty())
            || branches <= 1 && work_of(function).all(counts_or_ends)
    }

    fn is_recursive(&self, id: BodyId) -> bool {
        self.with_unsafe_helpers(id).iter().any(|&helper| self.graph.callees[helper].contains(&id))
    }
}

/// The steps that compute or decide something. A test for null or zero does not, and nor does a cast.
fn work_of<'a>(function: &'a Function) -> impl Iterator<Item = &'a Step> {
    let body = function.body;
    let checks: Vec<&Step> = body.own_steps().filter(|step| step.value.starts_with("assert(")).collect();
    let is_check = move |step: &Step| checks.iter().any(|check| check.span == step.span);
    body.own_steps().filter(move |step| {
        let operator = step.value.split('(').next().unwrap_or_default();
        if let Some(call) = step.call.as_ref().filter(|call| !function.is_own(call)) {
            let name = words(&call.callee).last().unwrap_or_default();
            let is_to_c = function.operation(step) == Some(Operation::CallToC);
            return is_to_c && !PART_OF_THE_INTERFACE.contains(&name)
                || call.callee.contains("::num::") && ARITHMETIC_METHODS.iter().any(|start| name.starts_with(start));
        }
        if operator == "switchInt" {
            // Not on a `bool`, nor on the variant of an enum, which is an `isize`.
            let is_on_number = locals_in(&step.value).any(|local| !["bool", "isize"].contains(&body.type_of(local)));
            return is_on_number && step.successors.len() > 2;
        }
        let is_static = step.value.starts_with("const {alloc")
            && step.value.contains(": *mut ")
            && !function.names_extern_static(step);
        let is_comparison = COMPARISONS.contains(&operator) && !step.value.contains("const 0_") && !is_check(step);
        is_static || is_comparison || ARITHMETIC.contains(&operator)
    })
}

/// A slice that starts at a made-up address would lend all memory to the safe code.
fn invents_address(function: &Function) -> bool {
    let is_cast = |step: &Step| step.value.ends_with("(PointerWithExposedProvenance)");
    function.body.own_steps().any(|step| is_cast(step) && !step.value.starts_with("const 0_"))
}

fn counts_or_ends(step: &Step) -> bool {
    let operator = step.value.split('(').next().unwrap_or_default();
    let counts = (operator.starts_with("Add") || operator.starts_with("Sub")) && step.value.contains("const 1_");
    counts || COMPARISONS.contains(&operator)
}

/// A loop may walk an array to carry each item, but it may not branch, and may only count.
fn only_copies_in_loops(function: &Function) -> bool {
    function.body.loops().iter().all(|blocks| {
        let is_inside = |step: &&Step| blocks.contains(&step.block);
        let branches = |step: &Step| step.successors.iter().filter(|to| blocks.contains(to)).count() > 1;
        !function.body.steps.iter().filter(is_inside).any(branches)
            && work_of(function).filter(is_inside).all(counts_or_ends)
    })
}
