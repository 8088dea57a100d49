//! The commonest battery-free firmware: it sends when its store has reached a level.

use serde::Deserialize;

use super::View;
use crate::units::Ratio;

/// A charge this close to the level has reached it, since a wait for it ends with rounding.
const REACHED: f64 = 1.0 - 1e-9;

/// The share of its capacity from which a user sends. Without one it always does.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(transparent)]
pub struct SendAt(Option<Ratio>);

impl SendAt {
    pub fn check(self) -> Result<Self, String> {
        match self.0 {
            Some(share) if share.0 > 1.0 => Err(
                "send_at is a share of the usable energy, of at most 100%, such as 80%".to_owned(),
            ),
            _ => Ok(self),
        }
    }

    fn level_j(self, view: &View, user: usize) -> f64 {
        self.0
            .map_or(f64::NEG_INFINITY, |share| share.0 * view.capacity_j(user))
    }

    pub fn is_reached_by(self, view: &View, user: usize, charge_j: f64) -> bool {
        charge_j >= REACHED * self.level_j(view, user)
    }

    /// The offset by which a user that idles has reached the level; infinite if it never does. A
    /// capacitor that leaks is taken to leak its most, and so may get there a little sooner.
    pub fn reached_by_s(self, view: &View, user: usize) -> f64 {
        if self.is_reached_by(view, user, view.battery_j(user)) {
            return view.now_s();
        }
        let short_j = self.level_j(view, user) - view.battery_j(user);
        let net_w = view.harvest_w(user) - view.hardware(user).idle_w();
        if net_w > 0.0 {
            view.now_s() + short_j / net_w
        } else {
            f64::INFINITY
        }
    }
}
