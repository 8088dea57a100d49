//! A fade margin for each user, which a policy chooses anew in each frame.

use super::View;
use crate::power::{Frame, User};

/// Lets a policy plan as if some users' own links were weaker than they are known to be.
///
/// Call [`Self::update`] at the start of each decision, then [`Self::set`] any margins, and plan
/// with [`Self::apply`]. Margins last for one frame, and come on top of the scenario's.
#[derive(Debug, Clone, Default)]
pub struct FadeMargins {
    /// The users with their margins taken off their gains; empty until a margin is set.
    users: Vec<User>,
    frame: u32,
}

impl FadeMargins {
    /// Follows the charges and demands of a later view. A new frame starts without margins.
    #[inline]
    pub fn update(&mut self, view: &View) {
        if view.frame() != self.frame {
            self.frame = view.frame();
            self.users.clear();
        }
        for (planned, present) in self.users.iter_mut().zip(view.frame.users) {
            planned.alive = present.alive;
            planned.pending_bits = present.pending_bits;
            planned.battery = present.battery;
            planned.settled_slots_s = present.settled_slots_s;
        }
    }

    /// Divides the user's own gain by `factor`. Below 1, that plans for a better link.
    pub fn set(&mut self, view: &View, user: usize, factor: f64) {
        if self.users.is_empty() {
            self.users.extend_from_slice(view.frame.users);
        }
        let known = &view.frame.users[user];
        let planned = &mut self.users[user];
        planned.own_gain = known.own_gain / factor;
        planned.snr_per_watt = known.snr_per_watt / factor;
        planned.set_demand(view.frame.link, known.pending_bits);
    }

    /// The view with the margins, whose slots and costs allow for them.
    #[inline]
    pub fn apply<'a>(&'a self, view: &View<'a>) -> View<'a> {
        let users = if self.users.is_empty() {
            view.frame.users
        } else {
            &self.users
        };
        View {
            frame: Frame {
                users,
                ..view.frame
            },
            ..*view
        }
    }
}
