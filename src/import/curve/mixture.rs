//! Tables that hold several curves, such as one for each load. Their points must not be mixed.

use std::collections::HashMap;

use super::selection::is_output;
use crate::error::Result;
use crate::import::table::header::FileColumn;
use crate::import::table::{FileTable, natural_order};

/// A column that has no role, and so may hold a setting that tells curves apart.
pub struct SettingColumn {
    pub column: usize,
    /// One for each point.
    pub cells: Vec<String>,
}

/// The columns to watch, with no cells yet.
pub fn setting_columns(table: &FileTable, used: &[usize]) -> Vec<SettingColumn> {
    /// Their cells are held in memory.
    const MOST_COLUMNS: usize = 64;
    // Another output, another series or the number of a repeat does not tell curves apart.
    let is_no_setting = |column: &FileColumn| {
        is_output(column)
            || column.series.is_some()
            || column.starts_with(&["run", "trial", "rep", "sweep"])
    };
    (0..table.width())
        .filter(|&column| table.is_free(column, used))
        .filter(|&column| !table.is_titled(column, is_no_setting))
        .take(MOST_COLUMNS)
        .map(|column| SettingColumn {
            column,
            cells: Vec::new(),
        })
        .collect()
}

/// Whether some input and voltage were measured with two different settings.
fn shares_an_input(cells: &[String], places: &[(f64, f64)]) -> bool {
    let mut first_cells = HashMap::new();
    for (cell, (input_w, voltage_v)) in cells.iter().zip(places) {
        let place = (input_w.to_bits(), voltage_v.to_bits());
        if *first_cells.entry(place).or_insert(cell) != cell {
            return true;
        }
    }
    false
}

/// Whether each setting has enough inputs for a curve, and the ranges of some two overlap.
fn are_overlapping_sweeps(inputs_by_setting: &HashMap<&str, Vec<f64>>) -> bool {
    let mut ranges = Vec::new();
    for inputs_w in inputs_by_setting.values() {
        if inputs_w.len() < 3 {
            return false;
        }
        let least = inputs_w.iter().copied().fold(f64::INFINITY, f64::min);
        let most = inputs_w.iter().copied().fold(0.0, f64::max);
        ranges.push(least..most);
    }
    ranges.sort_by(|a, b| a.start.total_cmp(&b.start));
    ranges.windows(2).any(|pair| pair[1].start < pair[0].end)
}

/// The different `cells`, if they split the points into sweeps over the same inputs.
fn separate_curves<'a>(
    cells: &'a [String],
    places: &[(f64, f64)],
    is_surface: bool,
) -> Option<Vec<&'a str>> {
    let mut inputs_by_setting: HashMap<&str, Vec<f64>> = HashMap::new();
    for (cell, &(input_w, _)) in cells.iter().zip(places) {
        inputs_by_setting.entry(cell).or_default().push(input_w);
    }
    let mut settings: Vec<_> = inputs_by_setting.keys().copied().collect();
    if 2 * settings.len() > cells.len() {
        return None;
    }
    settings.sort_by(|a, b| natural_order(a, b));
    // Without shared inputs, a measured quantity that happens to repeat is told from a setting by
    // coming in blocks.
    let is_in_blocks = cells.chunk_by(|a, b| a == b).count() == settings.len();
    let is_text = |cell: &&str| !cell.is_empty() && cell.parse::<f64>().is_err();
    // A surface is meant to have a sweep for each load or target voltage.
    let is_like_a_setting = (is_in_blocks && !is_surface) || settings.iter().all(is_text);
    let separates = shares_an_input(cells, places)
        || (is_like_a_setting && are_overlapping_sweeps(&inputs_by_setting));
    separates.then_some(settings)
}

/// Refuses points of several curves. It names the column that splits them into the fewest.
/// `places` has the input and the voltage of each point.
pub fn check_one_curve(
    table: &FileTable,
    places: &[(f64, f64)],
    is_surface: bool,
    settings: &[SettingColumn],
) -> Result<()> {
    /// Leaves room among the offers that are shown for the one to ignore the column.
    const MOST_OFFERED_CURVES: usize = 10;
    let separating = settings.iter().filter_map(|setting| {
        let curves = separate_curves(&setting.cells, places, is_surface)?;
        Some((setting.column, curves))
    });
    let Some((column, curves)) = separating.min_by_key(|(_, curves)| curves.len()) else {
        return Ok(());
    };
    let mut offers = Vec::new();
    for curve in curves.iter().take(MOST_OFFERED_CURVES) {
        offers.push(table.offer_rows(column, curve));
    }
    offers.push(table.offer_to_ignore("if they are repeated measurements of one curve", column));
    let problem = format!(
        "{} separates {} curves. Choose the rows of one:",
        table.title(column),
        curves.len()
    );
    Err(table.ask(&problem, offers))
}
