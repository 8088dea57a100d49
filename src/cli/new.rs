//! `wpcn-sim new`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::PossibleValuesParser;

use super::output;
use crate::error::{Result, refuse};
use crate::files;
use crate::scenario::bundled;

/// Write a scenario file to start from
#[derive(Args)]
#[command(after_help = "Example:\n  wpcn-sim new orchard --from lifetime")]
pub struct New {
    /// The file to write; .ron is added if it is missing
    name: PathBuf,
    /// The bundled scenario to copy [default: the one called NAME, or else paper]
    #[arg(long, value_name = "SCENARIO")]
    #[arg(value_parser = PossibleValuesParser::new(bundled::names()))]
    from: Option<String>,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

impl New {
    pub fn run(self) -> Result<()> {
        let has_ending = self.name.extension().is_some_and(|ending| ending == "ron");
        let path = if has_ending {
            self.name.clone()
        } else {
            self.name.with_added_extension("ron")
        };
        let Some(name) = path.file_stem().map(|stem| stem.to_string_lossy()) else {
            refuse!("`{}` is not a name for a file", path.display())
        };
        let wanted = self.from.as_deref().unwrap_or(&name);
        let (source, text) = bundled::ALL
            .iter()
            .find(|(known, _)| *known == wanted)
            .unwrap_or(&bundled::ALL[0]);
        if files::is_taken(&path) && !self.force {
            refuse!(
                "{} already exists; add --force to replace it",
                path.display()
            );
        }
        let hint = "// Fields that are left out have their defaults; `wpcn-sim check FILE \
                    --resolved` prints them all.";
        let text = text.replacen(&format!("name: {source:?}"), &format!("name: {name:?}"), 1);
        files::write(&path, &format!("{hint}\n{text}"))?;
        output::print(&format!(
            "Wrote {0}. Edit it, then: wpcn-sim run {0}\n",
            path.display()
        ))
    }
}
