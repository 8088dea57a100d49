use std::path::{Path, PathBuf};

use clap::Args;

use super::options::Destination;
use super::output;
use crate::error::{Result, refuse};
use crate::files;
use crate::runner::claim::Claim;
use crate::runner::folder;
use crate::runner::merge::{Shards, common_points};
use crate::simulation::Results;

/// Join the shards of `run --shard` into what one run would have left
#[derive(Args)]
#[command(after_help = "Example:
  wpcn-sim run paper --shard 0/2 --out part0
  wpcn-sim run paper --shard 1/2 --out part1
  wpcn-sim merge part0 part1 --out whole")]
pub struct Merge {
    /// Every shard's folder, in any order
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
}

impl Merge {
    pub fn run(self) -> Result<()> {
        let folders = &self.folders;
        let out = self.destination.out.as_deref();
        if out.is_some_and(|out| {
            folders
                .iter()
                .any(|shard| folder::would_replace(out, shard))
        }) {
            refuse!("--out is one of the shards, and would replace it; choose another");
        }
        let points = common_points(folders)?;
        let gather = |name: &str| {
            Shards::gather(
                &folders
                    .iter()
                    .map(|shard| shard.join(name))
                    .collect::<Vec<_>>(),
            )
        };
        let shards = if points.is_empty() {
            vec![Shards::gather(folders)?]
        } else {
            points
                .iter()
                .map(|point| gather(&point.folder))
                .collect::<Result<_>>()?
        };
        let claim = Claim::new(out, &shards[0].spec.name, self.destination.existing())?;
        let begin = |path: &Path| {
            files::copy(
                &folders[0].join(folder::SCENARIO),
                &path.join(folder::SCENARIO),
            )
        };
        output::conclude(self.destination.json, |messages| {
            Results::gather(claim, messages, points, begin, |index, path| {
                shards[index].merge_into(path)
            })
        })
    }
}
