//! The measure of the corpus's own programme: each statement in an unsafe block or function, and each other `unsafe`.

use crate::tokens::Sequence;
use syn::visit::{self, Visit};

pub fn unsafety(file: &syn::File, sequences: &[Sequence]) -> usize {
    let mut tally = Tally::default();
    tally.visit_file(file);
    let keywords: usize = sequences.iter().map(|sequence| sequence.positions_of("unsafe").count()).sum();
    tally.statements + keywords - tally.openers
}

#[derive(Default)]
struct Tally {
    /// For each enclosing function and unsafe block, whether it is unsafe. The innermost decides.
    scopes: Vec<bool>,
    statements: usize,
    /// Keywords that are paid for by their statements.
    openers: usize,
}

impl Tally {
    fn scope(&mut self, is_unsafe: bool, walk: impl FnOnce(&mut Self)) {
        self.openers += usize::from(is_unsafe);
        self.scopes.push(is_unsafe);
        walk(self);
        self.scopes.pop();
    }
}

fn is_unsafe(signature: &syn::Signature) -> bool {
    matches!(signature.safety, syn::Safety::Unsafe(_))
}

impl Visit<'_> for Tally {
    fn visit_stmt(&mut self, statement: &syn::Stmt) {
        self.statements += usize::from(self.scopes.last() == Some(&true));
        visit::visit_stmt(self, statement);
    }

    fn visit_expr_unsafe(&mut self, block: &syn::ExprUnsafe) {
        self.scope(true, |tally| visit::visit_expr_unsafe(tally, block));
    }

    fn visit_item_fn(&mut self, function: &syn::ItemFn) {
        self.scope(is_unsafe(&function.sig), |tally| visit::visit_item_fn(tally, function));
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        self.scope(is_unsafe(&method.sig), |tally| visit::visit_impl_item_fn(tally, method));
    }

    fn visit_trait_item_fn(&mut self, method: &syn::TraitItemFn) {
        let has_unsafe_body = is_unsafe(&method.sig) && method.default.is_some();
        self.scope(has_unsafe_body, |tally| visit::visit_trait_item_fn(tally, method));
    }
}
