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

#[test]
fn stopping_at_the_first_death_keeps_the_first_miss_and_says_nothing_of_later_deaths() {
    let space = Workspace::new();
    let study =
        "run lifetime --policy psa --policy mpa --replications 12 --frames 700 --set battery.reserve=0";
    let (whole, stopped) =
        (space.json(study), space.json(&format!("{study} --stop-at-first-death --out out")));
    for policy in 0..2 {
        let [whole, stopped] = [&whole, &stopped].map(|summary| &summary["policies"][policy]);
        for event in ["first_death", "first_miss"] {
            assert!(number(whole, &format!("/lifetime/{event}/events")) > 6.0);
            assert_eq!(whole["lifetime"][event], stopped["lifetime"][event]);
        }
        assert!(number(stopped, "/frames") < 0.7 * number(whole, "/frames"));
        for key in ["/lifetime/died", "/lifetime/share_dead/median_s", "/users/0/died"] {
            assert!(stopped.pointer(key).unwrap().is_null(), "{key}");
        }
    }
    assert!(stopped["policies"][1]["versus_baseline"]["died_difference"].is_null());
    assert_eq!(space.cells("out/summary.csv", "died"), ["", ""]);
    space.ok("replay out");
    space.ok(&format!("{study} --stop-at-first-death --vary seed=1,2 --out sweep"));
    assert_eq!(space.read("sweep/report.html").matches("\"died\":{").count(), 0);
}
