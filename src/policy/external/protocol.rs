//! The plug-in protocol's messages. Keys may be added; none may change or go.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use crate::policy::fields::{self, FIELDS, FieldValue, Holds};
use crate::policy::{Decision, Setup, Slot, View};

const VERSION: u64 = 1;

pub type Keys = Map<String, Value>;

/// JSON has no infinity, so that becomes null.
fn to_json(value: FieldValue) -> Value {
    match value {
        FieldValue::Flag(flag) => flag.into(),
        FieldValue::Count(count) => count.into(),
        FieldValue::Number(number) => number.into(),
        FieldValue::Name(name) => name.into(),
        FieldValue::Flags(flags) => flags.into(),
        FieldValue::Counts(counts) => counts.into(),
        FieldValue::Numbers(numbers) => numbers.into(),
        FieldValue::Matrix(columns, numbers) => numbers.chunks(columns).collect(),
        FieldValue::BySchedulable(pairs) => pairs.iter().map(|&(_, number)| number).collect(),
    }
}

/// The fields that hold for this long, by name.
fn object(view: &View, setup: &Setup, holds: Holds) -> Keys {
    let mut object = Map::new();
    for (place, value) in fields::read_all(view, setup, holds) {
        object.insert(FIELDS[place].name.to_owned(), to_json(value));
    }
    object
}

/// What a policy is told once.
pub fn run_facts(view: &View, setup: &Setup) -> Keys {
    object(view, setup, Holds::Run)
}

/// What a charger is told once.
pub fn charger_facts(setup: &Setup) -> Keys {
    let mut facts = Map::new();
    facts.insert("role".to_owned(), "charger".into());
    facts.insert("replication".to_owned(), setup.replication.into());
    facts
}

/// Opens a replication, perhaps in the middle, with the JSON of a `state` that the program saved.
pub fn start(mut message: Keys, setup: &Setup, state: Option<String>) -> String {
    message.insert("type".to_owned(), "start".into());
    message.insert("protocol".to_owned(), VERSION.into());
    message.insert("seed".to_owned(), fields::portable_seed(setup).into());
    let text = Value::Object(message).to_string();
    match state {
        // The state goes in as it was written, after the opening brace.
        Some(state) => format!("{{\"state\":{state},{}", &text[1..]),
        None => text,
    }
}

/// Asks for a decision. What holds for the whole frame comes only with its first.
pub fn decide(view: &View, setup: &Setup) -> String {
    let mut message = object(view, setup, Holds::Decision);
    message.insert("type".to_owned(), "decide".into());
    if view.is_frame_start() {
        message.insert(
            "new_frame".to_owned(),
            object(view, setup, Holds::Frame).into(),
        );
    }
    Value::Object(message).to_string()
}

pub const SAVE: &str = r#"{"type":"save"}"#;

/// The state as it was written, so that large integers keep their digits.
pub fn parse_state(line: &str) -> Result<String, String> {
    let reply: HashMap<String, &RawValue> = serde_json::from_str(line).unwrap_or_default();
    match reply.get("state") {
        Some(state) => Ok(state.get().to_owned()),
        None => Err("expected {\"state\": …} in answer to \"save\"".to_owned()),
    }
}

/// Whether the program can save its state. It must, if it is being resumed.
pub fn parse_greeting(line: &str, is_resumed: bool) -> Result<bool, String> {
    let reply = serde_json::from_str::<Value>(line).unwrap_or_default();
    match reply["protocol"].as_u64() {
        Some(VERSION) if is_resumed && reply["checkpoint"] != true => {
            Err("it saved its state before, but no longer says \"checkpoint\": true".to_owned())
        }
        Some(VERSION) => Ok(reply["checkpoint"] == true),
        Some(other) => Err(format!(
            "it uses protocol {other}, and this release uses {VERSION}"
        )),
        None => Err(format!(
            "expected {{\"protocol\": {VERSION}}} in answer to \"start\""
        )),
    }
}

#[derive(Debug, Deserialize)]
#[serde(tag = "action", rename_all = "snake_case", deny_unknown_fields)]
pub enum Reply {
    /// Names users, and leaves wait, duration and powers to the simulator.
    Group {
        users: Vec<usize>,
    },
    Slot {
        users: Vec<usize>,
        power_w: Vec<f64>,
        duration_s: f64,
        start_s: Option<f64>,
        bits: Option<Box<[f64]>>,
        modes: Option<Vec<usize>>,
    },
    Wait {
        until_s: f64,
    },
    Withhold {
        users: Vec<usize>,
    },
    End {},
}

pub fn parse_reply(line: &str) -> Result<Reply, String> {
    serde_json::from_str(line).map_err(|cause| {
        format!(
            "{cause}; expected one JSON object per line, such as \
             {{\"action\": \"group\", \"users\": [0, 5]}}"
        )
    })
}

impl Reply {
    pub fn decision(self, view: &View) -> Result<Decision, String> {
        match self {
            Self::Group { users } => group(view, &users),
            Self::Slot { users, power_w, .. } if users.len() != power_w.len() => Err(format!(
                "there are {} users but {} powers",
                users.len(),
                power_w.len()
            )),
            Self::Slot {
                users,
                power_w,
                duration_s,
                start_s,
                bits,
                modes,
            } => {
                let mut slot = Slot::new(
                    start_s.unwrap_or(view.now_s()),
                    duration_s,
                    users.into_iter().zip(power_w),
                );
                if let Some(modes) = modes {
                    slot = slot.with_modes(modes);
                }
                Ok(Decision::Send(Slot { bits, ..slot }))
            }
            Self::Wait { until_s } => Ok(Decision::WaitUntil(until_s)),
            Self::Withhold { users } => Ok(Decision::Withhold(users)),
            Self::End {} => Ok(Decision::EndFrame),
        }
    }
}

/// A plug-in cannot tell whether a group is possible, so the list is a preference: each user in
/// turn is kept if the group stays possible. The first always is, because `pending` lists only
/// users that can finish alone.
fn group(view: &View, users: &[usize]) -> Result<Decision, String> {
    if users.is_empty() {
        return Err("the group is empty".to_owned());
    }
    if let Some(fault) = view.group_fault(users) {
        return Err(fault);
    }
    match view.best_effort(users) {
        Some(slot) => Ok(Decision::Send(slot)),
        None => Err("none of these users can finish; choose from \"pending\"".to_owned()),
    }
}
