use std::path::PathBuf;

use clap::Args;

use super::options::Destination;
use super::output;
use crate::error::{Result, refuse};
use crate::files;
use crate::simulation::Results;
use crate::study::folder::{self, Folder};
use crate::study::merge::{Shards, common_text};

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
        let (folders, out) = (&self.folders, self.destination.out.as_deref());
        if out.is_some_and(|out| folders.iter().any(|shard| folder::would_replace(out, shard))) {
            refuse!("--out is one of the shards, and would replace it; choose another");
        }
        let (scenario, points) = (common_text(folders, folder::SCENARIO)?, folder::read_points(&folders[0])?);
        let gather =
            |name: &str| Shards::gather(&folders.iter().map(|shard| shard.join(name)).collect::<Vec<_>>());
        let shards = match points.is_empty() {
            true => vec![Shards::gather(folders)?],
            false => points.iter().map(|point| gather(&point.folder)).collect::<Result<_>>()?,
        };
        let out = Folder::prepare(out, &shards[0].spec.name, self.destination.existing())?;
        files::write(&out.path.join(folder::SCENARIO), &scenario)?;
        let results = Results::gather(&out.path, points, |index, path| shards[index].merge_into(path))?;
        output::print_results(&results, self.destination.json)
    }
}
