//! Which of a file's arrays is the uplink, and which the downlink.

use super::options::RecordedFile;
use super::titles::{is_downlink, is_uplink_or_gain, suggests_downlink};
use crate::error::{Error, Result, excerpt};
use crate::import::format::arrays::{Entry, leaf_of};
use crate::import::notes::Notes;
use crate::import::offer::{offer, offer_name, quoted};
use crate::import::source::Source;
use crate::import::table::header::FileColumn;

/// An array's name without its groups, read as a column's title would be.
pub fn title_of(name: &str) -> FileColumn {
    FileColumn::new(leaf_of(name))
}

fn group_of(name: &str) -> &str {
    name.rsplit_once('/').map_or("", |(group, _)| group)
}

struct ArraySearch<'a> {
    source: &'a Source,
    /// Whether it holds several vectors of one length, and nothing else.
    are_vectors_alike: bool,
    names: Vec<&'a str>,
    /// Those that could hold gains: all but the scalars.
    candidates: Vec<&'a str>,
}

impl<'a> ArraySearch<'a> {
    fn new(entries: &'a [Entry], source: &'a Source) -> Self {
        let is_candidate = |entry: &&Entry| !entry.is_scalar() || entries.len() == 1;
        let candidates = entries.iter().filter(is_candidate);
        Self {
            source,
            are_vectors_alike: entries.len() > 1
                && entries.iter().all(|entry| entry.shape == entries[0].shape)
                && entries[0]
                    .shape
                    .as_ref()
                    .is_ok_and(|shape| shape.len() == 1),
            names: entries.iter().map(|entry| entry.name.as_str()).collect(),
            candidates: candidates.map(|entry| entry.name.as_str()).collect(),
        }
    }

    fn matching(&self, test: &dyn Fn(&str) -> bool) -> Vec<&'a str> {
        let mut found = self.names.clone();
        found.retain(|name| test(name));
        found
    }

    /// The refusal when none or several were `found` for `wanted`.
    fn ask(&self, option: &'static str, wanted: &str, found: &[&str]) -> Error {
        let problem = format!(
            "{} has no single array `{}`; it holds {}. Choose with `{option}`:",
            self.source,
            excerpt(wanted),
            excerpt(&self.names.join(", "))
        );
        let choices = if found.is_empty() {
            &self.candidates
        } else {
            found
        };
        let offers = choices.iter().map(|name| offer_name(option, name));
        let as_table = self
            .are_vectors_alike
            .then(|| offer("if each array is one user's gains", "array", quoted("*")));
        self.source.ask(
            problem,
            as_table
                .filter(|_| option == "uplink")
                .into_iter()
                .chain(offers),
        )
    }

    /// The array that an option names: in full, or else without its groups.
    fn named(&self, option: &'static str, wanted: &str) -> Result<&'a str> {
        let in_full = self.matching(&|name| {
            name == wanted.trim_start_matches('/') || name.replace('/', ".") == wanted
        });
        if let Some(name) = in_full.first() {
            return Ok(name);
        }
        let found = self.matching(&|name| leaf_of(name).eq_ignore_ascii_case(wanted));
        match found[..] {
            [only] => Ok(only),
            _ => Err(self.ask(option, wanted, &found)),
        }
    }

    /// The one with a usual name, or else the only one.
    fn find_uplink(&self) -> Result<&'a str> {
        let usual = self.matching(&|name| is_uplink_or_gain(&title_of(name)));
        match (&usual[..], &self.candidates[..]) {
            ([only], _) | ([], [only]) => Ok(only),
            _ => Err(self.ask("uplink", "uplink", &usual)),
        }
    }

    /// Whether `downlink` stands beside another array that is named like `uplink`.
    fn belongs_to_another(&self, downlink: &str, uplink: &str) -> bool {
        let uplink_name = title_of(uplink).name;
        self.names.iter().any(|&other| {
            other != uplink
                && group_of(other) == group_of(downlink)
                && title_of(other).name == uplink_name
        })
    }

    fn find_downlink(&self, uplink: &str) -> Result<Option<&'a str>> {
        let usual = self.matching(&|name| name != uplink && is_downlink(&title_of(name)));
        let mut beside = usual.clone();
        beside.retain(|name| group_of(name) == group_of(uplink));
        if let [only] = beside[..] {
            return Ok(Some(only));
        }
        if let [only] = usual[..]
            && !self.belongs_to_another(only, uplink)
        {
            return Ok(Some(only));
        }
        let likely = self.matching(&|name| {
            name != uplink && (usual.contains(&name) || suggests_downlink(&title_of(name)))
        });
        if likely.is_empty() {
            return Ok(None);
        }
        let problem = format!(
            "{}: it is not clear which array is the downlink of `{uplink}`. Choose with \
             `downlink`:",
            self.source
        );
        let each = likely.iter().map(|name| offer_name("downlink", name));
        let same = offer("to use the uplink both ways", "downlink", quoted(uplink));
        Err(self.source.ask(problem, each.chain([same])))
    }
}

/// The array that an option names.
pub fn named<'a>(
    entries: &'a [Entry],
    source: &'a Source,
    option: &'static str,
    wanted: &str,
) -> Result<&'a str> {
    ArraySearch::new(entries, source).named(option, wanted)
}

/// The name of the uplink's array, and then of the downlink's if it has its own.
pub fn choose<'a>(
    entries: &'a [Entry],
    source: &'a Source,
    options: &RecordedFile,
    notes: &mut Notes,
) -> Result<Vec<&'a str>> {
    let search = ArraySearch::new(entries, source);
    let uplink = match &options.uplink {
        Some(wanted) => search.named("uplink", wanted)?,
        None => search.find_uplink()?,
    };
    let downlink = match &options.downlink {
        Some(wanted) => Some(search.named("downlink", wanted)?),
        None if options.antennas.is_some() => None,
        None => search.find_downlink(uplink)?,
    };
    let mut chosen = vec![uplink];
    match downlink {
        Some(downlink) => chosen.push(downlink),
        None if options.antennas.is_some() => {}
        None => notes.push(format!(
            "{source}: there is no downlink array, so `{uplink}` serves both ways"
        )),
    }
    let mut unused = search.candidates;
    unused.retain(|name| !chosen.contains(name));
    if !unused.is_empty() {
        let names = excerpt(&unused.join(", "));
        notes.push(format!("{source}: arrays not used: {names}"));
    }
    Ok(chosen)
}
