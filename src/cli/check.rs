//! `wpcn-sim check`.

use clap::Args;
use serde_json::{Value, json};

use super::options::Study;
use super::output;
use crate::error::Result;
use crate::model::topology::Role;
use crate::policy::Registry;
use crate::report::budget::{self, Budgets};
use crate::report::imported;
use crate::report::recording::Overview;
use crate::report::sites;
use crate::report::time_scales::{self, Coherence};
use crate::scenario::{Grid, Scenario, to_ron_line};
use crate::simulation::Execution;
use crate::units::{Seconds, Watts, bytes, counted};

/// Check a scenario without running it, and print what was imported, its time scales, its link
/// budget and the trace's likely size
#[derive(Args)]
#[command(after_help = "Example:\n  wpcn-sim check lifetime --set radio.hap_power=10W")]
pub struct Check {
    #[command(flatten)]
    study: Study,
    /// Print the resolved scenario instead, with every field
    #[arg(long, conflicts_with = "json")]
    resolved: bool,
    /// Print JSON instead of text
    #[arg(long)]
    json: bool,
}

impl Check {
    pub fn run(self, registry: Registry) -> Result<()> {
        let execution = Execution::default();
        let plan = self.study.plan(registry, &execution)?;
        if self.resolved {
            return output::print(&plan.text);
        }
        let preview = Preview::new(&plan, &execution)?;
        if self.json {
            output::print_json(&preview.json())
        } else {
            output::print(&preview.text())
        }
    }
}

/// What is known of a study before it is run. The details are those of its first point.
struct Preview<'a> {
    plan: &'a Grid,
    first: &'a Scenario,
    budgets: Vec<Budgets>,
    recorded: Option<Overview>,
    coherence: Coherence,
    trace_bytes: f64,
    memory_bytes: f64,
}

impl<'a> Preview<'a> {
    fn new(plan: &'a Grid, execution: &Execution) -> Result<Self> {
        let first = &plan.points[0].1;
        let recorded = match &first.recording {
            Some(recording) => Some(Overview::new(recording, &first.spec)?),
            None => None,
        };
        Ok(Self {
            plan,
            first,
            budgets: budget::budgets(first)?,
            recorded,
            coherence: Coherence::of(first)?,
            trace_bytes: execution.trace_bytes(plan),
            memory_bytes: execution.memory_bytes(plan),
        })
    }

    fn json(&self) -> Value {
        let spec = &self.first.spec;
        let points = self.plan.points.iter();
        let fewest_replications = points.map(|(_, point)| point.spec.replications).min();
        let ambient = spec.ambient.as_ref().map(|fields| {
            json!({
                "mean_w": self.first.ambient.mean_w(),
                "length_s": self.first.ambient.length_s(),
                "looping": fields.looping,
            })
        });
        json!({
            "name": spec.name,
            "points": self.plan.points.len(),
            "replications": fewest_replications,
            "frames": spec.frames.count,
            "users": spec.topology.user_count(),
            "cells": spec.topology.cell_count(),
            "policies": self.first.labels(),
            "trace_bytes": self.trace_bytes.round(),
            "typical_user": self.budgets[0].typical_user,
            "edge_user": self.budgets[0].edge_user,
            "devices": self.budgets,
            "files": self.plan.files,
            "recorded": self.recorded,
            "coherence": self.coherence,
            "ambient": ambient,
            "memory_bytes": self.memory_bytes.round(),
        })
    }

    fn headline(&self) -> String {
        let spec = &self.first.spec;
        let topology = &spec.topology;
        let sweep = if self.plan.is_sweep() {
            format!(", at all {} points. The first has", self.plan.points.len())
        } else {
            ":".to_owned()
        };
        format!(
            "{} is valid{sweep} {}, {} of {}.\n",
            spec.name,
            sites(
                topology.user_count(),
                topology.cell_count(),
                topology.count_of(Role::Beacon),
                topology.count_of(Role::Receiver)
            ),
            counted(spec.replications, "replication"),
            counted(spec.frames.count, "frame"),
        )
    }

    fn ambient_line(&self) -> String {
        let Some(fields) = &self.first.spec.ambient else {
            return String::new();
        };
        let mean = Watts(self.first.ambient.mean_w());
        let Some(length_s) = self.first.ambient.length_s() else {
            return format!("Ambient power: {mean}\n");
        };
        let kind = if fields.looping { "loop" } else { "series" };
        let length = Seconds(length_s);
        format!("Ambient power: a {kind} of {length}, with a mean of {mean}\n")
    }

    fn text(&self) -> String {
        let mut text = self.headline();
        text += &format!("Policies: {}\n", self.first.labels().join(", "));
        if self.recorded.is_none() {
            let channel = &self.first.spec.channel;
            text += &format!(
                "Channel: {}, shadowing {}, fading {}\n",
                to_ron_line(&channel.propagation),
                channel.shadowing,
                to_ron_line(&channel.fading)
            );
        }
        text += &time_scales::text(self.first, &self.coherence);
        text += &self.ambient_line();
        text += "\n";
        text += &imported::text(&self.plan.files);
        if let Some(recorded) = &self.recorded {
            text += &recorded.text();
        }
        text += &budget::text(self.first, &self.budgets);
        let trace = if self.trace_bytes > 0.0 {
            bytes(self.trace_bytes)
        } else {
            "none".to_owned()
        };
        let memory = bytes(self.memory_bytes);
        text + &format!("\nLikely trace size: {trace}\nLikely memory: {memory}\n")
    }
}
