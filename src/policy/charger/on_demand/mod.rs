//! A charger that radiates only when that is worth its energy to some user.
//!
//! Each user bids a price for energy, which rises as its charge falls. Each HAP takes the beam and
//! the power for which the bids exceed the energy that it radiates by the most. This is the
//! drift-plus-penalty rule: it charges in bursts, when a needy user's channel is good.

mod need;

use nalgebra::Complex;

use super::view::normalise;
use super::{Charger, ChargerView, Charging};
use crate::model::antennas::project;
use need::{Bid, UserNeed};

/// A user whose bid could pay for less than this share of a HAP's power is left out of its choice.
const LEAST_SHARE: f64 = 0.01;
/// The search for a beam ends when a round gains less than this share, or after this many rounds.
const BEAM_PRECISION: f64 = 1e-3;
const BEAM_ROUNDS: usize = 30;
/// Half the power is tried, up to this many times, for as long as it keeps over this share of the
/// benefit. That happens where harvesters saturate, or stores fill.
const HALVINGS: usize = 30;
const KEPT_BY_HALF: f64 = 0.55;

/// A user that may matter to one HAP.
#[derive(Debug, Clone, Copy)]
struct Bidder {
    bid: Bid,
    /// The RF input from the other HAPs, and the useful harvest that it gives.
    others_w: f64,
    base_w: f64,
    /// With the HAP's beam.
    gain: f64,
    /// What a unit of gain is worth to it.
    weight: f64,
}

impl Bidder {
    /// The useful harvest that this input from the HAP adds.
    #[inline]
    fn gained_w(&self, view: &ChargerView, input_w: f64) -> f64 {
        self.bid.useful_harvest_w(view, self.others_w + input_w) - self.base_w
    }
}

/// Charges users as they need it, with nothing to tune. It needs periodic frames.
#[derive(Debug, Default)]
pub struct OnDemand {
    needs: Vec<UserNeed>,
    /// The users that bid in this frame.
    bids: Vec<Bid>,
    /// For each of those, its RF input if the HAPs that are still to choose radiated in full.
    inputs_w: Vec<f64>,
    bidders: Vec<Bidder>,
    beam: Vec<Complex<f64>>,
    next_beam: Vec<Complex<f64>>,
}

impl OnDemand {
    fn collect_bids(&mut self, view: &ChargerView, period_s: f64) {
        self.needs.resize(view.user_count(), UserNeed::default());
        let starved = need::starved_share(&self.needs);
        self.bids.clear();
        self.inputs_w.clear();
        for (user, need) in self.needs.iter_mut().enumerate() {
            let mut bid = need.bid(view, user, period_s, starved);
            if bid.price > 0.0 {
                let mut input_w = 0.0;
                let mut strongest_w: f64 = 0.0;
                for hap in 0..view.hap_count() {
                    let own_w = view.full_input_w(user, hap);
                    input_w += own_w;
                    strongest_w = strongest_w.max(own_w);
                }
                bid.least_input_w = bid.least_input_w.min(strongest_w);
                self.bids.push(bid);
                self.inputs_w.push(input_w);
            }
        }
    }

    /// Takes the HAP's own part out of the inputs, and finds who might pay for it. False if they
    /// could not even with perfect harvesters.
    fn find_bidders(&mut self, view: &ChargerView, hap: usize) -> bool {
        self.bidders.clear();
        let mut most = 0.0;
        for (&bid, input_w) in self.bids.iter().zip(&mut self.inputs_w) {
            *input_w = (*input_w - view.full_input_w(bid.user, hap)).max(0.0);
            let gain = view.best_gain(bid.user, hap);
            if bid.price * gain > LEAST_SHARE && bid.is_open_to(view, hap) {
                most += bid.price * gain;
                self.bidders.push(Bidder {
                    bid,
                    others_w: *input_w,
                    base_w: 0.0,
                    gain,
                    weight: bid.price,
                });
            }
        }
        view.limit_w(hap, None) > 0.0 && most > 1.0
    }

    /// The leading eigenvector of `Σ weight·h·hᴴ`, by power iteration from the best single user. A
    /// weight is the user's price times its harvester's efficiency.
    fn aim(&mut self, view: &ChargerView, hap: usize) {
        let limit_w = view.limit_w(hap, None);
        for bidder in &mut self.bidders {
            let input_w = limit_w * bidder.gain;
            bidder.weight *= bidder.gained_w(view, input_w).max(0.0) / input_w;
        }
        let worth = |bidder: &Bidder| bidder.weight * bidder.gain;
        let Some(best) = self
            .bidders
            .iter()
            .max_by(|a, b| worth(a).total_cmp(&worth(b)))
        else {
            return;
        };
        self.beam = view.beam_toward(best.bid.user, hap);
        let mut eigenvalue = 0.0;
        for _ in 0..BEAM_ROUNDS {
            self.next_beam.clear();
            self.next_beam.resize(view.antennas(), Complex::ZERO);
            for bidder in &self.bidders {
                let channel = view.array(bidder.bid.user, hap);
                let pull = project(channel, &self.beam) * bidder.weight;
                for (weight, gain) in self.next_beam.iter_mut().zip(channel) {
                    *weight += pull * gain;
                }
            }
            let earlier = std::mem::replace(&mut eigenvalue, normalise(&mut self.next_beam));
            if eigenvalue <= earlier * (1.0 + BEAM_PRECISION) {
                break;
            }
            std::mem::swap(&mut self.beam, &mut self.next_beam);
        }
        for bidder in &mut self.bidders {
            bidder.gain = view.gain(bidder.bid.user, hap, Some(&self.beam));
        }
    }

    /// What the bidders would pay for this power, with their real harvesters.
    fn benefit_w(&self, view: &ChargerView, power_w: f64) -> f64 {
        let mut benefit_w = 0.0;
        for bidder in &self.bidders {
            benefit_w += bidder.bid.price * bidder.gained_w(view, power_w * bidder.gain);
        }
        benefit_w
    }

    fn best_power_w(&self, view: &ChargerView, limit_w: f64) -> f64 {
        let mut best_w = 0.0;
        let mut best_profit_w = 0.0;
        let mut power_w = limit_w;
        let mut benefit_w = self.benefit_w(view, power_w);
        for _ in 0..HALVINGS {
            if benefit_w - power_w > best_profit_w {
                best_profit_w = benefit_w - power_w;
                best_w = power_w;
            }
            // Less power cannot bring more benefit than this.
            if benefit_w <= best_profit_w {
                break;
            }
            power_w /= 2.0;
            let before_w = std::mem::replace(&mut benefit_w, self.benefit_w(view, power_w));
            if benefit_w < KEPT_BY_HALF * before_w {
                break;
            }
        }
        best_w
    }

    /// Whether any user that may bid for the HAP gets enough, from all HAPs, to harvest at all.
    fn reaches_a_harvester(&self, view: &ChargerView, hap: usize) -> bool {
        let mut users = self.bids.iter().zip(&self.inputs_w);
        users.any(|(bid, &input_w)| {
            bid.is_open_to(view, hap) && view.harvest_w(bid.user, input_w) > 0.0
        })
    }

    fn choose(&mut self, view: &ChargerView, hap: usize, charging: &mut Charging) {
        if !self.find_bidders(view, hap) {
            return;
        }
        for bidder in &mut self.bidders {
            bidder.base_w = bidder.bid.useful_harvest_w(view, bidder.others_w);
        }
        let mut beam = None;
        if view.antennas() > 1 {
            self.aim(view, hap);
            beam = Some(self.beam.as_slice());
        }
        let power_w = self.best_power_w(view, view.limit_w(hap, beam));
        if power_w == 0.0 {
            return;
        }
        charging.set_power(hap, power_w);
        charging.set_beam(hap, beam.unwrap_or_default());
        for (bid, input_w) in self.bids.iter().zip(&mut self.inputs_w) {
            *input_w += power_w * view.gain(bid.user, hap, beam);
        }
    }
}

impl Charger for OnDemand {
    crate::remembers!(needs);

    fn charge(&mut self, view: &ChargerView, charging: &mut Charging) -> Result<(), String> {
        let period_s = view.period_s().ok_or("`OnDemand` needs periodic frames")?;
        self.collect_bids(view, period_s);
        // Each HAP counts on those after it, so a user that needs several at once can get them.
        for hap in 0..view.hap_count() {
            self.choose(view, hap, charging);
        }
        // Those may then have stayed off.
        for hap in 0..view.hap_count() {
            if charging.powers_w()[hap] > 0.0 && !self.reaches_a_harvester(view, hap) {
                charging.set_power(hap, 0.0);
                charging.set_beam(hap, &[]);
            }
        }
        Ok(())
    }
}
