//! Measures the figures in `docs/performance.md`, each beside its baseline in the same run.
//!
//! `cargo bench` runs every part, and `cargo bench -- psa events` only those named. A baseline that cannot
//! be run is reported, and makes the command fail.

#[path = "../tests/support/textbook.rs"]
mod textbook;

use std::error::Error;
use std::process::{Command, ExitCode};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use serde_json::Value;
use wpcn_sim::Simulation;
use wpcn_sim::policy::{Decision, Policy, Psa, Registry, Slot, View};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const BASELINES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/baselines");

/// Nanoseconds spent inside timed policies.
static DECIDING_NS: AtomicU64 = AtomicU64::new(0);

struct Timed<P>(P);

impl<P: Policy> Policy for Timed<P> {
    fn decide(&mut self, view: &View) -> Decision {
        let start = Instant::now();
        let decision = self.0.decide(view);
        DECIDING_NS.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        decision
    }
}

/// Each user in turn at full power, with no power control to pay for.
struct Trivial;

impl Policy for Trivial {
    fn decide(&mut self, view: &View) -> Decision {
        let fits = |&user: &usize| {
            view.deadline_s()
                .is_none_or(|end_s| view.now_s() + view.min_time_s(user) < end_s)
        };
        let slot = |user| {
            Slot::new(
                view.now_s(),
                view.min_time_s(user),
                [(user, view.max_power_w())],
            )
        };
        view.pending().find(fits).map(slot).into()
    }
}

struct Measured {
    wall_s: f64,
    deciding_s: f64,
    summary: Value,
}

/// Runs a study in this process, on one thread with no trace.
fn study(scenario: &str, policy: &str, sets: &[&str]) -> Outcome<Measured> {
    let registry = (Registry::default().with("timed-psa", "", |_| Timed(Psa::default())))
        .with("textbook", "", |_| Timed(textbook::Textbook))
        .with("trivial", "", |_| Trivial);
    let folder = tempfile::tempdir()?;
    let start = Instant::now();
    let study = Simulation::new(scenario)
        .registry(registry)
        .policy(policy)
        .set("trace=Off")
        .threads(1);
    let results = sets
        .iter()
        .copied()
        .fold(study, Simulation::set)
        .out(folder.path())
        .run()?;
    let wall_s = start.elapsed().as_secs_f64();
    let deciding_s = DECIDING_NS.swap(0, Relaxed) as f64 * 1e-9;
    Ok(Measured {
        wall_s,
        deciding_s,
        summary: serde_json::from_str(&results.to_json())?,
    })
}

fn output(command: &mut Command) -> Outcome<(String, String)> {
    let output = command
        .output()
        .map_err(|cause| format!("cannot run {command:?}: {cause}"))?;
    let stdout = String::from_utf8(output.stdout)?;
    let stderr = String::from_utf8(output.stderr)?;
    if output.status.success() {
        Ok((stdout, stderr))
    } else {
        Err(format!("{command:?} failed: {stderr}").into())
    }
}

/// Runs the program under GNU time. Returns seconds and peak megabytes.
fn program(arguments: &str) -> Outcome<[f64; 2]> {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let mut command = Command::new("time");
    command
        .args(["-f", "%M", env!("CARGO_BIN_EXE_wpcn-sim"), "run", "--out"])
        .arg(folder.path());
    let start = Instant::now();
    let (_, stderr) = output(command.args(arguments.split_whitespace()))?;
    Ok([
        start.elapsed().as_secs_f64(),
        stderr.lines().last().unwrap_or_default().parse::<f64>()? * 1.024e-3,
    ])
}

/// Takes turns between two measurements, and returns the median of each of their figures.
fn side_by_side<const N: usize>(
    rounds: usize,
    measure: impl Fn(usize) -> Outcome<[f64; N]>,
) -> Outcome<[[f64; N]; 2]> {
    let samples = (0..2 * rounds)
        .map(|turn| measure(turn % 2))
        .collect::<Outcome<Vec<_>>>()?;
    Ok([0, 1].map(|side| {
        std::array::from_fn(|figure| {
            let mut values: Vec<_> = samples
                .iter()
                .skip(side)
                .step_by(2)
                .map(|sample| sample[figure])
                .collect();
            values.sort_by(f64::total_cmp);
            values[rounds / 2]
        })
    }))
}

fn psa() -> Outcome {
    let [[fast_s, fast], [slow_s, slow]] = side_by_side(5, |side| {
        let run = study(
            "paper",
            ["timed-psa", "textbook"][side],
            &["replications=300"],
        )?;
        Ok([
            run.deciding_s / 300.0,
            run.summary["policies"][0]["schedule_length_s"]["geometric_mean"]
                .as_f64()
                .ok_or("no mean")?,
        ])
    })?;
    println!(
        "psa on paper: {:.1} us per frame, textbook {:.1} ms: {:.0}x; lengths differ by {:.0e}",
        fast_s * 1e6,
        slow_s * 1e3,
        slow_s / fast_s,
        (fast / slow - 1.0).abs()
    );
    Ok(())
}

fn events() -> Outcome {
    let hold = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("hold");
    output(
        Command::new("g++")
            .args([
                "-O2",
                "-std=c++17",
                &format!("{BASELINES}/hold.cc"),
                "-lns3-core",
                "-o",
            ])
            .arg(&hold),
    )?;
    let [[ours], [ns3]] = side_by_side(5, |side| {
        if side == 1 {
            return Ok([output(&mut Command::new(&hold))?.0.trim().parse()?]);
        }
        let run = study("lifetime", "trivial", &[])?;
        Ok([run.summary["policies"][0]["events"]
            .as_f64()
            .ok_or("no events")?
            / run.wall_s])
    })?;
    println!(
        "events per second: {:.1} M, ns-3 {:.1} M: {:.2}x",
        ours / 1e6,
        ns3 / 1e6,
        ours / ns3
    );
    let simpy: f64 = output(Command::new("python3").arg(format!("{BASELINES}/hold.py")))?
        .0
        .trim()
        .parse()?;
    println!(
        "events per second: SimPy {:.2} M: {:.1}x",
        simpy / 1e6,
        ours / simpy
    );
    Ok(())
}

fn trace() -> Outcome {
    for study in [
        "paper",
        "paper --replications 10000",
        "lifetime --replications 8",
    ] {
        for threads in [1, 2] {
            let run = |side: usize| {
                program(&format!(
                    "{study} --threads {threads} --trace {}",
                    ["full", "off"][side]
                ))
            };
            let [[full_s, _], [off_s, _]] = side_by_side(5, run)?;
            println!(
                "{study}, {threads} threads: full trace {full_s:.2} s, off {off_s:.2} s: {:.2}x",
                full_s / off_s
            );
        }
    }
    Ok(())
}

fn threads() -> Outcome {
    for study in [
        "lifetime",
        "paper --replications 10000 --trace off",
        "paper",
    ] {
        let [[one_s, _], [two_s, _]] = side_by_side(3, |side| {
            program(&format!("{study} --threads {}", side + 1))
        })?;
        println!(
            "{study}: 1 thread {one_s:.2} s, 2 threads {two_s:.2} s: {:.2}x",
            one_s / two_s
        );
    }
    Ok(())
}

fn size() -> Outcome {
    // The area grows with the cells, which keeps their density.
    for (cells, users, area_m, networks) in [
        (10, 5, 100, 1000),
        (10, 20, 100, 200),
        (100, 5, 316, 20),
        (100, 20, 316, 5),
    ] {
        for scenario in ["paper", "charged"] {
            let topology = format!(
                "topology=Random(cells: {cells}, users_per_cell: {users}, area_radius: {area_m})"
            );
            let run = study(
                scenario,
                "timed-psa",
                &[&topology, &format!("replications={networks}")],
            )?;
            println!(
                "psa on {scenario}, {cells} cells of {users}: {:.3} ms per frame",
                run.deciding_s / f64::from(networks) * 1e3
            );
        }
    }
    Ok(())
}

fn memory() -> Outcome {
    let large = "paper --policy psa --replications 2 --set topology=Random(cells:100,users_per_cell:20,area_radius:316)";
    for (name, study, frames) in [
        ("lifetime", "lifetime --replications 10", 6000),
        ("100 cells of 20", large, 10),
    ] {
        let run = |side: usize| program(&format!("{study} --frames {}", frames * [1, 10][side]));
        let [[short_s, short_mb], [long_s, long_mb]] = side_by_side(3, run)?;
        println!(
            "{name}: {frames} frames {short_s:.2} s, {short_mb:.1} MB; 10x the frames {long_s:.2} s ({:.1}x), {long_mb:.1} MB ({:+.1}%)",
            long_s / short_s,
            100.0 * (long_mb / short_mb - 1.0)
        );
    }
    Ok(())
}

fn search() -> Outcome {
    let small = ["topology.cells=3", "topology.users_per_cell=4"];
    for (scenario, sets) in [
        ("charged", &[][..]),
        ("interference", &[]),
        ("charged", &small),
        ("interference", &small),
    ] {
        let sets = [sets, &["replications=300"]].concat();
        let run = |side: usize| {
            study(scenario, ["timed-psa", "search"][side], &sets)
                .map(|run| [run.deciding_s, run.wall_s])
        };
        let [[psa_s, with_psa_s], [_, with_search_s]] = side_by_side(3, run)?;
        let search_s = with_search_s - with_psa_s + psa_s;
        println!(
            "search on {scenario} {:?}: {:.2} ms per frame, {:.0}x psa's",
            &sets[..sets.len() - 1],
            search_s / 0.3,
            search_s / psa_s
        );
    }
    Ok(())
}

fn optimal() -> Outcome {
    for scenario in ["paper", "charged", "interference"] {
        let frame = |seed| {
            let sets = [
                "topology.cells=4",
                "topology.users_per_cell=4",
                "replications=1",
                &format!("seed={seed}"),
            ];
            study(scenario, "optimal", &sets).map(|run| run.wall_s)
        };
        let mut times_s = (1..=15).map(frame).collect::<Outcome<Vec<_>>>()?;
        times_s.sort_by(f64::total_cmp);
        println!(
            "optimal on {scenario}, 4 cells of 4: median {:.2} s a frame, most {:.2} s",
            times_s[7], times_s[14]
        );
    }
    Ok(())
}

fn main() -> ExitCode {
    let names = [
        "psa", "events", "trace", "threads", "size", "memory", "search", "optimal",
    ];
    let parts: [fn() -> Outcome; 8] = [psa, events, trace, threads, size, memory, search, optimal];
    let wanted: Vec<_> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let mut failed = wanted.iter().any(|name| !names.contains(&name.as_str()));
    if failed {
        eprintln!("the parts are {}", names.join(", "));
    }
    for (name, part) in names
        .into_iter()
        .zip(parts)
        .filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|w| w == name))
    {
        if let Err(cause) = part() {
            eprintln!("{name}: not measured: {cause}");
            failed = true;
        }
    }
    ExitCode::from(u8::from(failed))
}
