//! Finds the functions of the contestant's own that a path in MIR may stand for.

use super::{
    mir::{Body, Program, Step, locals_in, words},
    source::Files,
};
use std::collections::{HashMap, HashSet};

/// A body's position in `Program::bodies`.
pub type BodyId = usize;

pub struct CallGraph<'a> {
    bodies: &'a [Body],
    by_name: HashMap<&'a str, Vec<BodyId>>,
    /// For a method, the text of its `impl` line. MIR names an `impl` only by its place.
    impl_lines: Vec<Option<String>>,
    /// What each body calls or names, and the closures that it makes.
    pub callees: Vec<Vec<BodyId>>,
    pub callers: Vec<Vec<BodyId>>,
    /// The closures, and the functions that may be held as values, by their `signature`.
    values: HashMap<String, Vec<BodyId>>,
}

impl<'a> CallGraph<'a> {
    pub fn new(Program { bodies, .. }: &'a Program, files: &mut Files) -> Self {
        let mut by_name: HashMap<&str, Vec<BodyId>> = HashMap::new();
        for (id, body) in bodies.iter().enumerate() {
            by_name.entry(body.name()).or_default().push(id);
        }
        let impl_lines = bodies.iter().map(|body| impl_line(body, files)).collect();
        let mut graph =
            Self { bodies, by_name, impl_lines, callees: Vec::new(), callers: Vec::new(), values: HashMap::new() };
        graph.callees = bodies.iter().map(|body| graph.all_used_by(body)).collect();
        for (id, body) in bodies.iter().enumerate().filter(|(_, body)| body.is_closure()) {
            let maker = body.path.rsplit_once("::").map_or("", |(maker, _)| maker);
            for maker in graph.with_path(&body.crate_name, maker) {
                graph.callees[maker].push(id);
            }
        }
        graph.callers = vec![Vec::new(); bodies.len()];
        for (caller, callees) in graph.callees.iter().enumerate() {
            callees.iter().for_each(|&callee| graph.callers[callee].push(caller));
        }
        graph.values = graph.find_values();
        graph
    }

    /// A function that no other one uses may stand in a `static` or a `const`, whose code is not read.
    fn find_values(&self) -> HashMap<String, Vec<BodyId>> {
        let mentioned_in = |body: &'a Body| {
            let paths = body.steps.iter().flat_map(|step| &step.mentions);
            paths.flat_map(move |path| self.resolve(body, path))
        };
        let mentioned: HashSet<BodyId> = self.bodies.iter().flat_map(mentioned_in).collect();
        let mut values: HashMap<String, Vec<BodyId>> = HashMap::new();
        for (id, body) in self.bodies.iter().enumerate() {
            if body.is_closure() || mentioned.contains(&id) || self.callers[id].is_empty() {
                let first = if body.is_closure() { 2 } else { 1 };
                let parameters: Vec<&str> = (first..=body.parameters).map(|local| body.type_of(local)).collect();
                values.entry(signature(&parameters.join(","), body.type_of(0))).or_default().push(id);
            }
        }
        values
    }

    /// As `used_by`. A call through a closure or a function pointer may also reach any value of its signature.
    pub fn reached_by(&self, body: &Body, step: &Step) -> Vec<BodyId> {
        let parameters = step.call.as_ref().and_then(|call| {
            if call.is_through_pointer() {
                return call.callee_type.split_once("fn(")?.1.split(") -> ").next();
            }
            let is_closure_call = call.callee.contains(" as std::ops::Fn") && call.callee.contains(">::call");
            is_closure_call.then(|| body.type_of(call.arguments.get(1).copied().unwrap_or(usize::MAX)))
        });
        let result = locals_in(&step.target).next().map_or("", |local| body.type_of(local));
        let takes_any = |parameters: &&str| words(parameters).next().is_some();
        let values =
            parameters.filter(takes_any).and_then(|parameters| self.values.get(&signature(parameters, result)));
        [self.used_by(body, step), values.cloned().unwrap_or_default()].concat()
    }

    /// What one step of `body` calls or names.
    fn used_by(&self, body: &Body, step: &Step) -> Vec<BodyId> {
        let paths = step.call.iter().map(|call| &call.callee).chain(&step.mentions);
        paths.flat_map(|path| self.resolve(body, path)).collect()
    }

    fn all_used_by(&self, body: &Body) -> Vec<BodyId> {
        let mut used: Vec<BodyId> = body.steps.iter().flat_map(|step| self.used_by(body, step)).collect();
        used.sort_unstable();
        used.dedup();
        used
    }

    /// For a method of a generic or `dyn` type, that is every implementation of the contestant's trait.
    pub fn resolve(&self, caller: &Body, path: &str) -> Vec<BodyId> {
        let path = without_generics(path);
        let (owner, name) = path.rsplit_once("::").unwrap_or(("", &path));
        let Some(named) = self.by_name.get(name) else { return Vec::new() };
        let exact = self.with_path(&caller.crate_name, &path);
        if !exact.is_empty() {
            return exact;
        }
        let those = |fits: &dyn Fn(BodyId) -> bool| named.iter().copied().filter(|&id| fits(id)).collect::<Vec<_>>();
        let inner = owner.rsplit('<').next().unwrap_or_default().trim_end_matches('>').trim_start_matches("impl ");
        let (type_path, trait_path) = inner.split_once(" as ").unwrap_or((inner, ""));
        let [type_name, trait_name] = [type_path, trait_path].map(own_name);
        let is_of = |id: BodyId, name: Option<&str>| {
            let (line, body) = (self.impl_lines[id].as_deref(), &self.bodies[id]);
            name.is_some_and(|name| match line {
                Some(line) => words(line).chain(words(&body.signature)).any(|word| word == name),
                None => body.path.rsplit("::").nth(1) == Some(name),
            })
        };
        let of_type = those(&|id| self.impl_lines[id].is_some() && is_of(id, type_name));
        let of_trait = those(&|id| is_of(id, trait_name));
        // Another crate's function goes by any path under which that crate exports it.
        let of_crate =
            those(&|id| self.impl_lines[id].is_none() && owner.split("::").next() == Some(&self.bodies[id].crate_name));
        [of_type, of_trait, of_crate].into_iter().find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// Several, if a macro made their `impl`.
    fn with_path(&self, crate_name: &str, path: &str) -> Vec<BodyId> {
        let named = self.by_name.get(path.rsplit("::").next().unwrap_or_default()).into_iter().flatten().copied();
        named.filter(|&id| self.bodies[id].path == path && self.bodies[id].crate_name == crate_name).collect()
    }
}

/// The names in the types, without lifetimes and punctuation, which MIR writes in several ways.
fn signature(parameters: &str, result: &str) -> String {
    let names = |types: &str| {
        let parts = types.split(|mark: char| !mark.is_alphanumeric() && !"_'".contains(mark));
        parts.filter(|part| !part.is_empty() && !part.starts_with('\'')).collect::<Vec<_>>().join(" ")
    };
    format!("{} -> {}", names(parameters), names(result))
}

fn impl_line(body: &Body, files: &mut Files) -> Option<String> {
    let (_, rest) = body.path.rsplit_once("<impl at ")?;
    let span = files.span(rest.rsplit_once(">::")?.0);
    Some(span.map(|span| files.lines(&span)).unwrap_or_default())
}

/// The last part of the path of a type or trait, unless it is the standard library's.
fn own_name(path: &str) -> Option<&str> {
    let is_standard = words(path).any(|word| ["std", "core", "alloc"].contains(&word));
    words(path).last().filter(|_| !is_standard)
}

/// `<a::P<u8> as T<X>>::get::<Y>` becomes `<a::P as T>::get`, and `m::<impl P<X>>::get` becomes `m::<impl P>::get`.
fn without_generics(path: &str) -> String {
    let path = path.replace("->", "");
    let mut plain = String::new();
    let mut depth = 0;
    for (at, mark) in path.char_indices() {
        match mark {
            '<' if depth > 0 => depth += 1,
            '<' if at > 0 && !path[at..].starts_with("<impl ") => {
                plain.truncate(plain.trim_end_matches("::").len());
                depth = 1;
            }
            '>' if depth > 0 => depth -= 1,
            _ if depth > 0 => {}
            _ => plain.push(mark),
        }
    }
    plain
}
