//! Random changes to a state.

use super::{
    shape::{LONGEST, Shape},
    value::{Member, Value},
};
use crate::{random::Random, substitute::Edit};

/// The sizes of the usual counters and buffers. The long ones are slow, so they are seldom chosen.
const LENGTHS: [usize; 6] = [8, 16, 32, 64, 128, 256];
const LONG_LENGTHS: [usize; 7] = [512, 1000, 1024, 1024, 2048, 4096, 8192];
const FACTORS: [usize; 7] = [2, 2, 4, 4, 16, 64, 256];

/// Gives an edit of the first bytes, which may take parts of the second.
pub type EditBytes<'a> = &'a dyn Fn(&mut Random, &[u8], &[u8]) -> Edit;

pub struct Changer<'a> {
    pub random: &'a mut Random,
    /// Those of the C.
    pub constants: &'a [i128],
    pub edit_bytes: EditBytes<'a>,
}

impl Changer<'_> {
    pub fn change(&mut self, value: &mut Value, shape: &Shape) {
        let is_opaque = *value == Value::Null || (shape.is_name && matches!(value, Value::Text(_)));
        if !shape.examples.is_empty() && (is_opaque || self.random.one_in(12)) {
            *value = self.random.pick(&shape.examples).clone();
        } else if let Some(number) = shape.number_of(value) {
            *value = number.changed(value, self.constants, self.random);
        } else if value.length().is_some() && !shape.is_fixed && self.random.one_in(10) {
            shape.resize(value, self.length());
        } else {
            match value {
                Value::Flag(flag) => *flag = !*flag,
                Value::Object(members) => self.change_object(members, shape),
                Value::Array(items) if shape.item().number.is_none_or(|it| it.bits > 8) || self.random.one_in(2) => {
                    self.change_array(items, shape);
                    shape.terminate(items);
                }
                _ => self.change_bytes(value, shape),
            }
        }
    }

    fn length(&mut self) -> usize {
        let is_long = self.random.one_in(8);
        let most = if is_long { LONGEST } else { 300 };
        let length = match self.constants.get(self.random.below(2 * self.constants.len())) {
            Some(&constant) if (2..most as i128).contains(&constant) => constant as usize,
            _ if self.random.one_in(4) => 1 + self.random.below(most / 2),
            _ => *self.random.pick(if is_long { &LONG_LENGTHS[..] } else { &LENGTHS }),
        };
        length + self.random.below(3) - 1
    }

    fn change_bytes(&mut self, value: &mut Value, shape: &Shape) {
        let Some(bytes) = shape.bytes(value) else { return };
        let other = shape.examples.get(self.random.below(shape.examples.len())).and_then(|other| shape.bytes(other));
        let (at, is_text) = (self.random.below(bytes.len() + 1), matches!(value, Value::Text(_)));
        let (mut span, new) = match self.random.below(32) {
            // A class of characters or a table that is wrong in one member shows on these.
            0 => (0..at, (b' '..=b'~').collect()),
            1 => (0..at, (1..=if is_text { 127 } else { 255 }).collect()),
            _ => (self.edit_bytes)(self.random, &bytes, &other.unwrap_or_default()),
        };
        if shape.is_fixed && self.random.one_in(2) {
            span.end = bytes.len().min(span.start + new.len());
        }
        shape.edit(value, (span, new));
    }

    fn change_array(&mut self, items: &mut Vec<Value>, shape: &Shape) {
        if !shape.is_fixed && (items.is_empty() || self.random.one_in(3)) {
            return self.reshape(items, shape);
        }
        if items.is_empty() {
            return;
        }
        let inner = shape.item();
        let at = if self.random.one_in(4) { items.len() - 1 } else { self.random.below(items.len()) };
        self.change(&mut items[at], inner);
        let changed = items[at].clone();
        match (self.random.below(12), inner.number_of(&changed)) {
            (0, _) => items.fill(changed),
            (1, _) => {
                let span = self.random.span(items.len());
                items[span].fill(changed);
            }
            (2, Some(number)) => items.fill_with(|| number.any(&changed, self.random)),
            // A sum or a product overflows only when its terms are large together.
            (2..=4, _) => {
                for item in items.iter_mut().take(64) {
                    if self.random.one_in(2) {
                        self.change(item, inner);
                    }
                }
            }
            _ => {}
        }
    }

    fn reshape(&mut self, items: &mut Vec<Value>, shape: &Shape) {
        let (span, at) = (self.random.span(items.len()), self.random.below(items.len() + 1));
        match self.random.below(9) {
            0 => items.insert(at, self.new_item(shape)),
            1 => items.push(self.new_item(shape)),
            2 => drop(items.drain(span)),
            3 => items.truncate(at),
            4 => items.rotate_left(at),
            5 => drop(items.splice(at..at, items[span].to_vec())),
            6 => drop(items.splice(at..at, vec![self.new_item(shape); self.length()])),
            7 => *items = (0..=self.random.below(3)).map(|_| self.new_item(shape)).collect(),
            _ => *items = (0..self.random.below(24)).map(|_| self.new_item(shape)).collect(),
        }
    }

    fn new_item(&mut self, shape: &Shape) -> Value {
        let examples = &shape.item().examples;
        let mut item = examples.get(self.random.below(examples.len())).cloned().unwrap_or_else(|| shape.any_item());
        if !self.random.one_in(3) {
            self.change(&mut item, shape.item());
        }
        item
    }

    fn change_object(&mut self, members: &mut [Member], shape: &Shape) {
        let mut choice: Vec<_> = (0..members.len()).filter(|&at| shape.field(&members[at].0).varies()).collect();
        if choice.is_empty() || self.random.one_in(8) {
            choice = (0..members.len()).collect();
        }
        if !self.random.one_in(3) {
            self.random.shuffle(&mut choice);
            choice.truncate(1);
        }
        let has_buffers = members.iter().any(|(_, value)| value.length().is_some());
        let factor = (has_buffers && self.random.one_in(16)).then(|| *self.random.pick(&FACTORS));
        shape.within_bounds(members, self.random.one_in(4), |members| {
            // Every buffer grows by one factor, since a long input alone is most often refused for want of room.
            if let Some(factor) = factor {
                for (name, value) in members {
                    if let Some(length) = value.length().filter(|length| length * factor <= LONGEST) {
                        shape.field(name).resize(value, length * factor);
                    }
                }
                return;
            }
            for at in choice {
                let (name, value) = &mut members[at];
                self.change(value, shape.field(name));
            }
        });
    }
}
