//! Choosing among a radio's modes and power levels.

use crate::model::link::{Link, ModeChoice, Signal};
use crate::model::packet_errors::ErrorCurve;
use crate::model::radio::Rate;
use crate::model::transceiver::{Chirp, Mode, Transceiver};
use crate::power::testing::{Case, assert_close};

/// 100 bits take 10, 1, 4 and 2 ms. The last two modes need the same SINR.
fn four_modes() -> Transceiver {
    let mode = |(rate_bps, sinr)| Mode {
        rate_bps,
        sinr,
        ..Mode::default()
    };
    Transceiver {
        modes: [(1e4, 1.0), (1e5, 8.0), (2.5e4, 2.0), (5e4, 2.0)]
            .map(mode)
            .to_vec(),
        ..Transceiver::plain(1.0, 1.0, 1e5)
    }
}

fn link_of(radios: Vec<Transceiver>) -> Link {
    Link::with_radios(&Case::random(0, 1, 1, false).radio(), Rate::Modes, radios)
}

#[test]
fn a_slot_gets_the_most_robust_mode_that_fits_and_of_equals_the_fastest() {
    let link = link_of(vec![four_modes()]);
    let load = link.load(0, 100.0);
    for (slot_s, mode, sinr) in [
        (1.0, 0, 1.0),
        (10e-3, 0, 1.0),
        (9.99e-3, 3, 2.0),
        (1e-3, 1, 8.0),
        (0.99e-3, 1, f64::INFINITY),
    ] {
        assert_eq!(link.usual_mode(load, slot_s), mode, "{slot_s}");
        assert_eq!(link.needed_sinr(load, slot_s), sinr, "{slot_s}");
    }
    assert!(link.has_several_modes());
    assert!(!link_of(vec![Transceiver::plain(1e4, 1.0, 1e5)]).has_several_modes());
}

#[test]
fn faster_modes_come_in_the_order_of_their_sinrs() {
    let link = link_of(vec![four_modes()]);
    let load = link.load(0, 100.0);
    let next = |&slower: &ModeChoice| link.next_faster(load, slower);
    let ladder = std::iter::successors(Some(link.choice(load, 0)), next).take(5);
    assert_eq!(
        ladder.map(|choice| choice.mode).collect::<Vec<_>>(),
        [0, 3, 1]
    );
    assert_eq!(link.radio(0).shortest_air_time_s(100.0), 1e-3);
    for (sinr, air_time_s) in [
        (0.99, f64::INFINITY),
        (1.0, 10e-3),
        (7.99, 2e-3),
        (8.0, 1e-3),
    ] {
        assert_eq!(link.least_air_time_s(load, sinr), air_time_s);
    }
}

#[test]
fn a_packet_arrives_whole_from_its_modes_threshold_on() {
    let link = link_of(vec![four_modes()]);
    let bits_at = |sinr| {
        let signal = Signal {
            load: link.load(0, 100.0),
            mode: 1,
            air_time_s: 1e-3,
            sinr,
            error_draw: 0.0,
        };
        link.receive(&signal).bits
    };
    assert_eq!([7.999, 8.0].map(bits_at), [0.0, 100.0]);
    assert_eq!(link.radio(0).loss(1, 100.0, 8.0), 0.0);
}

#[test]
fn each_load_mode_and_radio_keeps_its_own_sinr_however_often_it_is_asked() {
    let with_target = |target_error| Transceiver {
        errors: Some(ErrorCurve::Fsk),
        target_error,
        ..four_modes()
    };
    let link = link_of(vec![with_target(0.01), with_target(0.1)]);
    // There are more loads than places to keep their answers in.
    for bits in (1..600).chain([20_000]).map(f64::from) {
        for (radio, target) in [(0, 0.01f64), (1, 0.1)] {
            let bit_error = 1.0 - (1.0 - target).powf(1.0 / bits);
            for (mode, rate_bps) in [(0, 1e4), (0, 1e4), (1, 1e5)] {
                let expected = -2.0 * rate_bps / 1e5 * (2.0 * bit_error).ln();
                assert_close(
                    link.choice(link.load(radio, bits), mode).sinr,
                    expected,
                    1e-9,
                );
            }
        }
    }
}

#[test]
fn no_sinr_is_enough_for_a_loss_below_the_floor_of_a_table() {
    let radio = Transceiver {
        errors: Some(ErrorCurve::Table(vec![(1.0, 0.8), (100.0, 0.2)])),
        ..four_modes()
    };
    assert_eq!(radio.sinr_for_loss(0, 8.0, 0.1), f64::INFINITY);
    assert_close(radio.sinr_for_loss(0, 8.0, 0.5), 10.0, 1e-12);
}

#[test]
fn powers_round_to_the_levels_of_a_radio_that_has_them() {
    let radio = Transceiver {
        power_levels_w: vec![1e-3, 4e-3],
        ..four_modes()
    };
    for (power_w, below_w, above_w) in [
        (0.5e-3, 0.0, 1e-3),
        (1e-3, 1e-3, 1e-3),
        (1.001e-3, 1e-3, 4e-3),
        (5e-3, 4e-3, f64::INFINITY),
    ] {
        assert_eq!(radio.level_up_to_w(power_w), below_w);
        assert_eq!(radio.level_from_w(power_w), above_w);
        assert_eq!(radio.can_radiate(power_w), below_w == above_w);
        assert_eq!(four_modes().level_up_to_w(power_w), power_w);
        assert_eq!(four_modes().level_from_w(power_w), power_w);
        assert!(four_modes().can_radiate(power_w));
    }
    assert_eq!(radio.level_from_w(1e-3f64.next_up()), 1e-3);
}

/// From the table of data rates in LoRaWAN's regional parameters, which rounds them.
#[test]
fn lora_has_its_published_rates() {
    for (spreading_factor, expected_bps) in [(7.0, 5470.0), (10.0, 980.0)] {
        let chirp = Chirp {
            spreading_factor,
            bandwidth_hz: 125e3,
            redundancy: 1.0,
        };
        assert_close(chirp.rate_bps(), expected_bps, 5e-3);
    }
}
