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

    /// Moves every user on by one period, and gives the length of the path that each has taken.
    pub fn step(&mut self, positions: &mut [Point], moved_m: &mut [f64]) {
        for (user, walker) in self.walkers.iter_mut().enumerate() {
            let position = &mut positions[user];
            moved_m[user] = match self.mobility {
                Mobility::Static => 0.0,
                Mobility::RandomWalk { speed } => {
                    walker.wander(position, speed.0 * self.period_s, self.radius_m)
                }
                Mobility::Waypoints { speed, pause } => {
                    walker.travel(position, speed.0, pause.0, self.radius_m, self.period_s)
                }
            };
        }
    }
}

impl Walker {
    /// Returns the length of the step that it took.
    fn wander(&mut self, position: &mut Point, step_m: f64, radius_m: f64) -> f64 {
        let next = position.random_step(step_m, &mut self.rng);
        // Refusing a step that leaves the disc, unlike redrawing it, keeps users uniform over the
        // disc.
        if next.distance_m(self.home) > radius_m {
            return 0.0;
        }
        *position = next;
        step_m
    }

    /// Returns the length of the path that it took.
    fn travel(
        &mut self,
        position: &mut Point,
        speed: f64,
        pause_s: f64,
        radius_m: f64,
        period_s: f64,
    ) -> f64 {
        let mut left_s = period_s;
        let mut moved_m = 0.0;
        let mut has_rested = false;
        loop {
            let rest_s = self.resting_s.min(left_s);
            self.resting_s -= rest_s;
            left_s -= rest_s;
            has_rested |= rest_s > 0.0;
            let reach_m = speed * left_s;
            let leg_m = position.distance_m(self.target);
            if reach_m <= 0.0 || leg_m == 0.0 {
                return moved_m;
            }
            if reach_m < leg_m {
                *position = position.towards(self.target, reach_m / leg_m);
                // A sum of legs would differ from the usual stride by rounding.
                return if has_rested {
                    moved_m + reach_m
                } else {
                    speed * period_s
                };
            }
            left_s -= leg_m / speed;
            moved_m += leg_m;
            *position = self.target;
            self.target = self.home.random_within(radius_m, &mut self.rng);
            self.resting_s = pause_s;
        }
    }
}
