use std::io::{self, Write};

use clap::Args;

use super::options::{Running, Study};
use super::output;
use crate::error::Result;
use crate::policy::Registry;
use crate::sizing::Question;

/// Find the least (or greatest) value of one field that meets goals on deaths, uptime, delivery or time to first death
#[derive(Args)]
#[command(after_help = "Examples:
  wpcn-sim size lifetime --policy frugal --frames 600 --find 'battery.capacity=1uJ..1mJ' --goal 'died<=10%'
  wpcn-sim size lifetime --policy frugal --frames 600 --find 'radio.hap_power=0.1W..10W' --goal 'first_death>=1min' --replications 10")]
pub struct Size {
    /// The field and its range, as in battery.capacity=1uJ..1mJ or frames.timing=Periodic(1s..1min)
    #[arg(long, value_name = "PATH=LOW..HIGH")]
    find: String,
    /// died<=SHARE, uptime>=SHARE, delivered>=SHARE or first_death>=TIME; repeat it for more
    #[arg(long = "goal", value_name = "GOAL", required = true)]
    goals: Vec<String>,
    #[command(flatten)]
    study: Study,
    #[command(flatten)]
    running: Running,
}

impl Size {
    pub fn run(self, registry: Registry) -> Result<()> {
        let (draft, mut loader) = self.study.draft(registry)?;
        if self.study.asks_for_a_trace() {
            loader.notes.push(
                "the search writes no trace; run the result folder's scenario.ron for one"
                    .to_owned(),
            );
        }
        let question = Question::new(
            draft,
            &self.find,
            &self.goals,
            &self.study.variations,
            &mut loader,
        );
        for message in loader.notes.messages().iter() {
            output::tell(message);
        }
        let question = question?;
        let mut messages = Vec::new();
        let sizing = self.running.execution().size(
            &question,
            &mut loader,
            &output::interruptible()?,
            &mut messages,
        );
        for message in messages.iter() {
            output::tell(message);
        }
        let sizing = sizing?;
        if self.running.destination.json {
            output::written(io::stdout().write_all(sizing.to_json().as_bytes()))?
        } else {
            output::print(&sizing.to_string())?
        }
        output::tell_where(sizing.folder());
        Ok(())
    }
}
