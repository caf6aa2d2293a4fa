//! Cuts out of a file what no release build on Linux compiles: its tests, and its code for other systems.

use std::ops::Range;
use syn::{
    Attribute, Meta, Token,
    punctuated::Punctuated,
    spanned::Spanned,
    visit::{self, Visit},
};

const NEVER_SET: [&str; 6] = ["test", "doc", "doctest", "miri", "fuzzing", "windows"];

pub fn without_unbuilt_code(text: &str) -> syn::Result<String> {
    let Ok(file) = syn::parse_file(text) else {
        return super::parse(text).map(|_| text.to_owned());
    };
    if file.attrs.iter().any(rules_out) {
        return Ok(String::new());
    }
    let mut unbuilt = Unbuilt::default();
    unbuilt.visit_file(&file);
    let (mut kept, mut from) = (String::new(), 0);
    for range in unbuilt.ranges {
        kept.push_str(&text[from..range.start]);
        from = range.end;
    }
    Ok(kept + &text[from..])
}

/// In bytes and in order. None lies inside another.
#[derive(Default)]
struct Unbuilt {
    ranges: Vec<Range<usize>>,
}

impl Unbuilt {
    /// Every kind of item and statement begins with its attributes, so they are read from its tokens.
    fn is_cut(&mut self, node: &impl quote::ToTokens) -> bool {
        let attributes = |input: syn::parse::ParseStream| {
            let found = input.call(Attribute::parse_outer);
            input.parse::<proc_macro2::TokenStream>().and(found)
        };
        let found = syn::parse::Parser::parse2(attributes, node.to_token_stream()).unwrap_or_default();
        let is_cut = found.iter().any(rules_out);
        if is_cut {
            self.ranges.push(node.span().byte_range());
        }
        is_cut
    }
}

impl Visit<'_> for Unbuilt {
    fn visit_item(&mut self, item: &syn::Item) {
        if !self.is_cut(item) {
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        if !self.is_cut(item) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_stmt(&mut self, statement: &syn::Stmt) {
        if !self.is_cut(statement) {
            visit::visit_stmt(self, statement);
        }
    }
}

fn rules_out(attribute: &Attribute) -> bool {
    let path = attribute.path();
    path.is_ident("test") || path.is_ident("cfg") && attribute.parse_args().is_ok_and(|cfg| holds(&cfg) == Some(false))
}

/// `None` where that depends on the build, as for a feature.
fn holds(predicate: &Meta) -> Option<bool> {
    let name = predicate.path().get_ident()?.to_string();
    match predicate {
        Meta::Path(_) if name == "unix" => Some(true),
        Meta::Path(_) => NEVER_SET.contains(&name.as_str()).then_some(false),
        Meta::NameValue(pair) => {
            let syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(value), .. }) = &pair.value else { return None };
            (name == "target_os").then(|| value.value() == "linux")
        }
        Meta::List(list) => {
            let parts = list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated).ok()?;
            let answers: Vec<Option<bool>> = parts.iter().map(holds).collect();
            let decided_by = |answer: bool| match (answers.contains(&Some(answer)), answers.contains(&None)) {
                (true, _) => Some(answer),
                (false, is_open) => (!is_open).then_some(!answer),
            };
            match name.as_str() {
                "any" => decided_by(true),
                "all" => decided_by(false),
                "not" => answers.first()?.map(|answer| !answer),
                _ => None,
            }
        }
    }
}
