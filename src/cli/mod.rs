//! The command line: one file per command.

mod check;
mod completions;
mod export;
mod fit_harvester;
mod inspect;
mod merge;
mod new;
mod options;
mod output;
mod policies;
mod recover;
mod replay;
mod report;
mod run;
mod size;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::error::Error;
use crate::policy::Registry;

/// Simulates wireless powered communication networks, and compares their schedulers.
#[derive(Parser)]
#[command(
    name = "wpcn-sim",
    version,
    arg_required_else_help = true,
    args_override_self = true
)]
#[command(after_help = "Example:
  wpcn-sim run paper

Exit status: 0 done, 1 failed, 2 bad input, 130 interrupted.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::RunCommand),
    Size(size::Size),
    Replay(replay::Replay),
    Check(check::Check),
    New(new::New),
    Policies(policies::Policies),
    Inspect(inspect::Inspect),
    Export(export::Export),
    Report(report::Report),
    Recover(recover::Recover),
    Merge(merge::Merge),
    FitHarvester(fit_harvester::FitHarvester),
    Completions(completions::Completions),
}

/// Runs the whole `wpcn-sim` command line on this process's arguments, with the policies in
/// `registry`.
///
/// Results go to stdout, and progress and warnings to stderr. It handles Ctrl-C, SIGTERM and
/// SIGHUP during a run.
pub fn command_line(registry: Registry) -> ExitCode {
    ExitCode::from(command_line_from(std::env::args_os(), registry))
}

/// The same on the given arguments, of which the first is the program's name. It returns the exit
/// status.
pub fn command_line_from(arguments: impl IntoIterator<Item = OsString>, registry: Registry) -> u8 {
    let command = Cli::parse_from(arguments).command;
    crate::interrupt::survive_file_size_limit();
    let done = match command {
        Command::Run(command) => command.run(registry),
        Command::Size(command) => command.run(registry),
        Command::Replay(command) => command.run(registry),
        Command::Check(command) => command.run(registry),
        Command::New(command) => command.run(),
        Command::Policies(command) => command.run(&registry),
        Command::Inspect(command) => command.run(),
        Command::Export(command) => command.run(),
        Command::Report(command) => command.run(),
        Command::Recover(command) => command.run(),
        Command::Merge(command) => command.run(),
        Command::FitHarvester(command) => command.run(),
        Command::Completions(command) => command.run(Cli::command()),
    };
    let Err(error) = done else { return 0 };
    output::tell(&format!("error: {error}"));
    if let Error::Interrupted(_) = error {
        130
    } else if error.is_input() {
        2
    } else {
        1
    }
}
