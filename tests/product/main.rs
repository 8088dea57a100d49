//! The program and the public API, used as a user would. One binary, so that it is linked once.

mod adaptive;
mod bad_input;
mod bounds;
mod brief;
mod channels_in_time;
mod chargers;
mod conclusions;
mod coverage;
#[cfg(unix)]
mod crashes;
mod damage;
mod devices;
mod episodes;
mod failures;
mod field_logs;
mod firmware;
#[cfg(unix)]
mod folders;
mod half_duplex;
mod imports;
mod layers;
mod library;
mod listening;
#[cfg(unix)]
mod long_runs;
mod modes;
mod own_policies;
mod pacer;
#[cfg(unix)]
mod plugins;
mod public_policies;
mod released_api;
// A program written against a release is never edited.
#[allow(clippy::too_many_lines)]
mod released_api_0_2;
mod released_data;
mod remedies;
mod replay;
mod results;
mod revisions;
mod runs;
#[cfg(unix)]
mod salvage;
mod shards;
mod sites;
mod sizing;
mod surfaces;
mod sustained;
mod time_scales;
mod verdicts;
mod warnings;
mod workspace;

#[path = "../support/textbook.rs"]
mod textbook;
