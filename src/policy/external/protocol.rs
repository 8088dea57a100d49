//! The plug-in protocol's messages. Keys may be added; none may change or go.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use crate::policy::{Decision, Duplex, Hardware, Rate, Setup, Slot, View};

const VERSION: u64 = 1;

fn per_user<T>(view: &View, value: impl Fn(usize) -> T) -> Vec<T> {
    (0..view.user_count()).map(value).collect()
}

/// Opens a replication, perhaps in the middle, with the JSON of a `state` that the program saved.
pub fn start(setup: &Setup, view: &View, state: Option<String>) -> String {
    let own = |value: fn(&Hardware) -> f64| per_user(view, |user| value(&view.hardware(user)));
    let message = json!({
        "type": "start",
        "protocol": VERSION,
        "replication": setup.replication,
        // 53 bits, which every language's JSON reader keeps exact.
        "seed": setup.seed >> 11,
        "rate": if view.rate() == Rate::Constant { "constant" } else { "continuous" },
        "cells": view.cell_count(),
        "cell": per_user(view, |user| view.cell(user)),
        "capacity_j": per_user(view, |user| view.capacity_j(user)),
        "deadline_s": view.deadline_s(),
        "bandwidth_hz": view.bandwidth_hz(),
        "max_power_w": view.max_power_w(),
        "constant_rate_bps": view.constant_rate_bps(),
        "sinr_threshold": view.sinr_threshold(),
        "interference_scale": view.interference_scale(),
        "idle_w": view.idle_w(),
        "circuit_w": view.cautious.circuit_w(),
        "amplifier_efficiency": view.cautious.amplifier_efficiency(),
        "reserve_j": view.reserve_j(),
        "duplex": if view.duplex() == Duplex::Half { "half" } else { "full" },
        "saturated": view.is_saturated(),
        "weight": per_user(view, |user| view.weight(user)),
        "user_max_power_w": own(Hardware::max_power_w),
        "user_idle_w": own(Hardware::idle_w),
        "user_circuit_w": own(Hardware::circuit_w),
        "user_amplifier_efficiency": own(Hardware::amplifier_efficiency),
        "user_wake_j": own(Hardware::wake_j),
        "user_reserve_j": own(Hardware::reserve_j),
    })
    .to_string();
    state.map_or_else(
        || message.clone(),
        |state| format!("{{\"state\":{state},{}", &message[1..]),
    )
}

/// Asks for a decision. What holds for the whole frame comes only with its first.
pub fn decide(view: &View) -> String {
    let alone = |user| Some((user, view.earliest_finish(&[user])?.end_s() - view.now_s()));
    let pending: Vec<_> = view.pending().filter_map(alone).collect();
    let mut message = json!({
        "type": "decide",
        "frame": view.frame(),
        "now_s": view.now_s(),
        "pending": pending.iter().map(|&(user, _)| user).collect::<Vec<_>>(),
        "alone_s": pending.iter().map(|&(_, alone_s)| alone_s).collect::<Vec<_>>(),
        "battery_j": per_user(view, |user| view.battery_j(user)),
    });
    if view.is_frame_start() {
        let haps = 0..view.cell_count();
        message["new_frame"] = json!({
            "start_s": view.frame_start_s(),
            "gain": per_user(view, |user| haps.clone().map(|hap| view.gain(user, hap)).collect::<Vec<_>>()),
            "noise_w": haps.clone().map(|hap| view.noise_w(hap)).collect::<Vec<_>>(),
            "harvest_w": per_user(view, |user| view.harvest_w(user)),
            "demand_bits": per_user(view, |user| view.demand_bits(user)),
            "slot_harvest_w": per_user(view, |user| view.slot_harvest_w(user)),
            "sent": per_user(view, |user| view.sent(user)),
            "arrived": per_user(view, |user| view.arrived(user)),
        });
    }
    message.to_string()
}

pub const SAVE: &str = r#"{"type":"save"}"#;

/// The state as it was written, so that large integers keep their digits.
pub fn parse_state(line: &str) -> Result<String, String> {
    let reply = serde_json::from_str::<HashMap<String, Box<RawValue>>>(line)
        .ok()
        .and_then(|mut reply| reply.remove("state"));
    reply
        .map(|state| state.get().to_owned())
        .ok_or_else(|| "expected {\"state\": …} in answer to \"save\"".to_owned())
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
    },
    Wait {
        until_s: f64,
    },
    End {},
}

pub fn parse_reply(line: &str) -> Result<Reply, String> {
    serde_json::from_str(line).map_err(|cause| {
        format!(
            "{cause}; expected one JSON object per line, such as {{\"action\": \"group\", \"users\": [0, 5]}}"
        )
    })
}

impl Reply {
    pub fn decision(self, view: &View) -> Result<Decision, String> {
        match self {
            Self::Group { users } if users.is_empty() => Err("the group is empty".to_owned()),
            Self::Group { users } => view
                .group_fault(&users)
                .map_or_else(|| best_effort(view, &users), Err),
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
            } => {
                let slot = Slot::new(
                    start_s.unwrap_or(view.now_s()),
                    duration_s,
                    users.into_iter().zip(power_w),
                );
                Ok(Decision::Send(Slot { bits, ..slot }))
            }
            Self::Wait { until_s } => Ok(Decision::WaitUntil(until_s)),
            Self::End {} => Ok(Decision::EndFrame),
        }
    }
}

/// A plug-in cannot tell whether a group is possible, so the list is a preference: each user in turn is kept if the
/// group stays possible. The first always is, because `pending` lists only users that can finish alone.
fn best_effort(view: &View, users: &[usize]) -> Result<Decision, String> {
    let slot = view.best_effort(users).map(Decision::Send);
    slot.ok_or_else(|| "none of these users can finish; choose from \"pending\"".to_owned())
}
