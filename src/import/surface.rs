//! A harvester's output against its RF input and its storage voltage, from one file or several.

use std::path::PathBuf;

use super::curve::{self, MeasuredOutput, Selection};
use super::notes::Notes;
use super::source::Source;
use crate::error::{FileContext, Result, refuse};
use crate::model::surface::SurfacePoint;
use crate::units::{Watts, counted};

/// The files that a path names, in order. Its last part may hold `*` and `?`.
fn files_of(source: &Source) -> Result<Vec<PathBuf>> {
    let path = &source.path;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if path.exists() || !name.contains(['*', '?']) {
        return Ok(vec![path.clone()]);
    }
    let pattern = wildmatch::WildMatch::new(&name);
    let parent = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    let folder = parent.unwrap_or(".".as_ref());
    let mut files = Vec::new();
    for entry in folder.read_dir().reading(folder)? {
        let name = entry.reading(folder)?.file_name();
        if pattern.matches(&name.to_string_lossy()) {
            files.push(path.with_file_name(name));
        }
    }
    if files.is_empty() {
        refuse!("no file matches {}", path.display());
    }
    files.sort();
    Ok(files)
}

/// Warns if several different settings gave exactly the highest output.
fn warn_of_plateau(points: &[SurfacePoint], name: &str, notes: &mut Notes) {
    let most_w = points.iter().map(|point| point.2.0).fold(0.0, f64::max);
    let count = points.iter().filter(|point| point.2.0 == most_w).count();
    // Two equal outputs may only say that the output is flat in the voltage.
    if count > 2 && most_w > 0.0 {
        notes.warn(format!(
            "{name}: {count} points have exactly the highest output, {}, so the readings may be \
             clipped there",
            Watts(most_w)
        ));
    }
}

/// The mean output at each input and voltage.
fn averaged(mut measured: Vec<MeasuredOutput>, name: &str, notes: &mut Notes) -> Vec<SurfacePoint> {
    measured.sort_by(|a, b| {
        a.input
            .0
            .total_cmp(&b.input.0)
            .then(a.voltage.0.total_cmp(&b.voltage.0))
    });
    let by_setting = |point: &MeasuredOutput| ((point.input, point.voltage), point.output.0);
    let outputs: Vec<_> = measured.iter().map(by_setting).collect();
    let (means, repeated) = curve::mean_outputs(&outputs);
    if repeated > 0 {
        notes.push(format!(
            "{name}: the mean of the repeated measurements is taken at {} of input and voltage",
            counted(repeated, "pair")
        ));
    }
    means
        .into_iter()
        .map(|((input, voltage), output_w)| (input, voltage, Watts(output_w)))
        .collect()
}

/// The points of all the files that the `sources` name. There is at least one source.
pub fn import(
    sources: &[Source],
    selection: &Selection,
    notes: &mut Notes,
) -> Result<Vec<SurfacePoint>> {
    let mut files = Vec::new();
    for source in sources {
        for path in files_of(source)? {
            files.push(Source {
                path,
                ..source.clone()
            });
        }
    }
    let mut chosen = Vec::new();
    let mut passed_over = Vec::new();
    for file in &files {
        if files.len() > 1 && curve::lacks_frequency(file, selection)? {
            passed_over.push(file);
        } else {
            chosen.push(file);
        }
    }
    // If no file has the frequency, reading the first one says which it has.
    if chosen.is_empty() {
        chosen = std::mem::take(&mut passed_over);
    }
    for file in passed_over {
        notes.push(format!(
            "{file} is not used, since none of its rows is at that frequency"
        ));
    }
    let mut measured = Vec::new();
    for file in chosen {
        measured.extend(curve::measurements(file, selection, notes)?);
    }
    let names: Vec<_> = sources.iter().map(Source::to_string).collect();
    let name = &names.join(", ");
    let points = averaged(measured, name, notes);
    if points.iter().all(|point| point.0 == points[0].0) {
        refuse!("{name}: a surface needs points at 2 or more input powers");
    }
    warn_of_plateau(&points, name, notes);
    Ok(points)
}
