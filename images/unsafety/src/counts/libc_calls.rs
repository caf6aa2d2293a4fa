//! Calls back into C, through the `libc` crate or an `extern` block. Names are resolved for the crate as a whole.

use crate::tokens::{Place, Sequence};
use proc_macro2::Delimiter;
use std::{collections::HashSet, ffi::CString};
use syn::UseTree;

pub fn count(sequences: &[Sequence]) -> usize {
    let names = Names::of(sequences);
    let code = sequences.iter().filter(|sequence| sequence.place != Place::Attribute);
    code.map(|sequence| (0..sequence.tokens.len()).filter(|&at| names.is_call(sequence, at)).count()).sum()
}

#[derive(Default)]
struct Names {
    /// `libc` and its aliases.
    libc: HashSet<String>,
    modules: HashSet<String>,
    /// Functions of C that need no `libc::` before them.
    foreign: HashSet<String>,
    /// Names that the crate binds itself, which beat `use libc::*`.
    own: HashSet<String>,
    has_glob: bool,
}

/// `use …::parent::item as name`.
struct Import {
    parent: Option<String>,
    item: String,
    name: String,
}

impl Names {
    fn of(sequences: &[Sequence]) -> Self {
        let mut names = Self::default();
        names.libc.insert("libc".into());
        names.modules.extend(["crate", "self", "super"].map(String::from));
        let (mut exported, mut imports) = (HashSet::new(), Vec::new());
        for sequence in sequences {
            let after = |word| sequence.positions_of(word).filter_map(|at| Some((at, sequence.word(at + 1)?)));
            for (at, name) in after("fn") {
                if sequence.place == Place::Foreign {
                    names.foreign.insert(name);
                } else if sequence.is_exported(at) {
                    exported.insert(name);
                } else if !takes_self(sequence, at) {
                    names.own.insert(name);
                }
            }
            names.modules.extend(after("mod").map(|(_, name)| name));
            names.own.extend(after("let").filter_map(|(at, name)| sequence.word(at + 2).or(Some(name))));
            let renames = after("crate").filter(|(at, name)| name == "libc" && sequence.is_word(at + 2, "as"));
            names.libc.extend(renames.filter_map(|(at, _)| sequence.word(at + 3)));
            for at in sequence.positions_of("use") {
                let end = (at..sequence.tokens.len()).find(|&end| sequence.is_mark(end, ';')).unwrap_or(at);
                if let Ok(item) = syn::parse2::<syn::ItemUse>(sequence.tokens[at..=end].iter().cloned().collect()) {
                    flatten(&item.tree, None, &mut imports);
                }
            }
        }
        // Mechanical Rust reaches its own other files through `extern` blocks.
        names.foreign.retain(|name| !exported.contains(name));
        names.own.extend(exported);
        names.follow(imports);
        names
    }

    /// One import may build on another, in any order.
    fn follow(&mut self, mut imports: Vec<Import>) {
        let mut before = usize::MAX;
        while imports.len() < before {
            before = imports.len();
            imports.retain(|import| !self.adopt(import));
        }
        self.own.extend(imports.into_iter().map(|import| import.name));
    }

    fn adopt(&mut self, Import { parent, item, name }: &Import) -> bool {
        if self.libc.contains(item) {
            self.libc.insert(name.clone());
        } else if item == "*" && parent.as_ref().is_some_and(|parent| self.libc.contains(parent)) {
            self.has_glob = true;
        } else if self.is_foreign(parent.as_deref(), item) {
            self.foreign.insert(name.clone());
        } else {
            return false;
        }
        true
    }

    fn is_foreign(&self, parent: Option<&str>, name: &str) -> bool {
        match parent {
            Some(parent) if self.libc.contains(parent) => true,
            Some(parent) if !self.modules.contains(parent) => false,
            _ => self.foreign.contains(name) || (self.has_glob && !self.own.contains(name) && c_library_has(name)),
        }
    }

    fn is_call(&self, sequence: &Sequence, at: usize) -> bool {
        let back = |steps| at.wrapping_sub(steps);
        let is_method = sequence.is_mark(back(1), '.') && !sequence.is_mark(back(2), '.');
        if !sequence.is_group(at + 1, Delimiter::Parenthesis) || is_method || sequence.is_word(back(1), "fn") {
            return false;
        }
        let in_path = sequence.is_mark(back(1), ':') && sequence.is_mark(back(2), ':');
        let parent = in_path.then(|| sequence.word(back(3)).unwrap_or_default());
        sequence.word(at).is_some_and(|name| self.is_foreign(parent.as_deref(), &name))
    }
}

/// A method is never called by its bare name, so it hides nothing.
fn takes_self(sequence: &Sequence, at: usize) -> bool {
    let Some(proc_macro2::TokenTree::Group(parameters)) = sequence.tokens.get(at + 2) else { return false };
    parameters.stream().into_iter().any(|token| token.to_string() == "self")
}

fn flatten(tree: &UseTree, parent: Option<&str>, imports: &mut Vec<Import>) {
    let (item, name) = match tree {
        UseTree::Path(path) => return flatten(&path.tree, Some(&path.ident.to_string()), imports),
        UseTree::Group(group) => return group.items.iter().for_each(|tree| flatten(tree, parent, imports)),
        UseTree::Name(name) => (name.ident.to_string(), name.ident.to_string()),
        UseTree::Rename(rename) => (rename.ident.to_string(), rename.rename.to_string()),
        UseTree::Glob(_) => ("*".into(), "*".into()),
    };
    let [item, name] = [item, name].map(|word| parent.filter(|_| word == "self").map_or(word, String::from));
    imports.push(Import { parent: parent.map(String::from), item, name });
}

/// What `use libc::*` brings is not in the text, so ask the C library.
fn c_library_has(name: &str) -> bool {
    // SAFETY: the name ends in a NUL, and the address is never used.
    CString::new(name).is_ok_and(|name| unsafe { !libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()).is_null() })
}
