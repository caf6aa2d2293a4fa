//! A library's state. It is JSON, and the first argument of the runner: see runner/entry.c.

mod change;
mod numbers;
mod shape;
mod substitute;
mod value;

use crate::{input::Input, random::Random};
pub use change::Changer;
use serde::Deserialize;
use shape::Shape;
pub use substitute::Goal;
use value::Value;

/// A number takes several bytes in JSON, so a state may grow by more than other inputs.
pub const MOST_GROWTH: usize = 48 << 10;

#[derive(Deserialize)]
#[serde(from = "Shape")]
pub struct States {
    shape: Shape,
    /// The last one that was read. Many changes are made to one input.
    json: Vec<u8>,
    state: Value,
}

impl From<Shape> for States {
    fn from(shape: Shape) -> Self {
        Self { shape, json: Vec::new(), state: Value::Null }
    }
}

impl States {
    pub fn changed(&mut self, input: &Input, changer: &mut Changer) -> Input {
        self.read(input);
        let mut state = self.state.clone();
        for _ in 0..*changer.random.pick(&[1, 1, 1, 2, 2, 3]) {
            changer.change(&mut state, &self.shape);
        }
        with_state(input, &state)
    }

    /// A few, the likeliest first.
    pub fn substitutions(&mut self, input: &Input, goal: &Goal, random: &mut Random) -> Vec<Input> {
        self.read(input);
        let states = substitute::substitutions(&self.state, &self.shape, goal, random);
        states.filter(|state| *state != self.state).take(4).map(|state| with_state(input, &state)).collect()
    }

    fn read(&mut self, input: &Input) {
        let json = input.arguments.first().map_or(&[][..], Vec::as_slice);
        if json != self.json {
            self.state = Value::parse(&String::from_utf8_lossy(json)).unwrap_or(Value::Null);
            self.json = json.to_vec();
        }
    }
}

fn with_state(input: &Input, state: &Value) -> Input {
    let arguments = [state.to_string().into_bytes()].into_iter().chain(input.arguments.iter().skip(1).cloned());
    Input { arguments: arguments.collect(), ..input.clone() }
}

/// For a vector that cannot run with its buffers before guard pages, as when the C frees one of them.
pub fn unguarded(mut input: Input) -> Input {
    input.arguments.push(b"unguarded".to_vec());
    input
}
