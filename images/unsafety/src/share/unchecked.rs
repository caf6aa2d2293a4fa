//! Finds the helpers that look safe, but reach whatever memory their callers name. Calling one is an unsafe operation.

use super::{
    calls::BodyId,
    mir::{Body, Local, Step, locals_in},
    operations::{Function, Operation, is_to_c},
};
use std::collections::HashSet;

/// A function of no more places than this is taken as if it were written out where it is called.
const SMALL: usize = 24;

impl<'a> Function<'a> {
    /// Whether it reads or writes wherever its caller says, like an `unsafe fn` whatever it is declared as. `trusting`
    /// are the functions that are known to.
    ///
    /// A large function does so if an address comes from a parameter that is no reference. A small one does so with any
    /// address that it did not make itself, from a reference or an allocation.
    pub fn trusts_caller(&self, trusting: &HashSet<BodyId>) -> bool {
        if self.lends_own_buffer() {
            return false;
        }
        let is_small = self.body.places().len() <= SMALL && self.body.loops().is_empty();
        let unchecked = self.unchecked_locals(is_small);
        let is_reference = |local: Local| self.body.type_of(local).starts_with('&');
        let has_reference = (1..=self.body.parameters).any(is_reference);
        let invents_reference = is_reference(0) && !has_reference && self.first_operation().is_some();
        if is_small && (invents_reference || self.has_other_operation && !unchecked.is_empty()) {
            return true;
        }
        self.body.own_steps().any(|step| {
            let mut operands = locals_in(&step.value).filter(|local| unchecked.contains(local));
            if self.graph.reached_by(self.body, step).iter().any(|callee| trusting.contains(callee)) {
                let has_no_operand = locals_in(&step.value).next().is_none();
                return is_small && has_no_operand || operands.any(|local| is_small || !is_reference(local));
            }
            match self.operation(step) {
                Some(Operation::Dereference | Operation::MutableStatic) => {
                    self.dereferenced_pointers(step).any(|pointer| unchecked.contains(&pointer))
                }
                Some(Operation::CallToC) => operands.any(|local| self.holds_pointer(local)),
                // As in `p.add(i)`, or in `slice.get_unchecked(i)`.
                Some(Operation::UnsafeCall) => {
                    let is_address = |local: Local| self.holds_pointer(local) || is_reference(local);
                    let is_offset =
                        |local: Local| ["usize", "isize"].iter().any(|word| self.body.type_of(local).contains(word));
                    let has_address = locals_in(&step.value).any(is_address);
                    operands.any(|local| {
                        self.holds_pointer(local) || has_address && is_offset(local) && !is_reference(local)
                    })
                }
                Some(Operation::Transmute) => {
                    let result = step.value.rsplit_once(" as ").map_or("", |(_, result)| result);
                    operands.next().is_some() && ["&", "*", "fn(", "Box<"].iter().any(|mark| result.contains(mark))
                }
                Some(Operation::Assembly) => operands.next().is_some(),
                Some(Operation::Other) | None => false,
            }
        })
    }

    /// As `Vec::as_slice` does, after checking any length that it is given. Its callers' indexes are then checked. A
    /// type that can be cloned is taken for a pointer in disguise, and not for an owner.
    fn lends_own_buffer(&self) -> bool {
        let body = self.body;
        let referent = |type_text: &'a str| type_text.strip_prefix("&mut ").or_else(|| type_text.strip_prefix('&'));
        let lends_slice = referent(body.type_of(0).trim_start_matches('(')).is_some_and(|lent| lent.starts_with('['));
        let Some(owner) = referent(body.type_of(1)).filter(|_| lends_slice && body.parameters > 0) else {
            return false;
        };
        let unqualified = |type_text: &'a str| type_text.split('<').next();
        let clones_it =
            |other: &'a Body| other.name() == "clone" && unqualified(other.type_of(0)) == unqualified(owner);
        let may_panic = body.steps.iter().any(|step| step.call.is_some() && step.successors.is_empty());
        let invents_address = body.steps.iter().any(|step| step.value.ends_with("(PointerWithExposedProvenance)"));
        (body.parameters == 1 || may_panic) && !invents_address && !self.program.bodies.iter().any(clones_it)
    }

    /// The locals whose value may come from outside, in any order of the steps.
    fn unchecked_locals(&self, is_small: bool) -> HashSet<Local> {
        let body = self.body;
        let first_parameter = if body.is_closure() { 2 } else { 1 };
        let by_value = |local: &Local| is_small || !body.type_of(*local).starts_with('&');
        let mut unchecked: HashSet<Local> = (first_parameter..=body.parameters).filter(by_value).collect();
        let comes_from_outside = |step: &Step| match &step.call {
            Some(call) => self.is_own(call) || call.callee.contains("thread::LocalKey"),
            None => step.value.starts_with("const {alloc") && !self.names_extern_static(step),
        };
        // A store through a pointer or a reference does not change that pointer.
        let assignments = body.steps.iter().filter(|step| !step.target.contains("(*") && !self.makes_own_address(step));
        let assignments: Vec<_> =
            assignments.filter_map(|step| Some((locals_in(&step.target).next()?, step))).collect();
        if is_small {
            unchecked.extend(assignments.iter().filter(|(_, step)| comes_from_outside(step)).map(|(target, _)| target));
        }
        let mut known = 0;
        while known < unchecked.len() {
            known = unchecked.len();
            for (target, step) in &assignments {
                if locals_in(&step.value).any(|local| unchecked.contains(&local)) {
                    unchecked.insert(*target);
                }
            }
        }
        unchecked
    }

    /// As `slice.as_ptr()`, `slice.len()`, `&raw mut local` and `malloc(n)` do: the types or the allocator vouch for it.
    fn makes_own_address(&self, step: &Step) -> bool {
        if locals_in(&step.value).any(|local| self.holds_pointer(local)) {
            return false;
        }
        let Some(call) = &step.call else { return step.value.starts_with("&raw ") };
        let gives_pointer = locals_in(&step.target).any(|local| self.holds_pointer(local));
        let takes_number = call.arguments.iter().any(|&local| ["usize", "u64"].contains(&self.body.type_of(local)));
        let is_length = call.callee.ends_with("::len");
        !self.is_own(call) && (is_length || gives_pointer && (is_to_c(call) || !takes_number))
    }
}
