//! The `export` command.

use std::io;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::output;
use crate::error::Result;
use crate::report::export::export;
use crate::trace::Table;

/// Stream one of a trace's tables as CSV
#[derive(Args)]
#[command(
    after_help = "Example:\n  wpcn-sim export results/paper-1/trace.h5 --table frames > frames.csv"
)]
pub struct Export {
    /// A trace, or the folder that holds it
    trace: PathBuf,
    /// The table to print
    #[arg(long, value_name = "T", value_parser = table_parser())]
    table: Table,
}

fn table_parser() -> impl TypedValueParser<Value = Table> {
    PossibleValuesParser::new(Table::ALL.iter().map(|table| table.name())).try_map(|name| {
        Table::ALL
            .iter()
            .copied()
            .find(|table| table.name() == name)
            .ok_or("no such table")
    })
}

/// Keeps the kind of a failed write, by which a closed pipe is known.
fn to_io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl Export {
    pub fn run(self) -> Result<()> {
        let trace = output::open_trace(&self.trace)?;
        let printed = export(&trace, self.table, io::stdout().lock())?;
        if trace.rows(self.table) == 0 {
            output::tell(&format!(
                "note: `{}` has no rows in this trace, whose level is {:?}",
                self.table.name(),
                trace.spec.trace
            ));
        }
        output::written(printed.map_err(to_io_error))
    }
}
