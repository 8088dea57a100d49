//! What a search is asked, checked before anything is simulated.

use super::answers::Answers;
use super::case::{Case, Workbench, unless_impossible};
use super::goal::{Goal, Metric};
use super::outlook::StageFrames;
use super::span::Span;
use crate::error::{Error, Result, refuse};
use crate::scenario::{Draft, Loader, Scenario, Setting};

/// A search, as its options are written.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub find: &'a str,
    pub goals: &'a [String],
    pub variations: &'a [String],
    /// Whether the goals must be met for ever.
    pub sustained: bool,
}

/// A checked question, ready to be searched.
pub struct Question {
    span: Span,
    goals: Vec<Goal>,
    sustained: bool,
    cases: Vec<Case>,
}

/// Why this question cannot be asked "for ever", whatever the scenario is.
pub fn objection_to_sustained(path: &str, goals: &[Goal]) -> Option<&'static str> {
    if goals.iter().any(|goal| goal.metric == Metric::FirstDeath) {
        Some("a goal on first_death has a time of its own; use a goal such as 'died<=1%'")
    } else if ["frames.count", "frames.duration", "frames.warm_up"].contains(&path) {
        Some("what holds for ever does not depend on the length of the run; find another field")
    } else {
        None
    }
}

impl Question {
    /// Checks every scenario of the first scan. Notes and warnings go to the loader.
    pub fn new(mut draft: Draft, query: Query, loader: &mut Loader) -> Result<Self> {
        let mut span = Span::parse(query.find)?;
        let goals = Goal::parse_all(query.goals)?;
        if query.sustained
            && let Some(objection) = objection_to_sustained(&span.path, &goals)
        {
            refuse!("--sustained: {objection}");
        }
        if span.path == "battery.capacity" && draft.starts_full_by_amount() {
            draft.set_by("size", "battery.initial", "100%")?;
            let note = "the batteries start full at every capacity, as they do in the scenario";
            loader.notes.push(note.to_owned());
        }
        // A sweep refuses to replace what an option has set.
        span.applied(&draft, span.low)?.grid(query.variations)?;
        let grid = draft.grid(query.variations)?;
        let is_readable = |draft: &Draft| unless_impossible(draft.resolve(loader)).is_ok();
        span.find_whole(is_readable, &grid[0].1)?;

        let mut question = Self {
            span,
            goals,
            sustained: query.sustained,
            cases: Vec::new(),
        };
        let mut first_impossibility = None;
        for (settings, draft) in grid {
            let lowest = question.span.applied(&draft, question.span.low)?;
            // This finds a list of policies that is empty, or is not a list.
            if let Err(error) = unless_impossible(lowest.resolve(loader)) {
                return Err(question.span.at(question.span.low, error));
            }
            for (policy, text) in lowest.policy_texts().into_iter().enumerate() {
                let mut case = Case::new(settings.clone(), draft.clone(), policy, text);
                let impossibility = question.check_case(&mut case, loader)?;
                first_impossibility = first_impossibility.or(impossibility);
                question.cases.push(case);
            }
        }
        if question.cases.iter().any(Case::has_possible_value) {
            return Ok(question);
        }
        match first_impossibility {
            Some(error) => Err(error),
            None => refuse!("there is no policy to search for"),
        }
    }

    /// Resolves the case at each value of the scan, and returns why the first impossible one is so.
    fn check_case(&self, case: &mut Case, loader: &mut Loader) -> Result<Option<Error>> {
        let mut impossible: Vec<(f64, Error)> = Vec::new();
        for value in self.span.scan() {
            let resolved = unless_impossible(case.scenario(&self.span, value, loader));
            match resolved.map_err(|error| self.span.at(value, error))? {
                Ok(scenario) => {
                    self.check_scenario(&scenario, &case.settings)?;
                    case.note_possible(value, &scenario);
                    self.note_cold_start(&scenario, loader);
                }
                Err(error) => impossible.push((value, error)),
            }
        }
        let Some((value, first)) = impossible.first() else {
            return Ok(None);
        };
        // A complaint that is the same at every value is about some other field.
        let is_always_the_same = impossible.iter().all(|(_, error)| error == first);
        if is_always_the_same && !case.has_possible_value() {
            return Err(first.clone());
        }
        Ok(Some(self.span.at(*value, first.clone())))
    }

    /// A larger store then takes longer to turn on, so it can have the lower uptime.
    fn note_cold_start(&self, scenario: &Scenario, loader: &mut Loader) {
        let devices = &scenario.system.devices;
        let starts_off = devices.users.iter().any(|user| !user.storage.starts_on);
        let is_counted = scenario.spec.frames.warm_up == 0;
        if starts_off && is_counted && self.span.path.contains("capacit") {
            let note = "users start off, and a larger store waits longer for its first start, which \
                        counts against the goals. To leave that out, set its `initial`, or --warm-up";
            loader.notes.push(note.to_owned());
        }
    }

    fn check_scenario(&self, scenario: &Scenario, settings: &[Setting]) -> Result<()> {
        for goal in &self.goals {
            goal.check(&scenario.spec)?;
        }
        if self.sustained
            && let Err(obstacle) = StageFrames::of_long_run(scenario)
        {
            if settings.is_empty() {
                refuse!("--sustained: {obstacle}");
            }
            refuse!(
                "--sustained: at {}: {obstacle}",
                Setting::describe(settings)
            );
        }
        Ok(())
    }

    /// The first case at its answer. Without one, it is the lowest value at which the devices are
    /// possible.
    pub fn first_scenario(&self, answer: Option<f64>, loader: &mut Loader) -> Result<Scenario> {
        if let Some(value) = answer {
            return self.cases[0].scenario(&self.span, value, loader);
        }
        let (case, value) = self
            .cases
            .iter()
            .find_map(|case| Some((case, case.lowest_possible()?)))
            .expect("a question has a possible value");
        case.scenario(&self.span, value, loader)
    }

    pub fn answer(&self, loader: &mut Loader, workbench: &Workbench) -> Result<Answers> {
        let mut answers = Vec::new();
        for (index, case) in self.cases.iter().enumerate() {
            let begin = |what: String, frames| {
                let what = format!("search {} of {}: {what}", index + 1, self.cases.len());
                (workbench.begin)(what, frames);
            };
            let workbench = Workbench {
                begin: &begin,
                ..*workbench
            };
            let answer =
                case.answer(&self.span, &self.goals, self.sustained, loader, &workbench)?;
            answers.push(answer);
        }
        Ok(Answers {
            name: self.first_scenario(None, loader)?.spec.name,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            path: self.span.path.clone(),
            unit: self.span.unit().to_owned(),
            value: answers[0].finding.value,
            status: answers[0].finding.status,
            goals: self.goals.clone(),
            must_be_sustained: self.sustained,
            answers,
        })
    }
}
