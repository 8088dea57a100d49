//! Measures the figures in `docs/performance.md`, each beside its baseline in the same run.
//!
//! `cargo bench` runs every part, and `cargo bench -- psa events` only those named. A baseline that
//! cannot be run is reported, and makes the command fail.

#[path = "../tests/support/textbook.rs"]
mod textbook;

use std::error::Error;
use std::path::Path;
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

impl Measured {
    /// A number of the study's one policy.
    fn figure(&self, pointer: &str) -> Outcome<f64> {
        let value = self.summary["policies"][0].pointer(pointer);
        let figure = value.and_then(Value::as_f64);
        Ok(figure.ok_or(format!("the summary has no {pointer}"))?)
    }
}

/// Runs a study in this process, on one thread with no trace.
fn study(scenario: &str, policy: &str, sets: &[&str]) -> Outcome<Measured> {
    let registry = Registry::default()
        .with("timed-psa", "", |_| Timed(Psa::default()))
        .with("textbook", "", |_| Timed(textbook::Textbook))
        .with("trivial", "", |_| Trivial);
    let folder = tempfile::tempdir()?;
    let start = Instant::now();
    let mut study = Simulation::new(scenario)
        .registry(registry)
        .policy(policy)
        .set("trace=Off")
        .threads(1);
    for &set in sets {
        study = study.set(set);
    }
    let results = study.out(folder.path()).run()?;
    let wall_s = start.elapsed().as_secs_f64();
    let deciding_s = DECIDING_NS.swap(0, Relaxed) as f64 * 1e-9;
    Ok(Measured {
        wall_s,
        deciding_s,
        summary: serde_json::from_str(&results.to_json())?,
    })
}

/// The standard output and the standard error of a command that must succeed.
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

/// The number that a baseline prints.
fn printed_number(command: &mut Command) -> Outcome<f64> {
    let (stdout, _) = output(command)?;
    Ok(stdout.trim().parse()?)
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
    let wall_s = start.elapsed().as_secs_f64();
    let peak_kib: f64 = stderr.lines().last().unwrap_or_default().parse()?;
    Ok([wall_s, peak_kib * 1.024e-3])
}

fn medians<const N: usize>(samples: &[[f64; N]]) -> [f64; N] {
    std::array::from_fn(|figure| {
        let mut values: Vec<_> = samples.iter().map(|sample| sample[figure]).collect();
        values.sort_by(f64::total_cmp);
        values[values.len() / 2]
    })
}

/// Takes turns between two cases, and returns the median of each of their figures.
fn side_by_side<Case: Copy, const N: usize>(
    rounds: usize,
    [one, other]: [Case; 2],
    measure: impl Fn(Case) -> Outcome<[f64; N]>,
) -> Outcome<([f64; N], [f64; N])> {
    let mut of_one = Vec::new();
    let mut of_other = Vec::new();
    for _ in 0..rounds {
        of_one.push(measure(one)?);
        of_other.push(measure(other)?);
    }
    Ok((medians(&of_one), medians(&of_other)))
}

fn psa() -> Outcome {
    let measure = |policy| {
        let run = study("paper", policy, &["replications=300"])?;
        let length_s = run.figure("/schedule_length_s/geometric_mean")?;
        Ok([run.deciding_s / 300.0, length_s])
    };
    let ([fast_s, fast_length_s], [slow_s, slow_length_s]) =
        side_by_side(5, ["timed-psa", "textbook"], measure)?;
    println!(
        "psa on paper: {:.1} us per frame, textbook {:.1} ms: {:.0}x; lengths differ by {:.0e}",
        fast_s * 1e6,
        slow_s * 1e3,
        slow_s / fast_s,
        (fast_length_s / slow_length_s - 1.0).abs()
    );
    Ok(())
}

fn events() -> Outcome {
    let hold = Path::new(env!("CARGO_TARGET_TMPDIR")).join("hold");
    let mut compile = Command::new("g++");
    compile.args(["-O2", "-std=c++17", &format!("{BASELINES}/hold.cc")]);
    compile.args(["-lns3-core", "-o"]).arg(&hold);
    output(&mut compile)?;
    let of_ours = || {
        let run = study("lifetime", "trivial", &[])?;
        Ok(run.figure("/events")? / run.wall_s)
    };
    let of_ns3 = || printed_number(&mut Command::new(&hold));
    let simulators: [&dyn Fn() -> Outcome<f64>; 2] = [&of_ours, &of_ns3];
    let ([ours], [ns3]) = side_by_side(5, simulators, |per_second| Ok([per_second()?]))?;
    println!(
        "events per second: {:.1} M, ns-3 {:.1} M: {:.2}x",
        ours / 1e6,
        ns3 / 1e6,
        ours / ns3
    );
    let simpy = printed_number(Command::new("python3").arg(format!("{BASELINES}/hold.py")))?;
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
            let run = |level| program(&format!("{study} --threads {threads} --trace {level}"));
            let ([full_s, _], [off_s, _]) = side_by_side(5, ["full", "off"], run)?;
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
        let run = |threads| program(&format!("{study} --threads {threads}"));
        let ([one_s, _], [two_s, _]) = side_by_side(3, [1, 2], run)?;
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
    let large = "paper --policy psa --replications 2 \
                 --set topology=Random(cells:100,users_per_cell:20,area_radius:316)";
    for (name, study, frames) in [
        ("lifetime", "lifetime --replications 10", 6000),
        ("100 cells of 20", large, 10),
    ] {
        let run = |frames| program(&format!("{study} --frames {frames}"));
        let ([short_s, short_mb], [long_s, long_mb]) = side_by_side(3, [frames, 10 * frames], run)?;
        println!(
            "{name}: {frames} frames {short_s:.2} s, {short_mb:.1} MB; 10x the frames \
             {long_s:.2} s ({:.1}x), {long_mb:.1} MB ({:+.1}%)",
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
        let all_sets = [sets, &["replications=300"]].concat();
        let measure = |policy| {
            let run = study(scenario, policy, &all_sets)?;
            Ok([run.deciding_s, run.wall_s])
        };
        let ([psa_s, with_psa_s], [_, with_search_s]) =
            side_by_side(3, ["timed-psa", "search"], measure)?;
        let search_s = with_search_s - with_psa_s + psa_s;
        println!(
            "search on {scenario} {sets:?}: {:.2} ms per frame, {:.0}x psa's",
            search_s / 300.0 * 1e3,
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
            "optimal on {scenario}, 4 cells of 4: median {:.2} s per frame, most {:.2} s",
            times_s[7], times_s[14]
        );
    }
    Ok(())
}

type Part = (&'static str, fn() -> Outcome);

const PARTS: [Part; 8] = [
    ("psa", psa),
    ("events", events),
    ("trace", trace),
    ("threads", threads),
    ("size", size),
    ("memory", memory),
    ("search", search),
    ("optimal", optimal),
];

fn main() -> ExitCode {
    let names = PARTS.map(|(name, _)| name);
    let wanted: Vec<_> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let mut failed = wanted.iter().any(|name| !names.contains(&name.as_str()));
    if failed {
        eprintln!("the parts are {}", names.join(", "));
    }
    for (name, part) in PARTS {
        let is_wanted = wanted.is_empty() || wanted.iter().any(|wanted| wanted == name);
        if is_wanted && let Err(cause) = part() {
            eprintln!("{name}: not measured: {cause}");
            failed = true;
        }
    }
    ExitCode::from(u8::from(failed))
}
