//! Users that move inside their cell's disc, one step per frame.

use serde::{Deserialize, Serialize};

use super::random::{Purpose, Rng, Streams};
use super::topology::{Layout, Point};
use crate::state::State;
use crate::units::{MetresPerSecond, Seconds};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Mobility {
    #[default]
    Static,
    RandomWalk {
        speed: MetresPerSecond,
    },
    Waypoints {
        speed: MetresPerSecond,
        #[serde(default)]
        pause: Seconds,
    },
}

impl Mobility {
    pub fn speed(self) -> Option<MetresPerSecond> {
        match self {
            Self::Static => None,
            Self::RandomWalk { speed } | Self::Waypoints { speed, .. } => Some(speed),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Walker {
    rng: Rng,
    home: Point,
    target: Point,
    resting_s: f64,
}

pub struct Walkers {
    mobility: Mobility,
    radius_m: f64,
    period_s: f64,
    walkers: Vec<Walker>,
}

impl Walkers {
    pub fn save_or_restore(&mut self, state: &mut State) {
        state.field(&mut self.walkers);
    }

    pub fn new(
        mobility: Mobility,
        layout: &Layout,
        radius_m: f64,
        period_s: f64,
        streams: Streams,
    ) -> Self {
        let walker = |(user, mut rng): (usize, Rng)| {
            let home = layout.home(user);
            Walker {
                target: home.random_within(radius_m, &mut rng),
                rng,
                home,
                resting_s: 0.0,
            }
        };
        let walkers = layout
            .streams(streams, Purpose::Mobility)
            .into_iter()
            .enumerate()
            .map(walker)
            .collect();
        Self {
            mobility,
            radius_m,
            period_s,
            walkers,
        }
    }

    /// Moves every user on by one period.
    pub fn step(&mut self, positions: &mut [Point]) {
        for (walker, position) in self.walkers.iter_mut().zip(positions) {
            match self.mobility {
                Mobility::Static => {}
                Mobility::RandomWalk { speed } => {
                    // Refusing a step that leaves the disc, unlike redrawing it, keeps users
                    // uniform over the disc.
                    let next = position.random_step(speed.0 * self.period_s, &mut walker.rng);
                    if next.distance_m(walker.home) <= self.radius_m {
                        *position = next;
                    }
                }
                Mobility::Waypoints { speed, pause } => {
                    walker.travel(position, speed.0, pause.0, self.radius_m, self.period_s);
                }
            }
        }
    }
}

impl Walker {
    fn travel(
        &mut self,
        position: &mut Point,
        speed: f64,
        pause_s: f64,
        radius_m: f64,
        mut left_s: f64,
    ) {
        loop {
            let rest_s = self.resting_s.min(left_s);
            self.resting_s -= rest_s;
            left_s -= rest_s;
            let reach_m = speed * left_s;
            let leg_m = position.distance_m(self.target);
            if reach_m <= 0.0 || leg_m == 0.0 {
                return;
            }
            if reach_m < leg_m {
                *position = position.towards(self.target, reach_m / leg_m);
                return;
            }
            left_s -= leg_m / speed;
            *position = self.target;
            self.target = self.home.random_within(radius_m, &mut self.rng);
            self.resting_s = pause_s;
        }
    }
}
