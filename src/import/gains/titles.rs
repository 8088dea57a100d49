//! What the title of a column, or the name of an array, suggests about a file of gains.

use crate::import::table::header::FileColumn;
use crate::units::Dimension;

/// A bare `gain` is one of these too, except where it can title each of several users' columns.
const UPLINK: [&str; 5] = ["uplink", "uplinkgain", "ul", "ulgain", "up"];
const DOWNLINK: [&str; 5] = ["downlink", "downlinkgain", "dl", "dlgain", "down"];

pub fn is_uplink(title: &FileColumn) -> bool {
    title.is_named(&UPLINK)
}

pub fn is_uplink_or_gain(title: &FileColumn) -> bool {
    is_uplink(title) || title.name == "gain"
}

pub fn is_downlink(title: &FileColumn) -> bool {
    title.is_named(&DOWNLINK)
}

/// Whether a title suggests the downlink, without being one of its usual names.
pub fn suggests_downlink(title: &FileColumn) -> bool {
    title.has_word(&["dl", "down"])
        || title.name.contains("downlink")
        || title.is_named(&["hdl", "gdl"])
}

pub fn is_received_power(title: &FileColumn) -> bool {
    title.starts_with(&["rss", "rxpower", "receivedpower", "rsrp"])
        || title.has_word(&["rssi", "rss"])
}

pub fn suggests_gain(title: &FileColumn) -> bool {
    is_received_power(title) || title.starts_with(&["pathloss", "loss", "channelgain"])
}

pub fn is_counter(title: &FileColumn) -> bool {
    title.numbered().is_none()
        && (title.starts_with(&["seq", "packet", "pkt", "fcnt", "counter"])
            || title.is_named(&["index", "idx", "sample", "step", "slot", "count"]))
}

/// What a radio often logs beside its gains.
pub fn is_other_reading(title: &FileColumn) -> bool {
    is_counter(title) || title.starts_with(&["snr", "sinr", "lqi", "noise", "temp", "imag"])
}

/// `d_m` and `span (m)` are lengths, but `node_m` may be a node's name.
pub fn is_distance(title: &FileColumn) -> bool {
    let has_clear_unit = title.title.ends_with([')', ']']) || title.name.len() == 1;
    title.starts_with(&["dist", "range"])
        || (has_clear_unit && title.symbol.is_some() && title.measures(Dimension::Length))
}
