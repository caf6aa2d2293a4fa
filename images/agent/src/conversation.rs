//! The next request. Its items are only added to, or begun anew: a provider's cache holds for an unchanged beginning,
//! and so do the signatures on a model's thinking.

use crate::protocol::{Protocol, text_in};
use crate::state::{self, State};
use serde_json::Value;

pub struct Conversation {
    pub protocol: Protocol,
    pub state: State,
    /// All of a request but its items and the state.
    fields: Value,
    items: Vec<Value>,
    /// The JSON of each item, so that none is encoded twice.
    encoded: Vec<String>,
}

impl Conversation {
    pub fn new(protocol: Protocol, model: &str, task: &str, state: State) -> Self {
        let mut conversation = Self::empty(protocol, protocol.fields(model), state);
        conversation.extend(protocol.system_item().into_iter().chain([protocol.user(task)]));
        conversation
    }

    pub fn resume(protocol: Protocol, mut request: Value) -> Option<Self> {
        let fields = request.as_object_mut()?;
        let state = State::from_json(&fields.remove(state::FIELD)?)?;
        let Value::Array(mut items) = fields.remove(protocol.items_field())? else { return None };
        protocol.remove_cache_mark(items.last_mut()?);
        let mut conversation = Self::empty(protocol, request, state);
        let first = text_in(&items.get(conversation.first_index())?["content"]);
        conversation.extend(items);
        first.is_char_boundary(conversation.state.task_bytes).then_some(conversation)
    }

    fn empty(protocol: Protocol, fields: Value, state: State) -> Self {
        Self { protocol, state, fields, items: Vec::new(), encoded: Vec::new() }
    }

    pub fn extend(&mut self, items: impl IntoIterator<Item = Value>) {
        for item in items {
            self.encoded.push(item.to_string());
            self.items.push(item);
        }
    }

    pub fn say(&mut self, text: &str) {
        self.extend([self.protocol.user(text)]);
    }

    /// A new conversation, of the task and these notes.
    pub fn begin_anew(&mut self, notes: &str) {
        let text = format!("{}{notes}", &self.first_message()[..self.state.task_bytes]);
        self.items.truncate(self.first_index());
        self.encoded.truncate(self.first_index());
        self.say(&text);
    }

    /// What follows the task in the first message.
    pub fn notes(&self) -> String {
        self.first_message().split_off(self.state.task_bytes)
    }

    /// What follows the first message.
    pub fn steps(&self) -> &[Value] {
        &self.items[self.first_index() + 1..]
    }

    /// Of the items.
    pub fn bytes(&self) -> usize {
        self.encoded.iter().map(String::len).sum()
    }

    /// Of the items up to the first message.
    pub fn opening_bytes(&self) -> usize {
        self.encoded[..=self.first_index()].iter().map(String::len).sum()
    }

    pub fn request(&self) -> String {
        let mut fields = self.fields.clone();
        fields[state::FIELD] = self.state.to_json();
        let mut last = self.items[self.items.len() - 1].clone();
        self.protocol.add_cache_mark(&mut last);
        let end = format!("{last}],{}", &fields.to_string()[1..]);

        let mut body = format!("{{\"{}\":[", self.protocol.items_field());
        body.reserve(self.bytes() + self.items.len() + end.len());
        for item in &self.encoded[..self.items.len() - 1] {
            body.push_str(item);
            body.push(',');
        }
        body + &end
    }

    fn first_index(&self) -> usize {
        usize::from(self.protocol == Protocol::Chat)
    }

    fn first_message(&self) -> String {
        text_in(&self.items[self.first_index()]["content"])
    }
}
