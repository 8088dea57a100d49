//! Studies from which a wrong conclusion is easy to draw.

use crate::workspace::{Workspace, assert_within, number};

#[test]
fn a_median_that_short_runs_hide_is_not_put_past_the_longest_run() {
    let space = Workspace::new();
    let study = "run charged --set topology.cells=4 --policy psa --replications 30 --set consumption.idle=0.3uW \
                 --set statistics.dead_share=35% --trace off";
    let median = "/policies/0/lifetime/share_dead/median";
    let true_s = number(&space.json(&format!("{study} --frames 3000")), &format!("{median}_s"));
    assert_within(true_s, 11.85, 11.95);
    let short = space.json(&format!("{study} --frames 100 --out short"));
    assert_within(number(&short, &format!("{median}_at_least_s")), 4.0, true_s);
    let printed = space.ok("report short").stdout;
    assert!(printed.contains("> 4.59 s") && !printed.contains("465 s"), "{printed}");
}
