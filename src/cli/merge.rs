//! The `merge` command.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::Args;

use super::options::Destination;
use super::output::{self, Verbosity};
use crate::error::{Result, refuse};
use crate::files;
use crate::runner::claim::Claim;
use crate::runner::folder;
use crate::runner::merge::{Shards, common_points};
use crate::simulation::Results;
use crate::stats::SweepPoint;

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
    #[command(flatten)]
    verbosity: Verbosity,
}

/// The shards of each point of a sweep, or of the single run if there are no points.
fn gather(folders: &[PathBuf], points: &[SweepPoint]) -> Result<Vec<Shards>> {
    if points.is_empty() {
        return Ok(vec![Shards::gather(folders)?]);
    }
    let mut shards = Vec::new();
    for point in points {
        let of_point = folders.iter().map(|shard| shard.join(&point.folder));
        shards.push(Shards::gather(&of_point.collect::<Vec<_>>())?);
    }
    Ok(shards)
}

impl Merge {
    pub fn run(self) -> Result<()> {
        let folders = &self.folders;
        let out = self.destination.out.as_deref();
        for shard in folders {
            if out.is_some_and(|out| folder::would_replace(out, shard)) {
                refuse!("--out is one of the shards, and would replace it; choose another");
            }
        }
        let points = common_points(folders)?;
        let shards = gather(folders, &points)?;
        let notes: BTreeSet<_> = shards.iter().flat_map(|point| &point.notes).collect();
        for note in notes {
            output::tell(note);
        }
        let claim = Claim::new(out, &shards[0].spec.name, self.destination.existing())?;
        let scenario = folders[0].join(folder::SCENARIO);
        let begin = |path: &Path| files::copy(&scenario, &path.join(folder::SCENARIO));
        let merge = |index: usize, path: &Path| shards[index].merge_into(path);
        output::conclude(self.destination.json, self.verbosity, |messages| {
            Results::gather(claim, messages, points, begin, merge)
        })
    }
}
