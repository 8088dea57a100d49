"""The columns of `summary.csv`, as figures name them."""

import difflib

import pandas as pd

AXIS_LABELS = {
    "median_s": "median schedule length (s)",
    "geometric_mean_s": "geometric mean schedule length (s)",
    "mean_s": "mean schedule length (s)",
    "ratio": "length relative to the baseline",
    "delivery_ratio": "share of bits delivered",
    "died": "share of users that died",
    "first_death_median_s": "median time to the first death (s)",
    "uptime": "uptime",
    "throughput_bps": "throughput (bit/s)",
    "air_time_s": "air time per frame (s)",
    "radiated_w": "radiated power (W)",
    "packet_interval_s": "time between packets (s)",
    "energy_per_bit_j": "energy spent per bit (J)",
    "radiated_per_bit_j": "energy radiated per bit (J)",
    "delay_s": "delay (s)",
    "age_s": "age of information (s)",
}


def interval_columns(table: pd.DataFrame, measure: str) -> tuple[str, str]:
    """The names of the columns that hold a measure's interval, if it has one."""
    if measure not in table:
        near = difflib.get_close_matches(measure, list(table.columns), 3)
        hint = f"; did you mean {' or '.join(near)}?" if near else ""
        raise ValueError(f"summary.csv has no column `{measure}`{hint}")
    if not measure.endswith(("_s", "_j", "_bps", "_w")):
        return f"{measure}_low", f"{measure}_high"
    stem, _, unit = measure.rpartition("_")
    return f"{stem}_low_{unit}", f"{stem}_high_{unit}"
