//! The rules that a scenario's values must keep, alone and together.

mod antennas;
mod channel;
mod combinations;
mod energy;
mod modes;
mod radio;
mod site;
mod study;
mod traffic;

use super::draft::Draft;
use super::spec::Spec;
use crate::error::Result;

struct Checker<'a> {
    spec: &'a Spec,
    draft: &'a Draft,
    users: usize,
    cells: usize,
}

/// Fails unless the condition holds, naming the first path, at the place where one of them was
/// written.
macro_rules! require {
    ($checker:expr, $holds:expr, [$($path:expr),+], $($problem:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($checker.draft.fault(&[$($path),+], format!($($problem)+)));
        }
    };
}

use require;

pub fn check(spec: &Spec, draft: &Draft) -> Result<()> {
    let checker = Checker {
        spec,
        draft,
        users: spec.topology.user_count(),
        cells: spec.topology.cell_count(),
    };
    checker.study()?;
    checker.combinations()?;
    checker.antennas()?;
    checker.size()?;
    checker.positive()?;
    checker.topology()?;
    checker.path_loss()?;
    checker.variation()?;
    checker.energy()?;
    checker.traffic()?;
    checker.changes()
}
