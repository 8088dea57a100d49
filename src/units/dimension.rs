//! What quantities measure, the prefixes of their units, and decibels.

/// Each with its power of ten. The first of each power is the one that is printed.
pub(super) const PREFIXES: [(&str, i32); 11] = [
    ("f", -15),
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("\u{b5}", -6),
    ("\u{3bc}", -6),
    ("m", -3),
    ("k", 3),
    ("K", 3),
    ("M", 6),
    ("G", 9),
];

/// What a quantity measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimension {
    Power,
    Energy,
    Time,
    Length,
    Frequency,
    Data,
    DataRate,
    PowerDensity,
    PerPower,
    Speed,
    Voltage,
    Current,
    Charge,
    Capacitance,
    Resistance,
    /// A plain factor, which may be written in dB or percent.
    Ratio,
    /// A level that is kept in dB, and must be written so.
    Level,
    /// An antenna's gain, kept in dBi.
    AntennaGain,
}

/// How a dimension is written about.
struct Wording {
    symbol: &'static str,
    name: &'static str,
    /// A value to imitate.
    example: &'static str,
}

impl Dimension {
    fn wording(self) -> Wording {
        let (symbol, name, example) = match self {
            Self::Power => ("W", "a power", "\"1 mW\" or \"0 dBm\""),
            Self::Energy => ("J", "an energy", "\"100 uJ\""),
            Self::Time => ("s", "a time", "\"100 ms\" or \"10 min\""),
            Self::Length => ("m", "a length", "\"10 m\""),
            Self::Frequency => ("Hz", "a frequency", "\"1 MHz\""),
            Self::Data => ("bit", "an amount of data", "\"100 bit\""),
            Self::DataRate => ("bit/s", "a data rate", "\"50 kbit/s\""),
            Self::PowerDensity => ("W/Hz", "a power density", "\"-174 dBm/Hz\""),
            Self::PerPower => ("/W", "an inverse power", "\"150 /W\""),
            Self::Speed => ("m/s", "a speed", "\"1 m/s\""),
            Self::Voltage => ("V", "a voltage", "\"3.3 V\""),
            Self::Current => ("A", "a current", "\"1 uA\""),
            Self::Charge => ("C", "a charge", "\"500 mAh\""),
            Self::Capacitance => ("F", "a capacitance", "\"50 mF\""),
            Self::Resistance => ("Ohm", "a resistance", "\"1 MOhm\""),
            Self::AntennaGain => ("dBi", "an antenna gain", "\"6 dBi\""),
            Self::Ratio => ("", "a ratio", "0.5, \"50%\" or \"-3 dB\""),
            Self::Level => ("dB", "a level in dB", "\"4 dB\""),
        };
        Wording {
            symbol,
            name,
            example,
        }
    }

    /// The symbol of the unit that values are kept in.
    pub fn symbol(self) -> &'static str {
        self.wording().symbol
    }

    /// Such as "a power".
    pub fn name(self) -> &'static str {
        self.wording().name
    }

    /// What a message should ask for.
    pub fn wanted(self) -> String {
        let Wording { name, example, .. } = self.wording();
        format!("{name}, such as {example}")
    }
}

/// The factor that a level in dB stands for.
pub fn from_db(level_db: f64) -> f64 {
    10f64.powf(level_db / 10.0)
}

/// A factor as a level in dB.
pub fn to_db(factor: f64) -> f64 {
    10.0 * factor.log10()
}
