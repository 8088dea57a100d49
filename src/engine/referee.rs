//! The rules that a policy's answer must keep. A broken rule is returned as its description.

use crate::power::{Frame, Slot};

/// Limits hold to this relative error, which forgives rounding and nothing else.
const ROUNDING: f64 = 1.0 + 1e-12;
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
        if user.pending_bits == 0.0 {
            return Err(format!(
                "no progress: user {index} has no demand, or has had its transmission in this frame"
            ));
        }
        let airtime_s = frame.link.air_time_s(user.load(), slot.duration_s);
        if airtime_s > slot.duration_s * ROUNDING && slot.bits.is_none() {
            return Err(format!(
                "slot too short: user {index} needs {airtime_s} s at the constant rate"
            ));
        }
    }
    for &(index, _) in &slot.senders {
        *sharing.place(index, frame.users[index].cell) = None;
    }
    Ok(())
}

#[inline]
pub fn check_bits(frame: &Frame, slot: &Slot, is_saturated: bool) -> Result<(), String> {
    let most = (frame.link.most_bits(slot.duration_s) * ROUNDING).min(LATEST_S);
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
                && bits.iter().all(|&bits| bits > 0.0 && bits <= most) =>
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
