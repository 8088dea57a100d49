//! `wpcn-sim completions`.

use std::io::{self, Write};

use clap::Args;
use clap_complete::Shell;

use super::output;
use crate::error::Result;

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = "Example:\n  wpcn-sim completions bash > wpcn-sim.bash")]
pub struct Completions {
    /// The shell to complete for
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut program: clap::Command) -> Result<()> {
        // Into memory first, because the generator panics if a write fails.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut program, "wpcn-sim", &mut script);
        output::written(io::stdout().write_all(&script))
    }
}
