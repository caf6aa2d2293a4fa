//! What may stand at each place of a state. src/grading/search/state-shape.ts learns it.

use super::{
    numbers::{Number, NumberKind},
    value::{Member, Value},
};
use crate::{input::make_word, substitute::Edit};
use serde::Deserialize;

/// Of the strings and arrays that are made.
pub const LONGEST: usize = 8200;
const ZERO: Value = Value::Integer(0);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Shape {
    pub number: Option<Number>,
    pub is_name: bool,
    pub is_fixed: bool,
    is_terminated: bool,
    pub examples: Vec<Value>,
    item: Option<Box<Shape>>,
    fields: Vec<(String, Shape)>,
    bounds: Vec<Bound>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Bound {
    field: String,
    buffers: Vec<String>,
    follows: bool,
    is_index: bool,
    least: i64,
}

impl Shape {
    /// A place that no vector has is taken to be like the one around it.
    pub fn item(&self) -> &Shape {
        self.item.as_deref().unwrap_or(self)
    }

    pub fn field(&self, name: &str) -> &Shape {
        self.fields.iter().find(|(other, _)| other == name).map_or(self, |(_, shape)| shape)
    }

    /// A field that is the same in every vector is most often where the result goes.
    pub fn varies(&self) -> bool {
        self.examples.len() != 1
    }

    /// Of a string, or an array of bytes.
    pub fn bytes(&self, value: &Value) -> Option<Vec<u8>> {
        match value {
            Value::Text(text) if !self.is_name => Some(text.clone().into_bytes()),
            Value::Array(items) if self.item().number.is_some_and(|number| number.bits == 8) => {
                items.iter().map(|item| Some(item.integer()? as u8)).collect()
            }
            _ => None,
        }
    }

    pub fn edit(&self, value: &mut Value, (span, new): Edit) {
        let Some(old) = self.bytes(value) else { return };
        let mut bytes = [&old[..span.start], &new, &old[span.end..]].concat();
        if let (Value::Array(items), Some(number)) = (&mut *value, self.item().number) {
            if self.is_fixed {
                bytes.resize(old.len(), 0);
            }
            *items = bytes.into_iter().map(|byte| number.integer(byte.into())).collect();
            return self.terminate(items);
        }
        make_word(&mut bytes);
        *value = Value::Text(String::from_utf8(bytes).unwrap_or_default());
    }

    pub fn terminate(&self, items: &mut Vec<Value>) {
        if self.is_terminated && items.last() != Some(&ZERO) {
            items.truncate(items.len().saturating_sub(self.is_fixed.into()));
            items.push(ZERO);
        }
    }

    /// For an array that has no item to copy.
    pub fn any_item(&self) -> Value {
        let item = self.item();
        item.examples.first().cloned().unwrap_or_else(|| item.number.map_or(ZERO, |number| number.integer(0)))
    }

    /// Cuts a string or an array, or repeats what it holds.
    pub fn resize(&self, value: &mut Value, length: usize) {
        match value {
            Value::Text(text) if !self.is_name => {
                let unit = if text.is_empty() { "a" } else { text.as_str() };
                let bytes = unit.bytes().cycle().take(length).collect();
                let whole = 0..text.len();
                self.edit(value, (whole, bytes));
            }
            Value::Array(items) if !self.is_fixed => {
                let end = usize::from(self.is_terminated);
                items.truncate(items.len().saturating_sub(end));
                if items.is_empty() {
                    items.push(self.any_item());
                }
                *items = items.iter().cycle().take(length.saturating_sub(end)).cloned().collect();
                items.extend(self.is_terminated.then_some(ZERO));
            }
            _ => {}
        }
    }

    /// Makes a change to an object's members, and keeps each length and index inside its buffers. One that has come to
    /// lie outside is brought back, unless it `grows` them.
    pub fn within_bounds(&self, members: &mut [Member], grows: bool, change: impl FnOnce(&mut [Member])) {
        let before: Vec<_> = self.bounds.iter().map(|bound| find(members, &bound.field)?.integer()).collect();
        change(members);
        for (bound, &before) in self.bounds.iter().zip(&before).filter(|_| grows) {
            let value = find(members, &bound.field).and_then(|value| value.integer());
            let Some(value) = value.filter(|&value| Some(value) != before && (0..LONGEST as i128).contains(&value))
            else {
                continue;
            };
            let needed = value as usize + usize::from(bound.is_index);
            for name in &bound.buffers {
                if let Some(buffer) = find(members, name).filter(|buffer| buffer.length() < Some(needed)) {
                    self.field(name).resize(buffer, needed);
                }
            }
        }
        for (bound, before) in self.bounds.iter().zip(before) {
            let lengths = bound.buffers.iter().map(|name| find(members, name).and_then(|buffer| buffer.length()));
            let room = lengths.min().flatten().unwrap_or(0).saturating_sub(bound.is_index.into()) as i128;
            let room = room.min(self.field(&bound.field).number.map_or(room, Number::largest));
            let Some(Value::Integer(value)) = find(members, &bound.field) else { continue };
            if (bound.follows && Some(*value) == before) || !(bound.least.into()..=room).contains(value) {
                *value = room;
            }
        }
    }

    /// The type of a number that stands here, or a guess from the number.
    pub fn number_of(&self, value: &Value) -> Option<Number> {
        let (kind, bits) = match *value {
            Value::Float(_) => (NumberKind::Float, 64),
            Value::Integer(integer) if i32::try_from(integer).is_ok() => (NumberKind::Signed, 32),
            Value::Integer(integer) if i64::try_from(integer).is_ok() => (NumberKind::Signed, 64),
            Value::Integer(_) => (NumberKind::Unsigned, 64),
            _ => return None,
        };
        let declared = self.number.filter(|number| kind != NumberKind::Float || number.kind == kind);
        Some(declared.unwrap_or(Number { kind, bits }))
    }
}

fn find<'a>(members: &'a mut [Member], name: &str) -> Option<&'a mut Value> {
    members.iter_mut().find(|(other, _)| **other == *name).map(|(_, value)| value)
}
