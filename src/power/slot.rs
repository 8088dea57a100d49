//! What power control returns.

use smallvec::SmallVec;

/// The timing of a group's earliest finish.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Finish {
    pub wait_s: f64,
    pub duration_s: f64,
    /// How `total_s` changes if the same question is asked a little later. It is 0 if only the
    /// power limit binds, and -1 if the group waits for charge.
    pub slope: f64,
}

impl Finish {
    #[inline]
    pub(super) fn without_wait(duration_s: f64, slope: f64) -> Self {
        Self {
            wait_s: 0.0,
            duration_s,
            slope,
        }
    }

    #[inline]
    pub fn total_s(self) -> f64 {
        self.wait_s + self.duration_s
    }
}

/// Each sender's mode. It is boxed to keep a slot small.
pub type NamedModes = Box<SmallVec<[u32; 4]>>;

/// A proposed slot: when it starts, how long it lasts, and who sends how hard.
#[derive(Debug, Clone, PartialEq)]
pub struct Slot {
    pub(crate) start_s: f64,
    pub(crate) duration_s: f64,
    /// Any more in line would make each move of a slot a call to `memcpy`.
    pub(crate) senders: SmallVec<[(usize, f64); 5]>,
    pub(crate) bits: Option<Box<[f64]>>,
    pub(crate) modes: Option<NamedModes>,
}

impl Slot {
    /// A slot that starts at the offset `start_s` of the frame. `senders` are (user, power in
    /// watts).
    ///
    /// At the constant rate and with modes, each sender is on the air for its own air time, and
    /// `duration_s` must cover the longest of these.
    #[inline]
    pub fn new(
        start_s: f64,
        duration_s: f64,
        senders: impl IntoIterator<Item = (usize, f64)>,
    ) -> Self {
        let mut slot = Self {
            start_s,
            duration_s,
            senders: SmallVec::new(),
            bits: None,
            modes: None,
        };
        // Collecting would build the list elsewhere and then copy it.
        for sender in senders {
            slot.senders.push(sender);
        }
        slot
    }

    /// Names the bits of each sender in turn, as a slot of saturated traffic must. They arrive if
    /// the true channel carries all of them.
    #[must_use]
    pub fn with_bits(self, bits: impl IntoIterator<Item = f64>) -> Self {
        Self {
            bits: Some(bits.into_iter().collect()),
            ..self
        }
    }

    /// Names the mode of each sender in turn, counted from 0 in the order of `radio.modes`.
    /// Otherwise each uses its most robust mode that fits in the slot.
    #[must_use]
    pub fn with_modes(self, modes: impl IntoIterator<Item = usize>) -> Self {
        let narrow = |mode: usize| u32::try_from(mode).unwrap_or(u32::MAX);
        Self {
            modes: Some(Box::new(modes.into_iter().map(narrow).collect())),
            ..self
        }
    }

    /// The mode that it names for the sender at this place.
    #[inline]
    pub fn mode(&self, place: usize) -> Option<usize> {
        Some(*self.modes.as_ref()?.get(place)? as usize)
    }

    /// The same slot with only the senders that pass the test.
    pub(crate) fn retain(&mut self, keeps: impl Fn(usize) -> bool) {
        let places = || (0..self.senders.len()).filter(|&place| keeps(self.senders[place].0));
        if let Some(bits) = &mut self.bits {
            *bits = places().map(|place| bits[place]).collect();
        }
        if let Some(modes) = &mut self.modes {
            **modes = places().map(|place| modes[place]).collect();
        }
        self.senders.retain(|sender| keeps(sender.0));
    }

    /// The offset in the frame at which the slot starts.
    #[inline]
    pub fn start_s(&self) -> f64 {
        self.start_s
    }

    /// How long the slot lasts.
    #[inline]
    pub fn duration_s(&self) -> f64 {
        self.duration_s
    }

    /// The offset in the frame at which the slot ends.
    #[inline]
    pub fn end_s(&self) -> f64 {
        self.start_s + self.duration_s
    }

    /// Each sender and its power in watts.
    #[inline]
    pub fn senders(&self) -> &[(usize, f64)] {
        &self.senders
    }
}
