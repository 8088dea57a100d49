//! `wpcn-sim size`.

use std::io::{self, Write};

use clap::Args;

use super::options::{Running, Study};
use super::output;
use crate::error::Result;
use crate::policy::Registry;
use crate::sizing::{Query, Question};

const EXAMPLES: &str = "Examples:
  wpcn-sim size lifetime --policy frugal --frames 600 --find 'battery.capacity=1uJ..1mJ' \
--goal 'died<=10%'
  wpcn-sim size lifetime --policy frugal --frames 600 --find 'radio.hap_power=0.1W..10W' \
--goal 'first_death>=1min' --replications 10";

/// Find the least (or greatest) value of one field that meets goals on deaths, uptime, delivery,
/// the time to the first death or the time between packets
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Size {
    /// The field and its range, as in battery.capacity=1uJ..1mJ or frames.timing=Periodic(1s..1min)
    #[arg(long, value_name = "PATH=LOW..HIGH")]
    find: String,
    /// died<=SHARE, uptime>=SHARE, delivered>=SHARE, first_death>=TIME or packet_interval<=TIME;
    /// repeat it for more
    #[arg(long = "goal", value_name = "GOAL", required = true)]
    goals: Vec<String>,
    /// Find the answer that holds for ever, when no user can live on its initial charge
    #[arg(long)]
    sustained: bool,
    #[command(flatten)]
    study: Study,
    #[command(flatten)]
    running: Running,
}

impl Size {
    pub fn run(self, registry: Registry) -> Result<()> {
        let (draft, mut loader) = self.study.draft(registry)?;
        if self.study.asks_for_a_trace() {
            let note = "the search writes no trace; run the result folder's scenario.ron for one";
            loader.notes.push(note.to_owned());
        }
        let query = Query {
            find: &self.find,
            goals: &self.goals,
            variations: &self.study.variations,
            sustained: self.sustained,
        };
        let question = Question::new(draft, query, &mut loader);
        output::tell_all(&loader.notes.messages());
        let question = question?;

        let bar = output::interruptible()?;
        let execution = self.running.execution();
        let mut messages = Vec::new();
        let sizing = execution.size(&question, &mut loader, &bar, &mut messages);
        output::tell_all(&messages);
        let sizing = sizing?;
        if self.running.destination.json {
            output::written(io::stdout().write_all(sizing.to_json().as_bytes()))?;
        } else {
            output::print(&sizing.to_string())?;
        }
        output::tell_where(sizing.folder());
        Ok(())
    }
}
