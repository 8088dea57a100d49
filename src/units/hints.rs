//! What to write instead of a figure that was copied from a datasheet in the wrong form.

use super::{Dimension, Unit, rounded};

/// A usual supply, for a worked example.
const EXAMPLE_VOLTS: f64 = 3.0;

/// Whether another letter case would make `symbol` a unit.
pub fn is_unit_in_some_case(symbol: &str) -> bool {
    /// Every case of this many letters is tried.
    const MOST_LETTERS: usize = 8;
    let letters: Vec<_> = symbol.chars().take(MOST_LETTERS).collect();
    for capitals in 0..1 << letters.len() {
        let mut spelling = String::new();
        for (place, letter) in letters.iter().enumerate() {
            if capitals >> place & 1 == 1 {
                spelling.push(letter.to_ascii_uppercase());
            } else {
                spelling.push(letter.to_ascii_lowercase());
            }
        }
        if Unit::find(&spelling).is_some() {
            return true;
        }
    }
    false
}

/// For a symbol that is no unit.
pub fn for_unknown_symbol(symbol: &str) -> Option<String> {
    let advice =
        "For an EIRP, give the power without that word, and leave hap_antenna_gain at 0 dBi";
    let is_eirp = symbol.to_uppercase().ends_with("EIRP");
    is_eirp.then(|| advice.to_owned())
}

/// For an SI `value` that measures `given`, which is near to what is `wanted`.
pub fn for_other_dimension(value: f64, given: Dimension, wanted: Dimension) -> Option<String> {
    use Dimension::{AntennaGain, Capacitance, Charge, Current, Energy, Level, Power};
    let shown = rounded(value, given);
    match (given, wanted) {
        (Current, Power) | (Charge, Energy) => {
            let product = rounded(EXAMPLE_VOLTS * value, wanted);
            Some(format!(
                "Multiply it by its voltage: {shown} at {EXAMPLE_VOLTS} V is {product}"
            ))
        }
        (Capacitance, Energy) => {
            let energy = rounded(0.5 * EXAMPLE_VOLTS * EXAMPLE_VOLTS * value, Energy);
            Some(format!(
                "A capacitance needs a voltage ({shown} at {EXAMPLE_VOLTS} V holds {energy}): use \
                 battery.capacitor, as in (capacitance: \"{shown}\", max: \"{EXAMPLE_VOLTS} V\")"
            ))
        }
        (AntennaGain, Level) => Some(
            "An antenna gain is subtracted from the loss: give it as radio.hap_antenna_gain or \
             radio.user_antenna_gain"
                .to_owned(),
        ),
        _ => None,
    }
}
