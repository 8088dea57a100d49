//! Where the HAPs and users stand, and which cell each user is in.

use std::f64::consts::TAU;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::random::{Purpose, Rng, Streams};
use crate::error::{Result, refuse};
use crate::syntax::is_default;
use crate::units::{Coordinate, Metres};

/// Limits on a network, far above real use, so that a slip of a few digits is refused before anything is allocated.
pub const MAX_CELLS: usize = 2000;
pub const MAX_USERS: usize = 100_000;
/// Users times cells.
pub const MAX_LINKS: usize = 40_000_000;

/// Distance checks that one replication may spend on placing its cells.
const PLACEMENT_BUDGET: u64 = 4_000_000_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub x_m: f64,
    pub y_m: f64,
    pub z_m: f64,
}

impl Point {
    pub fn distance_squared(self, other: Self) -> f64 {
        (self.x_m - other.x_m).powi(2)
            + (self.y_m - other.y_m).powi(2)
            + (self.z_m - other.z_m).powi(2)
    }

    pub fn distance_m(self, other: Self) -> f64 {
        self.distance_squared(other).sqrt()
    }

    /// The point straight above or below, at the height `z_m`.
    pub fn at_height(self, z_m: f64) -> Self {
        Self { z_m, ..self }
    }

    /// A point at the same height, `distance_m` away in a uniformly random direction.
    pub fn random_step(self, distance_m: f64, rng: &mut Rng) -> Self {
        let (sin, cos) = (TAU * rng.random::<f64>()).sin_cos();
        Self {
            x_m: self.x_m + distance_m * cos,
            y_m: self.y_m + distance_m * sin,
            ..self
        }
    }

    /// A point uniform over the area of the disc around this one.
    pub fn random_within(self, radius_m: f64, rng: &mut Rng) -> Self {
        self.random_step(radius_m * rng.random::<f64>().sqrt(), rng)
    }

    /// The point at `share` of the way to `target`.
    pub fn towards(self, target: Self, share: f64) -> Self {
        Self {
            x_m: self.x_m + share * (target.x_m - self.x_m),
            y_m: self.y_m + share * (target.y_m - self.y_m),
            ..self
        }
    }
}

/// What an entry of the list of HAPs does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// Radiates and listens.
    #[default]
    Hap,
    /// Only radiates, so its cell is empty.
    Beacon,
    /// Only listens, so it has no self-interference.
    Receiver,
}

impl Role {
    pub const NAMES: [&str; 3] = ["hap", "beacon", "receiver"];
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HapSite {
    pub x: Coordinate,
    pub y: Coordinate,
    #[serde(default, skip_serializing_if = "is_default")]
    pub z: Coordinate,
    #[serde(default, skip_serializing_if = "is_default")]
    pub role: Role,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UserSite {
    pub x: Coordinate,
    pub y: Coordinate,
    /// The nearest HAP that listens, if left out. It is third, for sites that are written without field names.
    pub cell: Option<u32>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub z: Coordinate,
    /// The name of its device type.
    #[serde(default, skip_serializing_if = "is_default")]
    pub device: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Topology {
    Random {
        cells: u32,
        users_per_cell: u32,
        area_radius: Metres,
        cell_radius: Metres,
        #[serde(default, skip_serializing_if = "is_default")]
        hap_height: Metres,
        #[serde(default, skip_serializing_if = "is_default")]
        user_height: Metres,
    },
    Explicit {
        haps: Vec<HapSite>,
        users: Vec<UserSite>,
        /// How far from its HAP a moving user may go.
        #[serde(default = "default_cell_radius")]
        cell_radius: Metres,
    },
}

pub fn default_cell_radius() -> Metres {
    Metres(10.0)
}

/// One replication's network.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layout {
    pub haps: Vec<Point>,
    pub users: Vec<Point>,
    pub cells: Vec<usize>,
}

impl Topology {
    pub fn cell_count(&self) -> usize {
        match self {
            Self::Random { cells, .. } => *cells as usize,
            Self::Explicit { haps, .. } => haps.len(),
        }
    }

    pub fn user_count(&self) -> usize {
        match self {
            Self::Random {
                cells,
                users_per_cell,
                ..
            } => (*cells as usize).saturating_mul(*users_per_cell as usize),
            Self::Explicit { users, .. } => users.len(),
        }
    }

    pub fn cell_radius_m(&self) -> f64 {
        let (Self::Random { cell_radius, .. } | Self::Explicit { cell_radius, .. }) = self;
        cell_radius.0
    }

    pub fn roles(&self) -> Vec<Role> {
        match self {
            Self::Random { .. } => vec![Role::Hap; self.cell_count()],
            Self::Explicit { haps, .. } => haps.iter().map(|site| site.role).collect(),
        }
    }

    /// Whether it has heights or roles.
    pub fn has_site_details(&self) -> bool {
        match self {
            Self::Random {
                hap_height,
                user_height,
                ..
            } => hap_height.0 != 0.0 || user_height.0 != 0.0,
            Self::Explicit { haps, users, .. } => {
                haps.iter()
                    .any(|site| site.z.0 != 0.0 || site.role != Role::Hap)
                    || users.iter().any(|site| site.z.0 != 0.0)
            }
        }
    }

    /// The least and the greatest distance that there can be between a user and any HAP, at the start.
    pub fn distance_range_m(&self) -> (f64, f64) {
        match self {
            Self::Random {
                cells,
                area_radius,
                cell_radius,
                hap_height,
                user_height,
                ..
            } => {
                let ground_m = if *cells > 1 {
                    2.0 * area_radius.0 - cell_radius.0
                } else {
                    cell_radius.0
                };
                (
                    (hap_height.0 - user_height.0).abs(),
                    ground_m.hypot(hap_height.0 - user_height.0),
                )
            }
            Self::Explicit { haps, users, .. } => {
                let layout = Layout::explicit(haps, users);
                let links = layout
                    .users
                    .iter()
                    .flat_map(|user| layout.haps.iter().map(|&hap| user.distance_m(hap)));
                links.fold((f64::INFINITY, 0.0), |(least, most), distance_m| {
                    (least.min(distance_m), distance_m.max(most))
                })
            }
        }
    }

    /// The number of users in each cell, which is the same in every replication.
    pub fn cell_sizes(&self) -> Vec<usize> {
        match self {
            Self::Random { users_per_cell, .. } => {
                vec![*users_per_cell as usize; self.cell_count()]
            }
            Self::Explicit { haps, users, .. } => {
                let mut sizes = vec![0; haps.len()];
                for &cell in Layout::explicit(haps, users).cells.iter() {
                    sizes[cell] += 1;
                }
                sizes
            }
        }
    }

    /// Whether random placement succeeds with so much to spare that no replication will fail.
    pub fn cells_fit(&self) -> bool {
        let Self::Random {
            cells,
            area_radius,
            cell_radius,
            ..
        } = *self
        else {
            return true;
        };
        let mut rng = Streams::new(0, 0).shared(Purpose::Haps);
        let mut budget = PLACEMENT_BUDGET / 40;
        f64::from(cells) * cell_radius.0.powi(2) <= area_radius.0.powi(2)
            && (0..3).all(|_| {
                place_haps(cells, area_radius.0, cell_radius.0, &mut rng, &mut budget).is_some()
            })
    }

    pub fn draw(&self, streams: Streams) -> Result<Layout> {
        match self {
            Self::Explicit { haps, users, .. } => Ok(Layout::explicit(haps, users)),
            &Self::Random {
                cells,
                users_per_cell,
                area_radius,
                cell_radius,
                hap_height,
                user_height,
            } => {
                let mut rng = streams.shared(Purpose::Haps);
                let mut budget = PLACEMENT_BUDGET;
                let Some(haps) =
                    place_haps(cells, area_radius.0, cell_radius.0, &mut rng, &mut budget)
                else {
                    refuse!(
                        "topology: {cells} cells of {cell_radius} do not fit in {area_radius}; enlarge area_radius"
                    )
                };
                let cells = (0..self.user_count())
                    .map(|user| user / users_per_cell as usize)
                    .collect();
                let haps = haps
                    .into_iter()
                    .map(|hap| hap.at_height(hap_height.0))
                    .collect();
                let mut layout = Layout {
                    haps,
                    users: Vec::new(),
                    cells,
                };
                let places = layout
                    .streams(streams, Purpose::Users)
                    .into_iter()
                    .zip(&layout.cells);
                layout.users = places
                    .map(|(mut rng, &cell)| {
                        layout.haps[cell]
                            .at_height(user_height.0)
                            .random_within(cell_radius.0, &mut rng)
                    })
                    .collect();
                Ok(layout)
            }
        }
    }
}

/// Drops discs one by one, each redrawn until it overlaps none, and starts over if they jam.
fn place_haps(
    count: u32,
    area_m: f64,
    radius_m: f64,
    rng: &mut Rng,
    budget: &mut u64,
) -> Option<Vec<Point>> {
    const TRIES_BEFORE_RESTART: u32 = 2000;
    /// What drawing a point costs, in distance checks.
    const DRAW: u64 = 40;
    let mut haps: Vec<Point> = Vec::new();
    let mut tries = 0;
    while haps.len() < count as usize {
        *budget = budget.checked_sub(DRAW + haps.len() as u64)?;
        let centre = Point::default().random_within(area_m - radius_m, rng);
        tries += 1;
        if haps
            .iter()
            .all(|hap| hap.distance_squared(centre) >= 4.0 * radius_m * radius_m)
        {
            haps.push(centre);
            tries = 0;
        } else if tries == TRIES_BEFORE_RESTART {
            haps.clear();
            tries = 0;
        }
    }
    Some(haps)
}

impl Layout {
    pub fn explicit(haps: &[HapSite], users: &[UserSite]) -> Self {
        let listening: Vec<_> = (0..haps.len())
            .filter(|&hap| haps[hap].role != Role::Beacon)
            .collect();
        let haps: Vec<_> = haps
            .iter()
            .map(|site| Point {
                x_m: site.x.0,
                y_m: site.y.0,
                z_m: site.z.0,
            })
            .collect();
        let places: Vec<_> = users
            .iter()
            .map(|site| Point {
                x_m: site.x.0,
                y_m: site.y.0,
                z_m: site.z.0,
            })
            .collect();
        let nearest = |place: Point| {
            let distance = |hap: usize| place.distance_squared(haps[hap]);
            listening
                .iter()
                .copied()
                .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
                .unwrap_or(0)
        };
        let cell = |(site, &place): (&UserSite, _)| {
            site.cell
                .map_or_else(|| nearest(place), |cell| cell as usize)
        };
        Self {
            cells: users.iter().zip(&places).map(cell).collect(),
            haps,
            users: places,
        }
    }

    /// A stream for each user.
    pub fn streams(&self, streams: Streams, purpose: Purpose) -> Vec<Rng> {
        let mut ranks = vec![0; self.haps.len()];
        let stream = |&cell: &usize| {
            ranks[cell] += 1;
            streams.of_user(purpose, cell, ranks[cell])
        };
        self.cells.iter().map(stream).collect()
    }

    /// The middle of a user's cell, at the user's own height.
    pub fn home(&self, user: usize) -> Point {
        self.haps[self.cells[user]].at_height(self.users[user].z_m)
    }

    /// How far a user stands from its own HAP.
    pub fn distance_m(&self, user: usize) -> f64 {
        self.users[user].distance_m(self.haps[self.cells[user]])
    }
}
