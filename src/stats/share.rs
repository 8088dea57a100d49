//! Intervals of shares, which allow for a bad network that the study did not happen to draw.
//!
//! Where a few networks cause most of a loss, a small study often has none of them. Its spread is
//! then small, and a t interval is too narrow. So each end is found with one more replication, in
//! which a part of the network has the opposite outcome. If the replications are all-or-nothing and
//! that part is the whole, this is the Clopper-Pearson interval.

use super::interval::{Estimate, NEGLIGIBLE, Sample, normal_point, student_point};
use crate::model::fading::{Correlation, Fading};
use crate::model::mobility::Mobility;
use crate::model::topology::Topology;
use crate::scenario::Spec;

/// The least part of a network that the added replication loses. It stands for users that fail
/// together; a larger one would widen ordinary intervals.
const LEAST_PART: f64 = 0.1;
/// The standard deviation of Rayleigh fading in dB: `10 / ln(10) · π / √6`.
const RAYLEIGH_SPREAD_DB: f64 = 5.57;

/// What one unlucky user could lose of a share.
#[derive(Debug, Clone, Copy)]
pub struct Stake {
    pub part: f64,
    pub users: f64,
}

/// The stake of each kind of share.
#[derive(Debug, Clone, Copy)]
pub struct Stakes {
    pub of_users: Stake,
    pub of_time: Stake,
    pub of_bits: Stake,
    pub of_frames: Stake,
}

impl Stakes {
    pub fn of(spec: &Spec) -> Self {
        let users = spec.topology.user_count() as f64;
        // Drawn links are independent, but a bad part of a recording may be bad for every user.
        let user = if spec.channel.recorded.is_some() {
            1.0
        } else {
            1.0 / users
        };
        let frame = 1.0 / f64::from(spec.frames.count - spec.frames.warm_up);
        let lasting = lasting_part(spec);
        // A battery averages fast fading out, so any lasting weakness can keep a user off.
        let off = if lasting > 0.0 { 1.0 } else { frame };
        let stake = |part| Stake { part, users };
        Self {
            of_users: stake(user),
            of_time: stake(user * off),
            of_bits: stake(user * lasting.max(frame)),
            of_frames: stake(frame),
        }
    }
}

/// The part of a link's variance in dB that can last for a whole run; 1 where that is not known.
fn lasting_part(spec: &Spec) -> f64 {
    let channel = &spec.channel;
    let is_fixed_site = matches!(spec.topology, Topology::Explicit { .. })
        && spec.mobility == Mobility::Static
        && channel.recorded.is_none();
    let has_memory = channel.correlation != Correlation::Independent || channel.blockage.is_some();
    if !is_fixed_site || has_memory {
        return 1.0;
    }
    let shadowing = channel.shadowing.0.powi(2);
    if shadowing == 0.0 {
        0.0
    } else if channel.fading == Fading::Rayleigh {
        shadowing / (shadowing + RAYLEIGH_SPREAD_DB.powi(2))
    } else {
        1.0
    }
}

/// The 97.5% point of the beta law, by Paulson's cube-root approximation (1942). Unlike an
/// inversion, it takes the same few operations for any number of replications.
fn beta_point(alpha: f64, beta: f64) -> f64 {
    let z = normal_point();
    let a = 1.0 / (9.0 * alpha);
    let b = 1.0 / (9.0 * beta);
    let leading = (1.0 - b).powi(2) - z * z * b;
    if beta <= 0.0 || b >= 1.0 || leading <= 0.0 {
        return 1.0;
    }
    let discriminant = a * leading + b * (1.0 - a).powi(2);
    let cube_root = ((1.0 - a) * (1.0 - b) + z * discriminant.sqrt()) / leading;
    let weight = alpha * cube_root.powi(3);
    weight / (weight + beta)
}

/// The upper end for a share, if an added replication gains this part of what is left. It is
/// that of the beta law with the mean and variance of the replications' Bayesian bootstrap.
fn upper_end(share: f64, variance: f64, count: f64, part: f64) -> f64 {
    let step = part * (1.0 - share);
    // No shares spread more than all-or-nothing ones.
    let seen = (variance * count * (count - 1.0)).min(count * share * (1.0 - share));
    let squares = seen + step * step * count / (count + 1.0);
    if squares <= 0.0 {
        return share;
    }
    let mean = share + step / (count + 1.0);
    let spread = squares / ((count + 1.0) * (count + 2.0));
    let size = mean * (1.0 - mean) / spread - 1.0;
    beta_point(mean * size, (1.0 - mean) * size)
}

/// Whether chance plays no part in a share. Replications often agree by chance that whole users are
/// lost or not, but hardly on any other value.
fn is_certain(sample: Sample, stake: Stake) -> bool {
    let users = sample.value * stake.users;
    sample.is_unanimous() && (users - users.round()).abs() > NEGLIGIBLE
}

/// A share and its interval, which always holds the t interval.
pub fn share(sample: Sample, stake: Stake) -> Estimate {
    let value = sample.value.clamp(0.0, 1.0);
    if sample.count < 2 {
        return Estimate::without_interval(value);
    }
    let student = student_point(sample.count);
    // The fewer the replications, the less they say of how bad another could be.
    let part = (stake.part.max(LEAST_PART) * student / normal_point()).min(1.0);
    let count = sample.count as f64;
    let end = |share: f64| {
        if is_certain(sample, stake) {
            // Even so, a small loss is not more certain than none.
            return share.max(upper_end(0.0, 0.0, count, part));
        }
        let t_end = share + student * sample.variance.sqrt();
        t_end.max(upper_end(share, sample.variance, count, part))
    };
    let estimate = Estimate {
        value,
        low: Some(1.0 - end(1.0 - value)),
        high: Some(end(value)),
    };
    estimate.within(0.0, 1.0)
}

/// The paired difference of two shares. `loss` is the greater of their two losses.
///
/// A bad network that was not drawn would widen the gap in the proportion seen so far, so the end
/// that is farther from zero follows the loss's own. The other end still decides significance.
pub fn share_difference(paired: Sample, loss: Sample, stake: Stake) -> Estimate {
    let gap = paired.estimate();
    let Some((mut low, mut high)) = gap.low.zip(gap.high) else {
        return gap;
    };
    if loss.value > 0.0 {
        let most_lost = share(loss, stake).high.unwrap_or(loss.value);
        let far = gap.value * most_lost / loss.value;
        low = low.min(far);
        high = high.max(far);
    }
    if !gap.differs_from(0.0) {
        // Where hardly anything was lost, either policy could be the one that loses more.
        let nothing_lost = Sample {
            value: 0.0,
            variance: 0.0,
            ..loss
        };
        let unseen = share(nothing_lost, stake).high.unwrap_or(0.0) - loss.value;
        low = low.min(-unseen);
        high = high.max(unseen);
    }
    let estimate = Estimate {
        value: gap.value,
        low: Some(low),
        high: Some(high),
    };
    estimate.within(-1.0, 1.0)
}
