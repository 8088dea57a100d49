//! The earliest finish at the constant rate: the powers are fixed, so only the wait is sought.

use super::group::SLACK;
use super::{Finish, Solver};

impl Solver {
    pub(super) fn constant(&mut self) -> Option<Finish> {
        let air_times_s = self.members.iter().map(|member| member.min_time_s);
        let duration_s = air_times_s.fold(0.0, f64::max);
        if !self.powers_for_duration(duration_s) {
            return None;
        }
        // Those that charge set the shortest wait, and those that drain the longest.
        let mut wait_s = 0.0f64;
        let mut latest_s = f64::INFINITY;
        for (member, &power_w) in self.members.iter().zip(&self.power_w) {
            let need_j = (member.draws.sending_w(power_w) - member.slot_net_w) * member.min_time_s;
            let short_j = need_j - member.spare_j;
            if power_w > member.draws.max_power_w * SLACK || need_j > member.room_j {
                return None;
            }
            if member.net_w > 0.0 {
                wait_s = wait_s.max(short_j / member.net_w);
            } else if short_j > 0.0 {
                return None;
            } else if member.net_w < 0.0 {
                latest_s = latest_s.min(short_j / member.net_w);
            }
        }
        let slope = if wait_s > 0.0 { -1.0 } else { 0.0 };
        (wait_s <= latest_s).then_some(Finish {
            wait_s,
            duration_s,
            slope,
        })
    }
}
