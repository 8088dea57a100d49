//! The scenarios that are built into the program.

macro_rules! bundle {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../scenarios/", $name, ".ron")))),*]
    };
}

/// Each name and its text. The first gives every field's default.
pub const ALL: &[(&str, &str)] = bundle!(
    "paper",
    "charged",
    "interference",
    "lifetime",
    "stale",
    "outage",
    "bursty",
    "powercast",
    "powercast-measured",
    "indoor",
    "duplex",
    "near-far",
    "central-or-aloha",
    "on-demand",
    "paper-hap-power",
    "paper-cells",
    "paper-users"
);

pub fn find(name: &str) -> Option<&'static str> {
    ALL.iter()
        .find(|(known, _)| *known == name)
        .map(|(_, text)| *text)
}

pub fn names() -> Vec<&'static str> {
    ALL.iter().map(|(name, _)| *name).collect()
}
