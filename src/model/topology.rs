//! Where the HAPs and users stand, and which cell each user is in.

use serde::{Deserialize, Serialize};

pub use super::placement::Point;
use super::placement::{PLACEMENT_BUDGET, place_haps};
use super::random::{Purpose, Rng, Streams};
use crate::error::{Result, refuse};
use crate::syntax::is_default;
use crate::units::{Coordinate, Metres};

/// Limits on a network, far above real use, so that a slip of a few digits is refused before
/// anything is allocated.
pub const MAX_CELLS: usize = 2000;
pub const MAX_USERS: usize = 100_000;
/// Users times cells.
pub const MAX_LINKS: usize = 40_000_000;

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
    /// The nearest HAP that listens, if left out. It is third, for sites that are written without
    /// field names.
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

    pub fn count_of(&self, role: Role) -> usize {
        self.roles().iter().filter(|&&own| own == role).count()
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

    /// The least and the greatest distance that there can be between a user and any HAP, at the
    /// start.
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
                let height_m = hap_height.0 - user_height.0;
                (height_m.abs(), ground_m.hypot(height_m))
            }
            Self::Explicit { haps, users, .. } => Layout::explicit(haps, users).distance_range_m(),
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
                for cell in Layout::explicit(haps, users).cells {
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
        let has_the_area = f64::from(cells) * cell_radius.0.powi(2) <= area_radius.0.powi(2);
        // Three placements must succeed on a small part of what one may spend.
        let mut rng = Streams::new(0, 0).shared(Purpose::Haps);
        let mut budget = PLACEMENT_BUDGET / 40;
        let mut place = || place_haps(cells, area_radius.0, cell_radius.0, &mut rng, &mut budget);
        has_the_area && (0..3).all(|_| place().is_some())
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
                        "topology: {cells} cells of {cell_radius} do not fit in {area_radius}; \
                         enlarge area_radius"
                    )
                };
                let users = 0..self.user_count();
                let mut layout = Layout {
                    haps: haps.iter().map(|hap| hap.at_height(hap_height.0)).collect(),
                    users: Vec::with_capacity(users.len()),
                    cells: users.map(|user| user / users_per_cell as usize).collect(),
                };
                let user_streams = layout.streams(streams, Purpose::Users);
                for (mut rng, &cell) in user_streams.into_iter().zip(&layout.cells) {
                    let centre = layout.haps[cell].at_height(user_height.0);
                    let place = centre.random_within(cell_radius.0, &mut rng);
                    layout.users.push(place);
                }
                Ok(layout)
            }
        }
    }
}

fn point(x: Coordinate, y: Coordinate, z: Coordinate) -> Point {
    Point {
        x_m: x.0,
        y_m: y.0,
        z_m: z.0,
    }
}

impl Layout {
    pub fn explicit(haps: &[HapSite], users: &[UserSite]) -> Self {
        let listening: Vec<_> = (0..haps.len())
            .filter(|&hap| haps[hap].role != Role::Beacon)
            .collect();
        let mut layout = Self {
            haps: haps.iter().map(|hap| point(hap.x, hap.y, hap.z)).collect(),
            ..Self::default()
        };
        for site in users {
            let place = point(site.x, site.y, site.z);
            let cell = match site.cell {
                Some(cell) => cell as usize,
                None => layout.nearest_of(&listening, place),
            };
            layout.users.push(place);
            layout.cells.push(cell);
        }
        layout
    }

    fn nearest_of(&self, haps: &[usize], place: Point) -> usize {
        let distance = |hap: usize| place.distance_squared(self.haps[hap]);
        let nearest = haps
            .iter()
            .min_by(|&&a, &&b| distance(a).total_cmp(&distance(b)));
        nearest.copied().unwrap_or(0)
    }

    /// The least and the greatest distance between a user and any HAP.
    fn distance_range_m(&self) -> (f64, f64) {
        let mut least_m = f64::INFINITY;
        let mut most_m = 0.0f64;
        for user in &self.users {
            for &hap in &self.haps {
                let distance_m = user.distance_m(hap);
                least_m = least_m.min(distance_m);
                most_m = most_m.max(distance_m);
            }
        }
        (least_m, most_m)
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
