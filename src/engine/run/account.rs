//! What the engine alone knows of a user.

use crate::engine::records::Totals;
use crate::model::backlog::Backlog;
use crate::model::overheads::OverheadLedger;
use crate::model::storage::Storage;

#[derive(Debug, Clone, Default)]
pub struct Account {
    pub storage: Storage,
    pub backlog: Backlog,
    /// This frame's, added to the run's at its end so that small amounts keep their digits.
    pub frame: Totals,
    pub run: Totals,
    pub overheads: OverheadLedger,
    /// The offset until which its duty cycle keeps it silent.
    pub rests_until_s: f64,
    /// Its row in the log while it is on the air.
    pub on_air: Option<usize>,
    pub delivered_s: Option<f64>,
    /// When its battery will be full, if its rates hold until then.
    pub full_at_s: Option<f64>,
    /// The least charge that it has had in this frame while it was on; infinite if it has not been on.
    pub lowest_j: f64,
    /// Demand that the policy has set aside for this frame.
    pub withheld_bits: f64,
    /// See [`super::watching`].
    pub is_watched: bool,
}

impl Account {
    /// Whether its rates have been the same since its charge was last brought up to date.
    #[inline]
    pub fn is_told_of_pauses(&self) -> bool {
        self.is_watched || self.on_air.is_some()
    }
}
