//! Air times and curves of errors, against values from outside the project and closed forms.

use crate::model::link::{Link, Signal};
use crate::model::packet_errors::{ErrorCurve, oqpsk_bit_error};
use crate::model::radio::Rate;
use crate::model::transceiver::{Chirp, Mode, Transceiver};
use crate::power::testing::{Case, assert_close};
use crate::units::from_db;

fn with_curve(curve: ErrorCurve) -> Transceiver {
    Transceiver {
        errors: Some(curve),
        target_error: 0.01,
        ..Transceiver::plain(5e4, 5.0, 1e5)
    }
}

/// From the tests of ns-3's LR-WPAN error model, with one unit of each value's last digit.
#[test]
fn oqpsk_has_the_bit_errors_of_ns3() {
    for (sinr_db, expected, last_digit) in [
        (5.0, 7.38e-14, 1e-16),
        (2.0, 5.13e-7, 1e-9),
        (-1.0, 0.00114, 1e-5),
        (-4.0, 0.0391, 1e-4),
        (-7.0, 0.175, 1e-3),
    ] {
        let found = oqpsk_bit_error(from_db(sinr_db));
        assert!(
            (found - expected).abs() <= last_digit,
            "{found:e} at {sinr_db} dB"
        );
    }
}

/// From the tests of the ns-3 module signetlabdei/lorawan.
#[test]
fn lora_has_the_air_times_of_the_lorawan_module() {
    for (spreading_factor, bytes, redundancy, expected_s) in [
        (7.0, 10.0, 1.0, 0.041216),
        (8.0, 10.0, 1.0, 0.072192),
        (12.0, 50.0, 2.0, 2.629632),
    ] {
        let mode = Mode {
            chirp: Some(Chirp {
                spreading_factor,
                bandwidth_hz: 125e3,
                redundancy,
            }),
            ..Mode::default()
        };
        assert_close(mode.air_time_s(8.0 * bytes), expected_s, 1e-12);
    }
}

#[test]
fn fsk_plans_for_the_sinr_of_its_closed_form_with_the_header_counted() {
    let mut radio = with_curve(ErrorCurve::Fsk);
    radio.modes[0].header_bits = 48.0;
    let bit_error = 1.0 - 0.99f64.powf(1.0 / 304.0);
    assert_close(
        radio.sinr_for_loss(0, 256.0, 0.01),
        -(2.0 * bit_error).ln(),
        1e-10,
    );
}

#[test]
fn a_finite_block_is_lost_half_of_the_time_at_capacity_and_needs_less_when_it_is_longer() {
    let radio = with_curve(ErrorCurve::FiniteBlockLength);
    let at_capacity = 2f64.sqrt() - 1.0;
    assert_close(radio.loss(0, 100.0, at_capacity), 0.5, 1e-12);
    // With 200 uses at an SINR of 1, the argument of Q is 100·ln 2/√150, and Q(5.6595) is 7.59e-9.
    assert_close(radio.loss(0, 100.0, 1.0), 7.59e-9, 1e-3);
    assert_close(radio.sinr_for_loss(0, 1e10, 0.01), at_capacity, 1e-4);
}

#[test]
fn a_table_is_linear_in_decibels_and_moves_with_each_mode() {
    let mut radio = with_curve(ErrorCurve::Table(vec![(1.0, 0.8), (100.0, 0.0)]));
    radio.modes.push(Mode {
        sinr: 50.0,
        ..radio.modes[0].clone()
    });
    assert_eq!(radio.loss(0, 8.0, 0.99), 1.0);
    assert_close(radio.loss(0, 8.0, 10.0), 0.4, 1e-12);
    assert_close(radio.loss(1, 8.0, 100.0), 0.4, 1e-12);
    assert_eq!(radio.loss(0, 8.0, 1e6), 0.0);
}

#[test]
fn a_load_arrives_at_the_sinr_that_it_needs_and_not_below() {
    let radio = Case::random(0, 1, 1, false).radio();
    for link in [
        Link::ideal(&radio, Rate::Continuous),
        Link::ideal(&radio, Rate::Constant),
        Link::with_radios(&radio, Rate::Modes, vec![with_curve(ErrorCurve::Oqpsk)]),
    ] {
        let load = link.load(0, 1000.0);
        let planned = Signal {
            load,
            mode: 0,
            air_time_s: link.air_time_s(load, 0, 0.03),
            sinr: link.needed_sinr(load, 0.03),
            error_draw: 0.01,
        };
        let weaker = Signal {
            sinr: planned.sinr * (1.0 - 1e-6),
            ..planned
        };
        assert!(link.receive(&planned).delivered);
        assert!(!link.receive(&weaker).delivered);
        assert!(link.least_air_time_s(load, planned.sinr) <= planned.air_time_s * (1.0 + 1e-12));
        assert_eq!(link.least_air_time_s(load, 0.0), f64::INFINITY);
    }
}
