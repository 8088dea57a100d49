//! Chargers, which choose each HAP's power and beam at the start of every frame.

mod choice;
#[doc(hidden)]
pub mod message;
mod on_demand;
mod view;

pub use crate::model::charging::Charging;
pub(crate) use choice::{ChargerChoice, ChargerDefinition, ChargerFactory};
pub use on_demand::OnDemand;
pub use view::ChargerView;
pub(crate) use view::EnergyRecord;

/// Chooses what the HAPs radiate. One is made for each policy and replication, so it may keep state
/// from frame to frame. Any charger works with any policy.
///
/// ```
/// use wpcn_sim::Simulation;
/// use wpcn_sim::policy::{Charger, ChargerView, Charging, Registry};
///
/// /// Each HAP aims at the emptiest user of its cell, while that is under half full.
/// struct Emptiest;
///
/// impl Charger for Emptiest {
///     fn charge(&mut self, view: &ChargerView, charging: &mut Charging) -> Result<(), String> {
///         let fill = |user| view.battery_j(user) / view.capacity_j(user);
///         for hap in 0..view.hap_count() {
///             let own = (0..view.user_count()).filter(|&user| view.cell(user) == hap);
///             let emptiest = own.min_by(|&a, &b| fill(a).total_cmp(&fill(b)));
///             if let Some(user) = emptiest.filter(|&user| fill(user) < 0.5) {
///                 let beam = view.beam_toward(user, hap);
///                 charging.set_power(hap, view.limit_w(hap, Some(&beam)));
///                 charging.set_beam(hap, &beam);
///             }
///         }
///         Ok(())
///     }
/// }
///
/// # let out = tempfile::tempdir()?;
/// let results = Simulation::new("on-demand")
///     .registry(Registry::default().with_charger("Emptiest", |_| Emptiest))
///     .policy("adaptive(charger: Emptiest)")
///     .set("replications=2")
///     .set("frames.count=2000")
/// #   .out(out.path().join("out"))
///     .run()?;
/// let radiated_w = results.summary().policies[0].radiated_w.unwrap().value;
/// assert!(0.0 < radiated_w && radiated_w < 6.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Charger: Send {
    /// Sets this frame's powers and beams. A power above a HAP's limit, or a beam that is not a unit
    /// vector, stops the study.
    ///
    /// # Errors
    /// A message that stops the study.
    fn charge(&mut self, view: &ChargerView, charging: &mut Charging) -> Result<(), String>;

    /// As [`Policy::save_state`](super::Policy::save_state). [`remembers!`](super::remembers)
    /// implements it for a charger too.
    ///
    /// # Errors
    /// A message that stops the study.
    fn save_state(&mut self) -> Result<Option<Vec<u8>>, String> {
        Ok(None)
    }

    /// Gives a new charger what [`Self::save_state`] returned.
    ///
    /// # Errors
    /// A message that stops the study.
    fn restore_state(&mut self, _state: &[u8]) -> Result<(), String> {
        Ok(())
    }
}

/// Every HAP radiates at its limit, with no beam.
#[derive(Debug, Clone, Copy, Default)]
pub struct Constant;

impl Charger for Constant {
    crate::remembers!();

    fn charge(&mut self, view: &ChargerView, charging: &mut Charging) -> Result<(), String> {
        charging.radiate_in_full(&view.system.radio, view.inputs);
        Ok(())
    }
}
