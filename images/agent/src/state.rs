//! All that the agent remembers beside its conversation. It travels in each request, so that a stored request is enough
//! to resume from. The bridge passes it on to no provider.

use serde_json::{Value, json};

pub const FIELD: &str = "agent_state";

/// What a request asks the model for.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Asking {
    #[default]
    Work,
    /// At the end of the conversation, most of which is cached.
    Summary,
    /// In a new conversation, which quotes the old one as plain text.
    SummaryOfTranscript,
}

impl Asking {
    fn name(self) -> &'static str {
        match self {
            Self::Work => "work",
            Self::Summary => "summary",
            Self::SummaryOfTranscript => "summary_of_transcript",
        }
    }
}

#[derive(Default)]
pub struct State {
    pub asking: Asking,
    /// How much of the first message is the task. The rest is notes on earlier conversations.
    pub task_bytes: usize,
    pub window_tokens: Option<usize>,
    /// The size of the smallest request that was refused as too long.
    pub refused_bytes: Option<usize>,
    /// Replies in a row that were empty, broken or cut off.
    pub failures: usize,
}

impl State {
    pub fn to_json(&self) -> Value {
        json!({
            "asking": self.asking.name(),
            "task_bytes": self.task_bytes,
            "window_tokens": self.window_tokens,
            "refused_bytes": self.refused_bytes,
            "failures": self.failures,
        })
    }

    pub fn from_json(state: &Value) -> Option<Self> {
        let number = |name: &str| state[name].as_u64().map(|number| number as usize);
        let kinds = [Asking::Work, Asking::Summary, Asking::SummaryOfTranscript];
        Some(Self {
            asking: kinds.into_iter().find(|kind| state["asking"] == kind.name())?,
            task_bytes: number("task_bytes")?,
            window_tokens: number("window_tokens"),
            refused_bytes: number("refused_bytes"),
            failures: number("failures")?,
        })
    }
}
