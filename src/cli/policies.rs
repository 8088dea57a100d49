//! `wpcn-sim policies`.

use clap::Args;

use super::output;
use crate::error::Result;
use crate::policy::Registry;
use crate::report::terminal::grid;
use crate::units::listed;

/// List the scheduling policies
#[derive(Args)]
#[command(after_help = "Example:\n  wpcn-sim policies")]
pub struct Policies {}

impl Policies {
    pub fn run(self, registry: &Registry) -> Result<()> {
        let rows = registry
            .list()
            .map(|(name, about)| vec![name.to_owned(), about.to_owned()]);
        let common = format!(
            "Every policy also takes {}, as in --policy 'psa(reserve: 20uJ)'.",
            listed(&Registry::COMMON_OPTIONS, "and")
        );
        output::print(&format!(
            "{}\n{common}\n",
            grid(&["policy", "what it does"], rows, 2)
        ))
    }
}
