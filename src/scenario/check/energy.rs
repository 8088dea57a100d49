//! Storage, consumption and harvesters.

use super::{Checker, require};
use crate::error::Result;
use crate::model::harvester::Harvester;
use crate::scenario::devices;

impl Checker<'_> {
    pub(super) fn energy(&self) -> Result<()> {
        let devices = devices::resolve(self.spec).map_err(|fault| fault.into_error(self.draft))?;
        self.modes(&devices)?;
        self.harvester("harvester", &self.spec.harvester)?;
        for (place, device) in self.spec.devices.iter().enumerate() {
            if let Some(own) = &device.harvester {
                self.harvester(&format!("devices[{place}].harvester"), own)?;
            }
        }
        self.ambient()
    }

    fn ambient(&self) -> Result<()> {
        let Some(ambient) = &self.spec.ambient else {
            return Ok(());
        };
        let sources = [
            ambient.file.is_some(),
            ambient.power.is_some(),
            ambient.points.is_some(),
        ];
        require!(
            self,
            sources.into_iter().filter(|&given| given).count() == 1,
            ["ambient"],
            "give one of power, file and points"
        );
        require!(
            self,
            ambient.power.is_some() || self.spec.period_s().is_some(),
            ["ambient", "frames.timing"],
            "a series needs frames.timing: Periodic(…), so that every policy sees the same power \
             in a frame"
        );
        Ok(())
    }

    fn harvester(&self, path: &str, harvester: &Harvester) -> Result<()> {
        match harvester {
            Harvester::Linear { efficiency, .. } => {
                require!(
                    self,
                    efficiency.0 <= 1.0,
                    [&format!("{path}.efficiency")],
                    "expected at most 1, such as 0.5 or \"50%\""
                );
            }
            Harvester::Table { points, .. } => {
                let rising =
                    points.len() >= 2 && points.windows(2).all(|pair| pair[0].0 < pair[1].0);
                require!(
                    self,
                    rising,
                    [&format!("{path}.points")],
                    "expected at least 2 (input, output) pairs, by rising input"
                );
            }
            Harvester::Surface { points, .. } => {
                let path = format!("{path}.points");
                require!(
                    self,
                    points.sweeps().len() >= 2,
                    [&path],
                    "expected (input, voltage, output) points at 2 or more inputs"
                );
                for pair in points.points().windows(2) {
                    let (input, voltage, _) = pair[0];
                    require!(
                        self,
                        (input, voltage) != (pair[1].0, pair[1].1),
                        [&path],
                        "there are two points at {input} and {voltage}; keep one, or their mean"
                    );
                }
            }
            Harvester::None | Harvester::Logistic { .. } => {}
        }
        Ok(())
    }
}
