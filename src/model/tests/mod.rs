//! The physical models against their formulas and distributions.

mod blockage;
mod channels;
mod clarke;
mod harvesters;
mod links;
mod networks;
mod radios;

use super::math;
use super::random::Streams;
use super::topology::{Layout, Topology};
use crate::power::testing::assert_close;
use crate::units::Metres;

fn layout(cells: u32, users_per_cell: u32, replication: u32) -> Layout {
    let topology = Topology::Random {
        cells,
        users_per_cell,
        area_radius: Metres(100.0),
        cell_radius: Metres(10.0),
        hap_height: Metres(0.0),
        user_height: Metres(0.0),
    };
    topology.draw(Streams::new(3, replication)).unwrap()
}

/// The Kolmogorov-Smirnov test at the 0.1% level.
#[track_caller]
fn assert_follows(values: &[f64], cdf: impl Fn(f64) -> f64) {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let count = values.len() as f64;
    let mut distance = 0.0f64;
    for (rank, value) in sorted.into_iter().enumerate() {
        let share_below = (rank as f64 + 0.5) / count;
        distance = distance.max((cdf(value) - share_below).abs());
    }
    assert!(distance * count.sqrt() < 1.95, "the distance is {distance}");
}

#[test]
fn the_fast_logarithm_and_exponential_agree_with_the_librarys() {
    for x in (-3000..=280).map(|step| 10f64.powf(f64::from(step) / 100.0)) {
        assert_close(math::ln_1p(x), x.ln_1p(), 5e-16);
        assert_close(math::exp_m1(x), x.exp_m1(), 8e-16);
    }
}
