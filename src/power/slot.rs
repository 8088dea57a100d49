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

/// A proposed slot: when it starts, how long it lasts, and who sends how hard.
#[derive(Debug, Clone, PartialEq)]
pub struct Slot {
    pub(crate) start_s: f64,
    pub(crate) duration_s: f64,
    /// Any more in line would make each move of a slot a call to `memcpy`.
    pub(crate) senders: SmallVec<[(usize, f64); 5]>,
    pub(crate) bits: Option<Box<[f64]>>,
}

impl Slot {
    /// A slot that starts at the offset `start_s` of the frame. `senders` are (user, power in
    /// watts).
    ///
    /// At the constant rate each sender is on the air for its own demand over the rate, and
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
