//! What a policy needs of a scenario, and the words in which it is refused.

use crate::model::radio::Duplex;

/// Something without which a policy cannot run. A scenario that lacks it is refused before it
/// starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// Frames with a deadline.
    PeriodicFrames,
    /// Traffic in which each user has a demand, so not saturated traffic.
    Demands,
    /// Users that always have data.
    SaturatedTraffic,
    /// HAPs that radiate during slots.
    FullDuplex {
        /// Why, and what to use instead.
        reason: &'static str,
    },
    /// A network of no more users than this.
    AtMostUsers(usize),
    /// Radios that reach Shannon's rate, so none that have modes.
    ShannonRate {
        /// What to use instead.
        instead: &'static str,
    },
}

/// What a policy would run on.
#[derive(Clone)]
pub(crate) struct Network {
    pub cell_sizes: Vec<usize>,
    pub period_s: Option<f64>,
    pub has_modes: bool,
    /// False if a queue's batches have no fixed size.
    pub has_fixed_batches: bool,
    /// The air time of the largest packet, or of a queue's largest batch: in each user's fastest mode,
    /// and in each of the modes that all radios have.
    pub fastest_turn_s: f64,
    pub turns_by_mode_s: Vec<f64>,
    pub saturated: bool,
    /// Of each HAP.
    pub antennas: usize,
    pub duplex: Duplex,
}

impl Need {
    /// Why the policy of this name cannot run on the network, if it cannot.
    pub(super) fn refusal(self, name: &str, network: &Network) -> Option<String> {
        let users: usize = network.cell_sizes.iter().sum();
        let refusal = match self {
            Self::PeriodicFrames if network.period_s.is_none() => format!(
                "`{name}` needs periodic frames: set frames.timing, as in Periodic(\"100 ms\")"
            ),
            Self::Demands if network.saturated => "it needs a demand, and saturated traffic has \
                none; use `throughput`, or other traffic.arrivals"
                .to_owned(),
            Self::SaturatedTraffic if !network.saturated => {
                format!("`{name}` chooses the bits itself: set traffic.arrivals=Saturated")
            }
            Self::FullDuplex { reason } if network.duplex != Duplex::Full => {
                format!("`{name}` needs full duplex: {reason}")
            }
            Self::AtMostUsers(most) if users > most => {
                format!("{users} users are more than its limit of {most}")
            }
            Self::ShannonRate { instead } if network.has_modes => format!(
                "`{name}` needs Shannon's rate, and this scenario's radio has modes; use {instead}"
            ),
            _ => return None,
        };
        Some(refusal)
    }
}
