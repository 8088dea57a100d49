//! The rules that the answers of a policy and a charger must keep. A broken rule is returned as its
//! description.

use crate::model::antennas::total_power;
use crate::model::charging::Charging;
use crate::model::environment::Inputs;
use crate::model::radio::Radio;
use crate::power::{Frame, Slot};

/// Limits hold to this relative error, which forgives rounding and nothing else.
const ROUNDING: f64 = 1.0 + 1e-12;
/// A beam may have been scaled in single precision.
const BEAM_ROUNDING: f64 = 1e-6;
/// No run is this long, and sums of such times stay finite.
const LATEST_S: f64 = 1e100;
/// A policy that waits this often in one frame is not getting anywhere.
const MAX_WAITS: u32 = 100_000;

fn check_end(frame: &Frame, what: &str, end_s: f64) -> Result<(), String> {
    if end_s > frame.deadline_s * ROUNDING {
        return Err(format!(
            "past the deadline: the {what} ends at {end_s} s and the frame at {} s",
            frame.deadline_s
        ));
    }
    if end_s.is_nan() || end_s > LATEST_S {
        return Err(format!("time not finite: the {what} ends at {end_s:e} s"));
    }
    Ok(())
}

pub fn check_wait(frame: &Frame, now_s: f64, until_s: f64, waits: u32) -> Result<(), String> {
    if until_s <= now_s {
        return Err(format!(
            "no progress: a wait until {until_s} s, when it is already {now_s} s"
        ));
    }
    if waits > MAX_WAITS {
        return Err(format!(
            "no progress: more than {MAX_WAITS} waits in one frame"
        ));
    }
    check_end(frame, "wait", until_s)
}

pub fn check_withheld(frame: &Frame, users: &[usize]) -> Result<(), String> {
    if let Some(index) = users.iter().find(|&&index| index >= frame.users.len()) {
        return Err(format!(
            "no such user: {index}, in a network of {}",
            frame.users.len()
        ));
    }
    if users
        .iter()
        .any(|&index| frame.users[index].pending_bits > 0.0)
    {
        Ok(())
    } else {
        Err("no progress: none of the withheld users has anything left to send".to_owned())
    }
}

#[inline]
pub fn check_charging(radio: &Radio, inputs: &Inputs, charging: &Charging) -> Result<(), String> {
    for (hap, &power_w) in charging.powers_w().iter().enumerate() {
        if !power_w.is_finite() || power_w < 0.0 {
            return Err(format!(
                "power negative or not finite: its charger gives HAP {hap} {power_w} W"
            ));
        }
        let limit_w = inputs.most_power_w(hap);
        if power_w > limit_w * ROUNDING {
            return Err(format!(
                "power above the limit: its charger gives HAP {hap} {power_w} W, and the limit is \
                 now {limit_w} W"
            ));
        }
        let beam = charging.beam(hap);
        if let Some(beam) = beam {
            if beam.len() != charging.antennas() {
                return Err(format!(
                    "beam not a unit vector: its charger gives HAP {hap} {} weights for {} antennas",
                    beam.len(),
                    charging.antennas()
                ));
            }
            let power = total_power(beam);
            let is_unit = (power - 1.0).abs() <= BEAM_ROUNDING;
            if !is_unit {
                return Err(format!(
                    "beam not a unit vector: its charger gives HAP {hap} a beam with a norm of {}; \
                     divide it by its norm, or give that HAP no beam (None, or null)",
                    power.sqrt()
                ));
            }
        }
        let limit_w = radio.most_power_for_eirp_w(beam);
        if power_w > limit_w * (1.0 + BEAM_ROUNDING) {
            return Err(format!(
                "EIRP above the limit: its charger gives HAP {hap} {power_w} W, and max_eirp \
                 allows {limit_w} W with that beam"
            ));
        }
    }
    Ok(())
}

/// Who may not share a slot.
pub struct Sharing {
    /// Users of one cell may, though a user still cannot be in a slot twice.
    contends: bool,
    /// The sender that has taken each cell or, under contention, each user. All are `None` before
    /// and after a slot that passes.
    taken: Vec<Option<usize>>,
}

impl Sharing {
    pub fn new(contends: bool, users: usize, cells: usize) -> Self {
        let places = if contends { users } else { cells };
        Self {
            contends,
            taken: vec![None; places],
        }
    }

    #[inline]
    fn place(&mut self, user: usize, cell: usize) -> &mut Option<usize> {
        &mut self.taken[if self.contends { user } else { cell }]
    }
}

#[inline]
pub fn check_slot(
    frame: &Frame,
    now_s: f64,
    slot: &Slot,
    sharing: &mut Sharing,
) -> Result<(), String> {
    if slot.senders.is_empty() {
        return Err("no progress: a slot with no users".to_owned());
    }
    if slot.duration_s <= 0.0 {
        return Err(format!("no progress: a slot of {} s", slot.duration_s));
    }
    if slot.start_s < now_s {
        return Err(format!(
            "in the past: a slot that starts at {} s, when it is already {now_s} s",
            slot.start_s
        ));
    }
    check_end(frame, "slot", slot.end_s())?;
    for &(index, power_w) in slot.senders() {
        let Some(user) = frame.users.get(index) else {
            return Err(format!(
                "no such user: {index}, in a network of {}",
                frame.users.len()
            ));
        };
        if let Some(rival) = sharing.place(index, user.cell).replace(index) {
            if sharing.contends {
                return Err(format!(
                    "a user twice: {index} is in the slot more than once"
                ));
            }
            return Err(format!(
                "two users of a cell: {rival} and {index} are both in cell {}",
                user.cell
            ));
        }
        if !power_w.is_finite() || power_w < 0.0 {
            return Err(format!(
                "power negative or not finite: {power_w} W for user {index}"
            ));
        }
        let limit_w = user.draws.max_power_w;
        if power_w > limit_w * ROUNDING {
            return Err(format!(
                "power above Pmax: {power_w} W for user {index}, and max_power is {limit_w} W"
            ));
        }
        if slot.start_s * ROUNDING < user.ready_s {
            return Err(format!(
                "not ready: the slot starts at {} s, and the schedule or its duty cycle keeps user \
                 {index} silent until {} s",
                slot.start_s, user.ready_s
            ));
        }
        if user.pending_bits == 0.0 {
            return Err(format!(
                "no progress: user {index} has no demand, or has had its transmission in this frame"
            ));
        }
    }
    if !frame.link.trades_time_for_power() || slot.modes.is_some() {
        check_radios(frame, slot)?;
    }
    for &(index, _) in &slot.senders {
        *sharing.place(index, frame.users[index].cell) = None;
    }
    Ok(())
}

/// The rules of radios with modes, of which the constant rate is one.
fn check_radios(frame: &Frame, slot: &Slot) -> Result<(), String> {
    if let Some(modes) = &slot.modes
        && modes.len() != slot.senders.len()
    {
        return Err(format!(
            "impossible mode: {} modes for {} senders",
            modes.len(),
            slot.senders.len()
        ));
    }
    for (place, &(index, power_w)) in slot.senders().iter().enumerate() {
        let user = &frame.users[index];
        let radio = frame.link.radio(user.radio);
        let mode = frame.mode_in(slot, place);
        if mode >= radio.modes.len() {
            return Err(format!(
                "impossible mode: {mode} for user {index}, whose modes count from 0 to {}",
                radio.modes.len() - 1
            ));
        }
        if !radio.can_radiate(power_w) {
            return Err(format!(
                "not a power level: {power_w} W for user {index}, whose levels are {:?} W",
                radio.power_levels_w
            ));
        }
        let air_time_s = frame.air_time_in_s(slot, place);
        if air_time_s > slot.duration_s * ROUNDING && slot.bits.is_none() {
            let how = match radio.modes[mode].name.as_str() {
                "" => "at the constant rate".to_owned(),
                name => format!("in mode {mode} ({name})"),
            };
            return Err(format!(
                "slot too short: user {index} needs {air_time_s} s {how}"
            ));
        }
    }
    Ok(())
}

/// Whether the sender at this place can name these bits, under saturated traffic.
fn can_carry(frame: &Frame, slot: &Slot, place: usize, bits: f64) -> bool {
    let user = &frame.users[slot.senders[place].0];
    let load = frame.link.load(user.radio, bits);
    let usual = || frame.link.usual_mode(load, slot.duration_s);
    let mode = slot.mode(place).unwrap_or_else(usual);
    let fits = frame.link.air_time_s(load, mode, slot.duration_s) <= slot.duration_s * ROUNDING;
    bits > 0.0 && bits <= LATEST_S && fits
}

#[inline]
pub fn check_bits(frame: &Frame, slot: &Slot, is_saturated: bool) -> Result<(), String> {
    match (&slot.bits, is_saturated) {
        (None, false) => Ok(()),
        (None, true) => Err(
            "no bits: saturated traffic has no demand, so a slot must name each sender's bits"
                .to_owned(),
        ),
        (Some(_), false) => {
            Err("named bits: only a slot of saturated traffic may name its bits".to_owned())
        }
        (Some(bits), true)
            if bits.len() == slot.senders.len()
                && (0..bits.len()).all(|place| can_carry(frame, slot, place, bits[place])) =>
        {
            Ok(())
        }
        (Some(bits), true) => Err(format!(
            "impossible bits: {bits:?} for {} senders; expected for each over 0, and no more than \
             a constant rate allows",
            slot.senders.len()
        )),
    }
}

/// Checked as the slot starts, since a user may die or restart during the wait before it.
#[inline]
pub fn check_alive(frame: &Frame, slot: &Slot) -> Result<(), String> {
    match slot
        .senders
        .iter()
        .find(|&&(user, _)| !frame.users[user].alive)
    {
        Some((user, _)) => Err(format!(
            "dead user: user {user} is dead when the slot starts"
        )),
        None => Ok(()),
    }
}
