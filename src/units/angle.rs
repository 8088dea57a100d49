//! An angle, which is written in degrees or radians. It takes no prefix and has no level in dB, so
//! it is simpler than the other quantities.

use serde::de::{self, Deserialize, Deserializer};
use serde::{Serialize, Serializer};

use super::split_number;

/// In radians, and not negative.
#[derive(Debug, Clone, Copy, Default, PartialEq, PartialOrd)]
pub struct Angle(pub f64);

fn read(text: &str) -> Result<f64, String> {
    const WANTED: &str = "expected an angle, such as \"20 deg\" or \"0.35 rad\"";
    let Some((number, unit)) = split_number(text) else {
        return Err(format!("`{text}` is not a number; {WANTED}"));
    };
    if number < 0.0 {
        return Err(format!("`{text}` is negative; {WANTED}"));
    }
    match unit.as_str() {
        "deg" | "°" => Ok(number.to_radians()),
        "rad" => Ok(number),
        "" if number == 0.0 => Ok(0.0),
        // Both units are in common use, so neither is assumed.
        "" => Err(format!("`{text}` has no unit; {WANTED}")),
        _ => Err(format!("`{text}` has the unknown unit `{unit}`; {WANTED}")),
    }
}

impl Angle {
    /// `None` unless the text is an angle with its unit.
    pub(crate) fn degrees_in(text: &str) -> Option<f64> {
        let (number, unit) = split_number(text)?;
        match unit.as_str() {
            "deg" | "°" => Some(number),
            "rad" => Some(number.to_degrees()),
            _ => None,
        }
    }
}

struct AngleVisitor;

impl de::Visitor<'_> for AngleVisitor {
    type Value = Angle;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an angle, such as \"20 deg\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Angle, E> {
        read(text).map(Angle).map_err(E::custom)
    }
}

impl<'de> Deserialize<'de> for Angle {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_str(AngleVisitor)
    }
}

impl Serialize for Angle {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        let degrees = format!("{} deg", (self.0.to_degrees() * 1e9).round() / 1e9);
        if read(&degrees) == Ok(self.0) {
            output.serialize_str(&degrees)
        } else {
            output.serialize_str(&format!("{} rad", self.0))
        }
    }
}
