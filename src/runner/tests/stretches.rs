//! A replication gives the same outcome and rows however it is cut up.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::runner::checkpoint::Progress;
use crate::runner::coordination::Coordination;
use crate::runner::outlet::Outlet;
use crate::runner::replication::Replication;
use crate::runner::shard::Shard;
use crate::runner::{Job, Threads};
use crate::scenario::{Draft, Loader};
use crate::stats::Outcome;
use crate::trace::{Batch, Table};

/// The bytes of each column, by its table and its place in that.
type Columns = BTreeMap<(&'static str, usize), Vec<u8>>;

struct Simulated {
    outcome: Outcome,
    columns: Columns,
    stops: u32,
}

/// Gathers the rows, and stops the replication at every checkpoint if it `stops`.
#[derive(Default)]
struct Stopper {
    stops: bool,
    columns: Columns,
    saved: Option<Progress>,
}

impl Outlet for Stopper {
    fn deliver(&mut self, batch: &mut Batch, progress: Option<Progress>) -> Result<()> {
        for &table in Table::ALL {
            for column in 0..table.columns().len() {
                let bytes = self.columns.entry((table.name(), column)).or_default();
                bytes.extend(batch.column(table, column));
            }
        }
        batch.clear();
        self.saved = progress;
        match self.saved {
            Some(_) => Err(Error::Interrupted(None)),
            None => Ok(()),
        }
    }

    fn is_checkpoint_due(&mut self) -> bool {
        self.stops
    }
}

fn simulate(draft: &Draft, stops: bool, helpers: usize) -> Simulated {
    let scenario = &draft.resolve(&mut Loader::default()).unwrap();
    let threads = &Threads::default();
    let job = Job {
        scenario,
        traced: None,
        shard: Shard::WHOLE,
        threads,
        progress: &|_| {},
        replan: &|_| {},
        tell: &|_| {},
    };
    let mut outlet = Stopper {
        stops,
        ..Stopper::default()
    };
    let mut batch = Batch::default();
    let coordination = Coordination::new(0, helpers);
    let mut stops = 0;
    loop {
        let replication = Replication::new(&job, 0, outlet.saved.take(), &mut batch).unwrap();
        match replication.finish(&coordination, &mut batch, &mut outlet) {
            Ok(outcome) => {
                outlet.deliver(&mut batch, None).unwrap();
                return Simulated {
                    outcome,
                    columns: outlet.columns,
                    stops,
                };
            }
            Err(error) => assert_eq!(error, Error::Interrupted(None)),
        }
        stops += 1;
    }
}

#[test]
fn every_built_in_policy_goes_on_from_a_checkpoint_after_any_frame_and_runs_on_any_thread() {
    let demanding = "policies=[psa, crsa, mpa, mcns, round-robin, optimal, search, \
                     frugal, adaptive, max-age, fixed-power, htt]";
    let light = "ambient=(points: [(0, 0), (0.37, 5), (0.9, 1)], scale: 1uW, looping: true)";
    let studies: [(&str, &[&str]); 10] = [
        (
            include_str!("../../../tests/data/eventful.ron"),
            &[
                demanding,
                light,
                "channel.shadowing_drift=Coefficient(0.9)",
                "frames.warm_up=3",
            ],
        ),
        (
            include_str!("../../../tests/data/mixed.ron"),
            &["policies=[psa, adaptive, frugal, htt, mcns(duplex: Half)]"],
        ),
        (
            "(frames: (timing: Periodic(\"100 ms\")))",
            &[
                "traffic.arrivals=Saturated",
                "topology.cells=2",
                "policies=[throughput, throughput(objective: MaxMin)]",
            ],
        ),
        (
            include_str!("../../../tests/data/walking.ron"),
            &["policies=[adaptive, aloha, \"fixed-power(send_at: 50%)\"]"],
        ),
        (
            include_str!("../../../tests/data/walking.ron"),
            &[
                "radio.antennas=3",
                "radio.phase_error=20deg",
                "knowledge=(delay: 2, error: 1dB, downlink: Mean)",
                "policies=[psa, adaptive(charger: OnDemand), psa(charger: OnDemand, duplex: Half)]",
            ],
        ),
        (
            crate::scenario::bundled::find("on-demand").unwrap(),
            &["battery.initial=30uJ"],
        ),
        // Some rays get new angles in each frame.
        (
            include_str!("../../../tests/data/walking.ron"),
            &["channel.correlation=Jakes(203Hz)"],
        ),
        (
            "(statistics: (bound: true), topology: Random(cells: 3))",
            &["channel.correlation=Coefficient(0.9)"],
        ),
        (
            crate::scenario::bundled::find("lifetime").unwrap(),
            &[
                "statistics.foresight=true",
                "battery.initial=0.3uJ",
                "trace=Every(7)",
            ],
        ),
        (
            crate::scenario::bundled::find("lifetime").unwrap(),
            &["frames.stop_at_first_death=true", "battery.initial=0.3uJ"],
        ),
    ];
    for (text, changes) in studies {
        let mut draft = Draft::parse(text, "test", None).unwrap();
        for change in ["trace=Full", "frames.count=40"].iter().chain(changes) {
            draft.set(change).unwrap();
        }
        let whole = simulate(&draft, false, 0);
        let stopped = simulate(&draft, true, 0);
        let shared = simulate(&draft, false, 3);
        assert!(stopped.stops > 0, "{changes:?}");
        assert!(!whole.columns[&("frames", 0)].is_empty(), "{changes:?}");
        for cut in [stopped, shared] {
            assert_eq!(cut.outcome, whole.outcome, "{changes:?}");
            assert!(cut.columns == whole.columns, "{changes:?}");
        }
    }
}
