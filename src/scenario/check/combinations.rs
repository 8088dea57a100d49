//! Features that cannot be used together.

use super::{Checker, require};
use crate::error::Result;
use crate::model::traffic::Undelivered;
use crate::scenario::Spec;

impl Checker<'_> {
    pub(super) fn combinations(&self) -> Result<()> {
        let Spec {
            frames,
            statistics,
            traffic,
            ..
        } = self.spec;
        // Each feature is its field, and whether the scenario uses it.
        let foresight = ("statistics.foresight", statistics.foresight);
        let saturated = ("traffic.arrivals", traffic.is_saturated());
        let back_to_back = ("frames.timing", self.spec.period_s().is_none());
        let queue = (
            "traffic.undelivered",
            traffic.undelivered != Undelivered::Drop,
        );
        let early_stop = ("frames.stop_at_first_death", frames.stop_at_first_death);
        let any_bound = (
            "statistics",
            statistics.bound || statistics.certify || statistics.foresight,
        );
        let conflicts = [
            (
                foresight,
                back_to_back,
                "the bound does not hold here: frames that run back to back last as long as each \
                 policy makes them; set a period",
            ),
            (
                foresight,
                queue,
                "the bound does not hold here: a queue lets packets wait for a better frame; set \
                 traffic.undelivered=Drop",
            ),
            (
                foresight,
                early_stop,
                "the bound does not hold here: runs that stop at the first death differ in \
                 length; let them go on",
            ),
            (
                saturated,
                back_to_back,
                "saturated traffic needs a period to fill; set frames.timing, as in Periodic(1s)",
            ),
            (
                saturated,
                queue,
                "saturated traffic has no queue; set traffic.undelivered=Drop",
            ),
            (
                saturated,
                any_bound,
                "saturated traffic has no demand, which --bound, --certify and --foresight need",
            ),
        ];
        for ((path, is_used), (other_path, other_is_used), why) in conflicts {
            require!(
                self,
                !(is_used && other_is_used),
                [path, other_path],
                "{why}"
            );
        }
        Ok(())
    }
}
