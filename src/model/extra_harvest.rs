//! The part of a harvest that depends on the level of charge.
//!
//! Planners count on a harvest that is constant throughout a frame. Where the true harvest depends
//! on the voltage, they are given the least that it can be, and this is the rest.

/// (level, power) corners by rising level. The power is linear between them, and holds beyond them.
#[derive(Debug, Clone, Default)]
pub struct ExtraHarvest(Vec<(f64, f64)>);

/// That of a harvester which ignores the voltage, or whose supply is paused.
pub static NO_EXTRA: ExtraHarvest = ExtraHarvest(Vec::new());

/// The straight part that lies ahead of a level, in one direction.
#[derive(Debug, Clone, Copy)]
pub struct StraightPart {
    /// At that level.
    pub power_w: f64,
    pub slope_per_s: f64,
    /// Infinite beyond the last corner.
    pub end_j: f64,
}

impl ExtraHarvest {
    pub fn corners(&self) -> &[(f64, f64)] {
        &self.0
    }

    pub fn set(&mut self, corners: impl Iterator<Item = (f64, f64)>) {
        self.0.clear();
        self.0.extend(corners);
        self.0.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.0.dedup_by_key(|corner| corner.0);
    }

    pub fn lower_by(&mut self, power_w: f64) {
        for corner in &mut self.0 {
            corner.1 -= power_w;
        }
    }

    #[inline]
    pub fn part_ahead(&self, level_j: f64, is_rising: bool) -> StraightPart {
        let next = self
            .0
            .partition_point(|&(at_j, _)| at_j < level_j || (is_rising && at_j == level_j));
        let low = next.checked_sub(1).map(|place| self.0[place]);
        let high = self.0.get(next).copied();
        let end_j = if is_rising {
            high.map_or(f64::INFINITY, |corner| corner.0)
        } else {
            low.map_or(f64::NEG_INFINITY, |corner| corner.0)
        };
        let (Some((low_j, low_w)), Some((high_j, high_w))) = (low, high) else {
            let power_w = low.or(high).map_or(0.0, |corner| corner.1);
            return StraightPart {
                power_w,
                slope_per_s: 0.0,
                end_j,
            };
        };
        let slope_per_s = (high_w - low_w) / (high_j - low_j);
        StraightPart {
            power_w: low_w + slope_per_s * (level_j - low_j),
            slope_per_s,
            end_j,
        }
    }

    #[inline]
    pub fn power_w(&self, level_j: f64) -> f64 {
        self.part_ahead(level_j, true).power_w
    }

    /// The least and the most power between two levels.
    pub fn range_w(&self, low_j: f64, high_j: f64) -> (f64, f64) {
        let mut least_w = self.power_w(low_j).min(self.power_w(high_j));
        let mut most_w = self.power_w(low_j).max(self.power_w(high_j));
        for &(level_j, power_w) in &self.0 {
            if (low_j..high_j).contains(&level_j) {
                least_w = least_w.min(power_w);
                most_w = most_w.max(power_w);
            }
        }
        (least_w, most_w)
    }
}
