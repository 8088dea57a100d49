//! Complete results survive a kill at any file operation of `--force`, and whatever follows it.
//!
//! A kill leaves the folder as it was just before some change. So each test looks at the folder
//! before every change of one run, and starts further runs from each of the states that it saw.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use tempfile::TempDir;

use crate::error::{Error, Result};
use crate::files::{self, Staged};
use crate::runner::claim::{Claim, Existing};
use crate::runner::journal;
use crate::scenario::MARKER;
use crate::stats::Outcome;
use crate::{Control, Simulation};

/// The files under a folder with their contents, and the folders under it with `None`.
type Contents = BTreeMap<PathBuf, Option<Rc<[u8]>>>;

fn read(root: &Path) -> Contents {
    let mut contents = Contents::new();
    let mut folders = vec![root.to_owned()];
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
            let path = entry.path();
            let name = path.strip_prefix(root).unwrap().to_owned();
            if entry.file_type().unwrap().is_dir() {
                contents.insert(name, None);
                folders.push(path);
            } else if name.extension().is_some_and(|end| end == "tmp") {
                // Their names are random, and nothing ever reads them.
                contents.insert(name.with_file_name(".wpcn-sim-0.tmp"), Some([].into()));
            } else if !name.ends_with(".wpcn-sim.lock") {
                contents.insert(name, Some(fs::read(path).unwrap().into()));
            }
        }
    }
    contents
}

fn folder_with(contents: &Contents) -> TempDir {
    // Thousands of folders are made, and a disk would take most of the time.
    let folder = TempDir::new_in("/dev/shm")
        .or_else(|_| TempDir::new())
        .unwrap();
    for (name, bytes) in contents {
        match bytes {
            Some(bytes) => fs::write(folder.path().join(name), bytes).unwrap(),
            None => fs::create_dir(folder.path().join(name)).unwrap(),
        }
    }
    folder
}

/// What a kill could leave of a run that starts from `start`, or the run itself at its end.
fn states(start: &Contents, run: impl FnOnce(&Path)) -> BTreeSet<Contents> {
    let folder = folder_with(start);
    let seen = Rc::new(RefCell::new(BTreeSet::new()));
    let witnessed = Rc::clone(&seen);
    let path = folder.path().to_owned();
    files::WITNESS.set(Some(Box::new(move || {
        witnessed.borrow_mut().insert(read(&path));
    })));
    run(folder.path());
    files::WITNESS.set(None);
    seen.borrow_mut().insert(read(folder.path()));
    seen.take()
}

/// What a run leaves.
fn after(start: &Contents, run: impl FnOnce(&Path)) -> Contents {
    let folder = folder_with(start);
    run(folder.path());
    read(folder.path())
}

/// The study in a folder or in one of its backups, without the hidden folders in that.
fn study_at(contents: &Contents, place: &Path) -> Contents {
    let mut study = Contents::new();
    for (name, bytes) in contents {
        if let Ok(inner) = name.strip_prefix(place)
            && bytes.is_some()
            && !inner.to_string_lossy().contains(".wpcn-sim")
        {
            study.insert(inner.to_owned(), bytes.clone());
        }
    }
    study
}

/// Runs a `--force` that is interrupted at once, and returns the studies that it says are safe.
fn studies_said_to_be_safe(start: &Contents) -> Vec<Contents> {
    let folder = folder_with(start);
    let messages = force(folder.path(), |_| Err(Error::Interrupted(None)));
    let contents = read(folder.path());
    let mut studies = Vec::new();
    for message in messages {
        let place = match message.split_once("kept in ") {
            Some((_, rest)) => rest.split_once(" until").unwrap().0,
            None => folder.path().to_str().unwrap(),
        };
        let inner = Path::new(place).strip_prefix(folder.path()).unwrap();
        let study = study_at(&contents, inner);
        assert!(study.contains_key(Path::new("scenario.ron")), "{message}");
        studies.push(study);
    }
    studies
}

fn force(folder: &Path, study: impl FnOnce(&Path) -> Result<()>) -> Vec<String> {
    let claim = Claim::new(Some(folder), "", Existing::Replace).unwrap();
    let mut messages = Vec::new();
    match claim.fill(&mut messages, study, |()| true) {
        Ok(()) | Err(Error::Interrupted(_)) => messages,
        Err(error) => panic!("{error}"),
    }
}

/// A study that writes only what the handling of folders looks at, with its name in each file.
#[derive(Clone, Copy)]
struct Sketch {
    name: &'static str,
    points: usize,
    /// It is interrupted once it has written this many files.
    most_files: usize,
}

impl Sketch {
    fn whole(name: &'static str, points: usize) -> Self {
        Self {
            name,
            points,
            most_files: usize::MAX,
        }
    }

    fn files(self) -> Vec<(PathBuf, String)> {
        let scenario = format!("{MARKER}{}", self.name);
        let heading = serde_json::json!({
            "program_version": self.name, "shard": {"index": 0, "count": 1}, "policies": [],
        });
        let lines = journal::to_line(&heading) + &journal::to_line(&Outcome::default());
        let mut files = vec![("scenario.ron".into(), scenario.clone())];
        if self.points == 0 {
            files.push((journal::FILE.into(), lines.clone()));
        }
        for index in 0..self.points {
            let point = PathBuf::from(format!("point-00{index}"));
            files.push((point.join("scenario.ron"), scenario.clone()));
            files.push((point.join(journal::FILE), lines.clone()));
        }
        files.push(("summary.json".into(), self.name.to_owned()));
        files
    }

    fn write(self, folder: &Path) -> Result<()> {
        for (count, (name, text)) in self.files().into_iter().enumerate() {
            if count == self.most_files {
                return Err(Error::Interrupted(None));
            }
            let path = folder.join(name);
            files::make_folder(path.parent().unwrap())?;
            let (_, staged) = Staged::create(&path)?;
            fs::write(staged.path(), text).unwrap();
            staged.publish()?;
        }
        Ok(())
    }

    fn run(self, folder: &Path) {
        force(folder, |folder| self.write(folder));
    }

    fn results(self) -> Contents {
        let entry = |(name, text): (PathBuf, String)| (name, Some(text.into_bytes().into()));
        self.files().into_iter().map(entry).collect()
    }
}

/// The newest of `studies` whose summary is in `contents` must be whole, and said to be safe.
#[track_caller]
fn assert_newest_survives(contents: &Contents, studies: &[&Contents], least: usize) -> usize {
    let summary = Path::new("summary.json");
    let is_there = |study: &&Contents| contents.get(summary) == study.get(summary);
    let newest = studies.iter().rposition(is_there).unwrap_or(0).max(least);
    let safe = studies_said_to_be_safe(contents);
    assert!(safe.contains(studies[newest]), "{:#?}", contents.keys());
    for study in safe.iter().filter(|study| study.contains_key(summary)) {
        assert!(studies.contains(&study), "{:#?}", contents.keys());
    }
    newest
}

fn check_two_attempts(old_points: usize, new_points: usize) {
    let old = Sketch::whole("old", old_points);
    let first = Sketch::whole("first", new_points);
    let second = Sketch::whole("second", old_points);
    let studies = [&old.results(), &first.results(), &second.results()];
    let start = after(&Contents::new(), |folder| old.run(folder));
    let killed_once = states(&start, |folder| first.run(folder));
    assert!(killed_once.len() > 15);

    // Each state, with the newest study that had been complete on some way to it.
    let mut killed_twice = BTreeMap::new();
    for state in &killed_once {
        let newest = assert_newest_survives(state, &studies, 0);
        let finished = after(state, |folder| second.run(folder));
        assert!(study_at(&finished, Path::new("")) == *studies[2]);
        assert_eq!(finished.len(), studies[2].len() + old_points);

        // One attempt is put back, one is interrupted after it has saved work, and one ends.
        let all_but_summary = second.files().len() - 1;
        for most_files in [1, all_but_summary, usize::MAX] {
            let attempt = Sketch {
                most_files,
                ..second
            };
            for next in states(state, |folder| attempt.run(folder)) {
                let least = killed_twice.entry(next).or_insert(newest);
                *least = newest.max(*least);
            }
        }
    }
    for (state, least) in killed_twice {
        assert_newest_survives(&state, &studies, least);
    }
}

#[test]
fn a_single_run_survives_two_killed_or_interrupted_attempts() {
    check_two_attempts(0, 0);
}

#[test]
fn a_sweep_survives_two_killed_or_interrupted_attempts() {
    check_two_attempts(2, 1);
}

#[test]
fn results_survive_a_kill_at_every_file_operation_of_a_real_study() {
    for seeds in [&[][..], &["frames.count=2,3"]] {
        let study = |seed: u32, folder: &Path| {
            let mut simulation = Simulation::new("paper")
                .policy("psa")
                .set(format!("seed={seed}"))
                .set("replications=1")
                .set("topology.cells=1")
                .threads(1)
                .out(folder);
            for values in seeds {
                simulation = simulation.vary(*values);
            }
            simulation
        };
        let run = |seed, folder: &Path| {
            study(seed, folder).force().run().unwrap();
        };
        let start = after(&Contents::new(), |folder| run(1, folder));
        let old = study_at(&start, Path::new(""));
        let killed = states(&start, |folder| run(2, folder));
        assert!(killed.len() > 25);
        for state in &killed {
            let safe = studies_said_to_be_safe(state);
            let has_new = |study: &Contents| {
                let scenario = study[Path::new("scenario.ron")].as_deref().unwrap();
                String::from_utf8_lossy(scenario).contains("seed: 2")
                    && study.contains_key(Path::new("report.html"))
            };
            assert!(safe.contains(&old) || safe.iter().any(has_new));
        }

        let control = Control::default();
        control.stop();
        let interrupted = after(&start, |folder| {
            let outcome = study(3, folder).force().control(control).run();
            assert_eq!(outcome.unwrap_err(), Error::Interrupted(None));
        });
        assert!(interrupted == start);
    }
}

#[test]
fn results_that_a_kill_left_aside_are_not_replaced_without_force() {
    let old = Sketch::whole("old", 2);
    let start = after(&Contents::new(), |folder| old.run(folder));
    let before_any_file = Sketch {
        most_files: 0,
        ..Sketch::whole("new", 0)
    };
    for state in states(&start, |folder| before_any_file.run(folder)) {
        let refused = after(&state, |folder| {
            assert!(Claim::new(Some(folder), "", Existing::Refuse).is_err());
        });
        assert!(refused == start, "{:#?}", state.keys());
    }
}

#[test]
fn what_a_killed_release_left_of_a_backup_is_not_taken_for_one() {
    let old = Sketch::whole("old", 2);
    let mut start = after(&Contents::new(), |folder| old.run(folder));
    let remains = Path::new(".wpcn-sim-replaced");
    start.insert(remains.into(), None);
    start.insert(remains.join("point-001"), None);
    start.insert(remains.join("point-001/summary.json"), Some([].into()));
    assert!(studies_said_to_be_safe(&start) == [old.results()]);
    let finished = after(&start, |folder| old.run(folder));
    assert!(!finished.contains_key(remains));
}

#[test]
fn unfinished_attempts_do_not_pile_up() {
    let old = Sketch::whole("old", 0);
    let mut state = after(&Contents::new(), |folder| old.run(folder));
    let attempt = Sketch {
        most_files: 2,
        ..Sketch::whole("new", 0)
    };
    for _ in 0..5 {
        state = after(&state, |folder| attempt.run(folder));
    }
    assert_eq!(state.values().filter(|bytes| bytes.is_none()).count(), 2);
    assert!(study_at(&state, Path::new(".wpcn-sim-replaced")) == old.results());
}
