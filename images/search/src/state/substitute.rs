//! Finds one side of a comparison in a state, and puts the other side in its place.

use super::{
    numbers::{Number, NumberKind, as_float},
    shape::{LONGEST, Shape},
    value::Value,
};
use crate::{
    random::Random,
    shared::Kind,
    substitute::{Edit, edits, signed},
};

/// Of each likelihood. A value such as 0 stands in many places, and each place costs a run.
const MOST_PLACES: usize = 3;

/// `offset` asks for a neighbour of what is wanted, to land beside a boundary.
pub struct Goal<'a> {
    pub kind: Kind,
    pub seen: &'a [u8],
    pub wanted: &'a [u8],
    pub offset: i64,
}

enum Change {
    Set(Value),
    Edit(Edit),
    Resize(usize),
    /// Of every float in it: by a factor, and then by a term.
    Move(f64, f64),
}

#[derive(Clone, Copy)]
enum Likelihood {
    Number,
    Part,
    /// In a field that is the same in every vector.
    Unvaried,
    /// What was compared may have been computed from it.
    Indirect,
}

/// A fair sample of the changes that were offered. A path has the index of each member and item on the way.
#[derive(Default)]
struct Sample {
    offered: usize,
    kept: Vec<(Vec<usize>, Change)>,
}

struct Finder<'a> {
    goal: &'a Goal<'a>,
    random: &'a mut Random,
    path: Vec<usize>,
    is_varied: bool,
    samples: [Sample; 4],
}

/// The likeliest come first.
pub fn substitutions(state: &Value, shape: &Shape, goal: &Goal, random: &mut Random) -> impl Iterator<Item = Value> {
    let mut finder = Finder { goal, random, path: Vec::new(), is_varied: true, samples: Default::default() };
    finder.walk(state, shape);
    let samples = finder.samples.into_iter();
    let mut ranked: Vec<_> = samples.flat_map(|sample| sample.kept.into_iter().enumerate()).collect();
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().map(move |(_, (path, change))| {
        let mut changed = state.clone();
        apply(&mut changed, shape, &path, change);
        changed
    })
}

impl Finder<'_> {
    fn walk(&mut self, value: &Value, shape: &Shape) {
        let Goal { kind, seen, wanted, offset } = *self.goal;
        let bytes = shape.bytes(value).filter(|_| kind != Kind::Floats || matches!(value, Value::Text(_)));
        if let Some(bytes) = &bytes {
            for edit in edits(bytes, kind, seen, wanted, offset, self.random).into_iter().take(MOST_PLACES) {
                self.offer(Likelihood::Part, || Change::Edit(edit));
            }
        }
        match (kind, shape.number_of(value)) {
            (Kind::Bytes, _) => {}
            (Kind::Floats, number) => self.offer_floats(value, number),
            (_, Some(number)) => self.offer_integers(value, number),
            (_, None) => {
                let length = signed(wanted).wrapping_add(offset);
                if value.length() == Some(signed(seen) as usize) && !shape.is_fixed && (length as usize) < LONGEST {
                    self.offer(Likelihood::Number, || Change::Resize(length as usize));
                }
            }
        }
        match value {
            Value::Array(items) if bytes.is_none() => {
                items.iter().enumerate().for_each(|(at, item)| self.enter(at, item, shape.item()));
            }
            Value::Object(members) => {
                for (at, (name, member)) in members.iter().enumerate() {
                    self.is_varied = shape.field(name).varies();
                    self.enter(at, member, shape.field(name));
                }
            }
            _ => {}
        }
    }

    fn enter(&mut self, at: usize, value: &Value, shape: &Shape) {
        self.path.push(at);
        self.walk(value, shape);
        self.path.pop();
    }

    fn offer_integers(&mut self, value: &Value, number: Number) {
        let Goal { seen, wanted, offset, .. } = *self.goal;
        let mask = i128::from(u64::MAX >> (64 - 8 * seen.len().clamp(1, 8)));
        let (seen, wanted) = (i128::from(signed(seen)), i128::from(signed(wanted)) + i128::from(offset));
        let old = value.integer().unwrap_or_else(|| as_float(value) as i128);
        if old & mask == seen & mask {
            let new = if number.kind == NumberKind::Unsigned { wanted & mask } else { wanted };
            self.offer(Likelihood::Number, || Change::Set(number.integer(new)));
        } else {
            self.offer(Likelihood::Indirect, || Change::Set(number.integer(old.wrapping_add(wanted - seen))));
        }
    }

    fn offer_floats(&mut self, value: &Value, number: Option<Number>) {
        let Goal { seen, wanted, offset, .. } = *self.goal;
        let [seen, wanted] = [seen, wanted].map(|side| f64::from_bits(signed(side) as u64));
        let old = as_float(value);
        if let Some(number) = number.filter(|_| old.abs() as f32 == seen.abs() as f32) {
            let sign = if old * seen < 0.0 { -1 } else { 1 };
            self.offer(Likelihood::Number, || Change::Set(number.float(sign as f64 * wanted, sign * offset)));
        } else if self.path.len() == 1 && (number.is_some_and(Number::is_float) || value.length().is_some()) {
            // Well past the boundary, since what is computed from the field will be rounded.
            let wanted = wanted + offset as f64 * wanted.abs().max(f64::EPSILON) / 64.0;
            self.offer(Likelihood::Indirect, || Change::Move(1.0, wanted - seen));
            self.offer(Likelihood::Indirect, || Change::Move(wanted / seen, 0.0));
        }
    }

    fn offer(&mut self, likelihood: Likelihood, change: impl FnOnce() -> Change) {
        let is_unvaried = !self.is_varied && !matches!(likelihood, Likelihood::Indirect);
        let sample = &mut self.samples[if is_unvaried { Likelihood::Unvaried } else { likelihood } as usize];
        sample.offered += 1;
        let at = if sample.offered > MOST_PLACES { self.random.below(sample.offered) } else { sample.kept.len() };
        if at < MOST_PLACES {
            sample.kept.insert(at, (self.path.clone(), change()));
            sample.kept.drain(at + 1..sample.kept.len().min(at + 2));
        }
    }
}

fn apply(value: &mut Value, shape: &Shape, path: &[usize], change: Change) {
    match (value, path, change) {
        (Value::Array(items), [at, rest @ ..], change) => {
            apply(&mut items[*at], shape.item(), rest, change);
            shape.terminate(items);
        }
        (Value::Object(members), [at, rest @ ..], change) => shape.within_bounds(members, true, |members| {
            let (name, member) = &mut members[*at];
            apply(member, shape.field(name), rest, change);
        }),
        (value, _, Change::Set(new)) => *value = new,
        (value, _, Change::Edit(edit)) => shape.edit(value, edit),
        (value, _, Change::Resize(length)) => shape.resize(value, length),
        (value, _, Change::Move(factor, term)) => move_floats(value, shape, factor, term),
    }
}

fn move_floats(value: &mut Value, shape: &Shape, factor: f64, term: f64) {
    match (shape.number_of(value), value) {
        (Some(number), value) if number.is_float() => *value = number.float(as_float(value) * factor + term, 0),
        (_, Value::Array(items)) => items.iter_mut().for_each(|item| move_floats(item, shape.item(), factor, term)),
        (_, Value::Object(members)) => {
            members.iter_mut().for_each(|(name, member)| move_floats(member, shape.field(name), factor, term));
        }
        _ => {}
    }
}
