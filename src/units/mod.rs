//! Quantities: SI numbers that are read and written with their units.

mod angle;
mod dimension;
mod electrical;
mod hints;
mod parse;
mod print;
mod quantity;
#[cfg(test)]
mod tests;
mod unit;

pub use angle::Angle;
pub use dimension::{Dimension, from_db, to_db};
pub use electrical::{Draw, Leakage, Stored};
pub use parse::{in_range, parse, split_number};
pub use print::{bytes, counted, listed, number, percent, rounded};
pub use quantity::{
    Amperes, AntennaGain, Bits, BitsPerSecond, Coordinate, Coulombs, Decibels, Farads, Hertz,
    Joules, Metres, MetresPerSecond, Ohms, PerWatt, Ratio, Seconds, Volts, Watts, WattsPerHertz,
    exact,
};
pub use unit::Unit;
