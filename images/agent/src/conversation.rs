//! The task and the steps since. A step is a turn of the model's with its answer, and is kept or dropped whole.

use crate::wording;
use serde_json::{Value, json};

pub struct Conversation {
    task: String,
    steps: Vec<Vec<Value>>,
    shortened: bool,
}

impl Conversation {
    pub fn new(task: String) -> Self {
        Self { task, steps: Vec::new(), shortened: false }
    }

    pub fn push(&mut self, step: Vec<Value>) {
        self.steps.push(step);
    }

    pub fn items(&self) -> Vec<Value> {
        let task = &self.task;
        let first = if self.shortened { user(&format!("{task}\n\n{}", wording::SHORTENED)) } else { user(task) };
        std::iter::once(first).chain(self.steps.iter().flatten().cloned()).collect()
    }

    /// Drops the older half of the steps: so many, since each cut loses the prompt cache. False if there were none.
    pub fn shorten(&mut self) -> bool {
        if self.steps.is_empty() {
            return false;
        }
        self.steps.drain(..self.steps.len().div_ceil(2));
        self.shortened = true;
        true
    }
}

/// The same in all three protocols.
pub fn user(text: &str) -> Value {
    json!({ "role": "user", "content": text })
}
