//! What a function does that safe Rust cannot.

use super::{
    calls::CallGraph,
    mir::{Body, Call, Local, Program, Step, dereferenced_in, locals_in, words},
};
use std::collections::HashSet;

const POINTERS: [&str; 4] = ["*const ", "*mut ", "::NonNull<", "::AtomicPtr<"];
/// The compiler calls these by itself, for `format_args!` and `.await`.
const CALLED_BY_THE_COMPILER: [&str; 4] = ["fmt::Arguments", "fmt::rt::", "pin::Pin", "future::get_context"];
const COMPARE_ADDRESSES: [&str; 3] = ["ptr::eq::<", "ptr::addr_eq::<", "ptr::hash::<"];

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Dereference,
    MutableStatic,
    UnsafeCall,
    /// Of a function in an `extern` block, even one that is declared `safe`.
    CallToC,
    Transmute,
    Assembly,
    /// One that only the compiler's lints show, such as reading a union.
    Other,
}

impl Operation {
    pub fn description(self) -> &'static str {
        match self {
            Self::Dereference => "dereferences a raw pointer",
            Self::MutableStatic => "uses a mutable static",
            Self::UnsafeCall => "calls an unsafe function",
            Self::CallToC => "calls C",
            Self::Transmute => "transmutes",
            Self::Assembly => "holds assembly",
            Self::Other => "performs an unsafe operation",
        }
    }
}

/// One body, with what is needed to tell its operations.
pub struct Function<'a> {
    pub body: &'a Body,
    pub program: &'a Program,
    pub graph: &'a CallGraph<'a>,
    /// Raw pointers that the compiler makes for safe code: to open a `Box`, to check an index, to compare references.
    implicit: HashSet<Local>,
    /// Raw pointers that stand for a `static mut`.
    statics: HashSet<Local>,
    pub has_other_operation: bool,
}

impl<'a> Function<'a> {
    pub fn new(body: &'a Body, program: &'a Program, graph: &'a CallGraph<'a>) -> Self {
        let (mut implicit, mut statics) = (HashSet::new(), HashSet::new());
        let mut borrowed = HashSet::new();
        for step in &body.steps {
            let target = locals_in(&step.target).next();
            if opens_box(step) || step.value.starts_with("&raw const (fake) ") {
                implicit.extend(target);
            } else if step.value.starts_with("&raw ") {
                borrowed.extend(target);
            } else if step.value.starts_with("const {alloc") {
                statics.extend(target.filter(|&local| body.type_of(local).starts_with('*')));
            } else if let Some(call) = &step.call
                && COMPARE_ADDRESSES.iter().any(|name| call.callee.contains(name))
            {
                implicit.extend(call.arguments.iter().filter(|local| borrowed.contains(local)));
            }
        }
        Self { body, program, graph, implicit, statics, has_other_operation: false }
    }

    pub fn first_operation(&self) -> Option<Operation> {
        let found = self.body.own_steps().find_map(|step| self.operation(step));
        found.or(self.has_other_operation.then_some(Operation::Other))
    }

    /// Calling an `unsafe fn` of the contestant's own is none: that function is judged by what it does.
    pub fn operation(&self, step: &Step) -> Option<Operation> {
        if let Some(pointer) = self.dereferenced_pointers(step).next() {
            let is_static = self.statics.contains(&pointer);
            return Some(if is_static { Operation::MutableStatic } else { Operation::Dereference });
        }
        if step.value.starts_with("asm!(") {
            return Some(Operation::Assembly);
        }
        if step.value.ends_with("(Transmute)") && !opens_box(step) {
            return Some(Operation::Transmute);
        }
        let call = step.call.as_ref().filter(|call| !self.is_own(call))?;
        if is_to_c(call) {
            Some(Operation::CallToC)
        } else {
            (is_unsafe(call) && !is_implicit(call)).then_some(Operation::UnsafeCall)
        }
    }

    pub fn calls_own_unsafe_fn(&self) -> bool {
        self.body.own_steps().flat_map(|step| &step.call).any(|call| is_unsafe(call) && self.is_own(call))
    }

    pub fn handles_raw_pointer(&self) -> bool {
        let used = self.body.own_steps().flat_map(|step| locals_in(&step.target).chain(locals_in(&step.value)));
        used.chain(1..=self.body.parameters).any(|local| self.holds_pointer(local))
    }

    pub fn is_own(&self, call: &Call) -> bool {
        !self.graph.resolve(self.body, &call.callee).is_empty()
    }

    pub fn holds_pointer(&self, local: Local) -> bool {
        !self.implicit.contains(&local) && POINTERS.iter().any(|pointer| self.body.type_of(local).contains(pointer))
    }

    pub fn dereferenced_pointers(&self, step: &'a Step) -> impl Iterator<Item = Local> + '_ {
        let all = dereferenced_in(&step.target).chain(dereferenced_in(&step.value));
        all.filter(|local| self.body.type_of(*local).starts_with('*') && !self.implicit.contains(local))
    }

    pub fn names_extern_static(&self, step: &Step) -> bool {
        let name = words(&step.value).nth(1).unwrap_or_default();
        self.program.extern_statics.contains(&(self.body.crate_name.clone(), name.to_owned()))
    }
}

fn opens_box(step: &Step) -> bool {
    step.value.contains("ptr::Unique<") && step.value.ends_with("Transmute)") && step.value.contains("ptr::NonNull<")
}

/// What comes before the parameters, such as `for<'a> unsafe extern "C" `.
fn qualifiers(call: &Call) -> &str {
    call.callee_type.split("fn(").next().unwrap_or_default()
}

fn is_unsafe(call: &Call) -> bool {
    qualifiers(call).contains("unsafe ")
}

pub fn is_to_c(call: &Call) -> bool {
    qualifiers(call).contains("extern ") && !qualifiers(call).contains("\"rust-") && !call.is_through_pointer()
}

fn is_implicit(call: &Call) -> bool {
    let path = call.callee.split("::<").next().unwrap_or_default();
    CALLED_BY_THE_COMPILER.iter().any(|name| path.contains(name))
}
