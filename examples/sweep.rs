//! A sweep, read as typed values: `cargo run --release --example sweep`.

use std::error::Error;

use wpcn_sim::Simulation;

fn main() -> Result<(), Box<dyn Error>> {
    let scratch = tempfile::tempdir()?;
    let results = Simulation::new("charged")
        .set("replications=30")
        .set("trace=Off")
        .policy("mpa")
        .policy("psa")
        .vary("topology.cells=1,2,4")
        .out(scratch.path().join("sweep"))
        .run()?;

    let summary = results.summary();
    println!("cells  length of psa over mpa  winner");
    for point in &summary.points {
        let cells = point.value("topology.cells").ok_or("it is not swept")?;
        let psa = &summary.policies_at(point)[1];
        let versus = psa.versus_baseline.as_ref().ok_or("it has no baseline")?;
        let ratio = versus.ratio.ok_or("no frame had both sending")?;
        let half_width = ratio.half_width().ok_or("it has no interval")?;
        let winner = point.winner.as_deref().unwrap_or("none");
        println!(
            "{cells:5}  {:14.3} ± {half_width:.3}  {winner}",
            ratio.value
        );
    }
    Ok(())
}
