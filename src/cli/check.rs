use clap::Args;
use serde_json::json;

use super::options::Study;
use super::output;
use crate::error::Result;
use crate::policy::Registry;
use crate::report::budget;
use crate::report::recording::Overview;
use crate::scenario::to_ron_line;
use crate::simulation::Execution;
use crate::units::{bytes, counted};

/// Check a scenario without running it, and print what was imported, its link budget and the trace's likely size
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
        let first = &plan.points[0].1;
        let trace_bytes = execution.trace_bytes(&plan);
        let spec = &first.spec;
        let budgets = budget::budgets(first)?;
        let users = spec.topology.user_count();
        let cells = spec.topology.cell_count();
        let points = plan.points.len();
        let recorded = first
            .recording
            .as_deref()
            .map(|recording| Overview::new(recording, spec))
            .transpose()?;
        if self.json {
            let fewest = plan
                .points
                .iter()
                .map(|(_, point)| point.spec.replications)
                .min();
            return output::print_json(&json!({
                "name": spec.name, "points": points, "replications": fewest, "frames": spec.frames.count,
                "users": users, "cells": cells, "policies": first.labels(), "trace_bytes": trace_bytes.round(),
                "typical_user": budgets[0].typical_user, "edge_user": budgets[0].edge_user, "devices": budgets,
                "recorded": recorded, "memory_bytes": execution.memory_bytes(&plan).round(),
            }));
        }
        let model = &spec.channel;
        let own = to_ron_line(&spec.channel.propagation);
        let channel = match recorded {
            Some(_) => String::new(),
            None => format!(
                "Channel: {own}, shadowing {}, fading {}\n",
                model.shadowing,
                to_ron_line(&model.fading)
            ),
        };
        let sweep = if plan.is_sweep() {
            format!(", at all {points} points. The first has")
        } else {
            ":".to_owned()
        };
        output::print(&format!(
            "{} is valid{sweep} {} in {}, {} of {}.\nPolicies: {}\n{channel}\n{}{}\nLikely trace size: {}\nLikely memory: {}\n",
            spec.name,
            counted(users, "user"),
            counted(cells, "cell"),
            counted(spec.replications, "replication"),
            counted(spec.frames.count, "frame"),
            first.labels().join(", "),
            recorded.as_ref().map_or_else(String::new, Overview::text),
            budget::text(&budgets),
            if trace_bytes > 0.0 {
                bytes(trace_bytes)
            } else {
                "none".to_owned()
            },
            bytes(execution.memory_bytes(&plan)),
        ))
    }
}
