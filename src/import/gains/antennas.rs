//! A recorded downlink with phases: a complex gain for each frame, user, HAP and antenna.

use nalgebra::Complex;

use super::gain_array::blocks;
use super::recording::Recording;
use crate::error::{Result, refuse};
use crate::hdf5::Component;
use crate::import::format::arrays::{Array, Arrays};
use crate::import::source::Source;
use crate::model::antennas::MAX_ANTENNAS;

pub struct ComplexArray {
    real: Array,
    imaginary: Array,
    /// Frames, users, HAPs and antennas.
    counts: [usize; 4],
}

impl ComplexArray {
    /// The two parts must have one shape. If it has three axes, there is one HAP.
    pub fn of_parts(real: Array, imaginary: Array, source: &Source) -> Result<Self> {
        let name = &real.name;
        let counts = match real.shape[..] {
            [frames, users, haps, antennas] if real.shape == imaginary.shape => {
                [frames, users, haps, antennas]
            }
            [frames, users, antennas] if real.shape == imaginary.shape => {
                [frames, users, 1, antennas]
            }
            _ => refuse!(
                "{source}: `{name}` has the shape {:?}; expected the axes frame, user, HAP and \
                 antenna, of which HAP may be left out if there is one",
                real.shape
            ),
        };
        let [frames, users, haps, antennas] = counts;
        if !(2..=MAX_ANTENNAS as usize).contains(&antennas) {
            refuse!(
                "{source}: the last axis of `{name}` has {antennas} antennas; expected 2 to {MAX_ANTENNAS}"
            );
        }
        let paths = (haps as u64).saturating_mul(antennas as u64);
        Recording::check_size(source, frames as u64, users as u64, paths)?;
        Ok(Self {
            real,
            imaginary,
            counts,
        })
    }

    pub fn open(file: &dyn Arrays, name: &str, source: &Source) -> Result<Self> {
        let real = file.component(name, Component::Real)?;
        if !real.is_complex {
            refuse!("{source}: `{name}` is not complex, and a beam needs each antenna's phase");
        }
        Self::of_parts(real, file.component(name, Component::Imaginary)?, source)
    }

    /// Visits each frame's gains, by user, HAP and antenna.
    fn for_each_frame(
        &self,
        mut visit: impl FnMut(u64, &[Complex<f64>]) -> Result<()>,
    ) -> Result<()> {
        let [frames, users, haps, antennas] = self.counts;
        let mut gains = vec![Complex::ZERO; users * haps * antennas];
        for rows in blocks(frames, gains.len()) {
            let real = self.real.block(0, rows.start, rows.len())?;
            let imaginary = self.imaginary.block(0, rows.start, rows.len())?;
            let strides = &real.strides;
            for (row, frame) in rows.enumerate() {
                for (place, gain) in gains.iter_mut().enumerate() {
                    let link = place / antennas;
                    // With three axes the HAP is 0, so its stride does not matter.
                    let offset = row * strides[0]
                        + link / haps * strides[1]
                        + link % haps * strides[2]
                        + place % antennas * strides[strides.len() - 1];
                    *gain = Complex::new(real.at(offset), imaginary.at(offset));
                }
                visit(frame as u64, &gains)?;
            }
        }
        Ok(())
    }

    /// Adds it to a recording of the uplink. Without one, the first antenna serves both ways.
    pub fn record(&self, uplink: Option<Recording>, source: &Source) -> Result<Recording> {
        let name = &self.real.name;
        let [frames, users, haps, antennas] = self.counts;
        let has_uplink = uplink.is_some();
        let mut recording = match uplink {
            Some(recording) => recording,
            None => Recording::empty(source, frames as u64, users as u64, haps as u64)?,
        };
        let found = [recording.frames as usize, recording.users, recording.haps];
        if found != self.counts[..3] {
            refuse!(
                "{source}: the uplink has {found:?} frames, users and HAPs, but `{name}` has {:?}",
                &self.counts[..3]
            );
        }
        recording.add_antennas(antennas)?;
        self.for_each_frame(|frame, gains| {
            if let Some(place) = gains
                .iter()
                .position(|gain| !(0.0..=1.0).contains(&gain.norm_sqr()))
            {
                let link = place / antennas;
                refuse!(
                    "{source}: `{name}`: {} at frame {frame}, user {}, hap {}, antenna {} is not a \
                     passive channel's gain; expected a magnitude of at most 1, with the path loss",
                    gains[place],
                    link / haps,
                    link % haps,
                    place % antennas
                );
            }
            recording.write_antennas(frame, gains, !has_uplink)
        })?;
        Ok(recording)
    }
}
