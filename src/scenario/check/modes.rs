//! Modes that no radio could have, and packets that no mode can send.

use super::{Checker, require};
use crate::error::{Error, FailureKind, Result};
use crate::model::device::{DeviceType, Devices};
use crate::model::transceiver::Transceiver;
use crate::units::{Bits, BitsPerSecond, Seconds, number, to_db};

/// A rate may be this much above capacity, since an SINR in dB is written with few digits.
const RATE_ROUNDING: f64 = 1.01;

impl Checker<'_> {
    pub(super) fn modes(&self, devices: &Devices) -> Result<()> {
        for (index, kind) in devices.types.iter().enumerate() {
            self.listening(kind)?;
            let Some(radio) = &kind.transceiver else {
                continue;
            };
            let mut largest_bits: f64 = 0.0;
            for user in (0..self.users).filter(|&user| devices.users[user].kind == index) {
                largest_bits = largest_bits.max(self.spec.largest_packet_bits(user));
            }
            // A radio that has nothing to send is judged on a packet of one byte.
            self.below_capacity(kind, radio, largest_bits.max(8.0))?;
            if largest_bits > 0.0 && !self.spec.traffic.is_saturated() {
                self.fits_in_a_frame(kind, radio, largest_bits)?;
            }
        }
        Ok(())
    }

    fn listening(&self, kind: &DeviceType) -> Result<()> {
        let overheads = kind.overheads;
        require!(
            self,
            !self.spec.traffic.is_saturated()
                || (overheads.sense_j == 0.0 && overheads.schedule_s == 0.0),
            ["traffic.arrivals", "consumption.sense", "radio.schedule"],
            "saturated traffic has no packets to sense or to schedule; leave out consumption.sense and \
         radio.schedule"
        );
        require!(
            self,
            self.spec
                .period_s()
                .is_none_or(|period_s| overheads.schedule_s < period_s),
            ["radio.schedule", "frames.timing"],
            "{} leaves no time in the frame to send",
            Seconds(overheads.schedule_s)
        );
        Ok(())
    }

    /// Names the device type's own modes, if it has any.
    fn radio_fault(&self, kind: &DeviceType, others: &[&str], problem: String) -> Error {
        let mut path = "radio.modes".to_owned();
        for (index, own) in self.spec.devices.iter().enumerate() {
            if own.name == kind.name && own.radio.modes.is_some() {
                path = format!("devices[{index}].radio.modes");
            }
        }
        if path == "radio.modes" && self.spec.radio.modes.is_none() {
            path = "radio.constant_rate".to_owned();
        }
        let paths = [&[path.as_str()], others].concat();
        self.draft
            .fault_of_kind(FailureKind::ImpossibleDevice, &paths, problem)
    }

    fn below_capacity(&self, kind: &DeviceType, radio: &Transceiver, bits: f64) -> Result<()> {
        for (index, mode) in radio.modes.iter().enumerate() {
            let sinr = radio.sinr_for_loss(index, bits, radio.target_error);
            let capacity_bps = self.spec.radio.shannon_rate_bps(sinr);
            // A short packet spends much of its air time on the preamble, which the best code uses.
            let rate_bps = match &radio.errors {
                Some(curve) if curve.depends_on_rate() => {
                    (mode.header_bits + bits) / mode.air_time_s(bits)
                }
                _ => mode.rate_bps,
            };
            if rate_bps > capacity_bps * RATE_ROUNDING {
                let problem = format!(
                    "mode {index} ({}) is above capacity: at the {} dB that it needs, {} carry at \
                     most {}. Lower its rate, or check radio.bandwidth and radio.noise_density",
                    mode.name,
                    number(to_db(sinr), 3),
                    self.spec.radio.bandwidth,
                    BitsPerSecond(capacity_bps)
                );
                return Err(self.radio_fault(kind, &["radio.bandwidth"], problem));
            }
        }
        Ok(())
    }

    fn fits_in_a_frame(&self, kind: &DeviceType, radio: &Transceiver, bits: f64) -> Result<()> {
        let Some(period_s) = self.spec.period_s() else {
            return Ok(());
        };
        let air_time_s = radio.shortest_air_time_s(bits);
        let room_s = period_s - kind.overheads.schedule_s;
        if air_time_s <= room_s {
            return Ok(());
        }
        let problem = format!(
            "a packet of {} can never fit in a frame: it is on the air for {} in the fastest mode, \
             and a frame has {} for it. Lengthen frames.timing, or lower traffic.demand",
            Bits(bits),
            Seconds(air_time_s),
            Seconds(room_s)
        );
        Err(self.radio_fault(kind, &["traffic.demand", "frames.timing"], problem))
    }
}
