//! Reading a numeric dataset of any type as doubles.

use std::path::{Path, PathBuf};

use rust_hdf5::{Complex32, Complex64, DatatypeMessage, H5Dataset};

use super::checksums::Checksums;
use super::guard::guarded;
use crate::error::{Result, excerpt, refuse, without_panic};

pub struct StoredArray {
    dataset: H5Dataset,
    checksums: Option<Checksums>,
    path: PathBuf,
    pub name: String,
    pub shape: Vec<usize>,
    pub is_float: bool,
    pub is_complex: bool,
    /// What it reads as if so; |h|² unless this is changed.
    pub component: Component,
}

/// Whether the type is a real and an imaginary part, as h5py and MATLAB store complex numbers.
fn is_complex(datatype: &DatatypeMessage) -> bool {
    let DatatypeMessage::Compound { size, members } = datatype else {
        return false;
    };
    let mut names = Vec::new();
    for member in members {
        match member.datatype {
            DatatypeMessage::FloatingPoint {
                size: part @ (4 | 8),
                ..
            } if 2 * part == *size => names.push(member.name.to_lowercase()),
            _ => return false,
        }
    }
    names.sort();
    ["i r", "im re", "imag real"].contains(&names.join(" ").as_str())
}

/// What is read of a complex number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Component {
    Power,
    Real,
    Imaginary,
}

impl Component {
    pub fn of(self, real: f64, imaginary: f64) -> f64 {
        match self {
            Self::Power => real.powi(2) + imaginary.powi(2),
            Self::Real => real,
            Self::Imaginary => imaginary,
        }
    }
}

impl StoredArray {
    pub(super) fn new(dataset: H5Dataset, path: &Path, name: &str) -> Result<Self> {
        let what = format!("`{name}`");
        let datatype = guarded(path, &what, || dataset.datatype())?;
        let is_float = matches!(
            datatype,
            DatatypeMessage::FloatingPoint {
                size: 2 | 4 | 8,
                ..
            }
        );
        let is_integer = matches!(
            datatype,
            DatatypeMessage::FixedPoint {
                size: 1 | 2 | 4 | 8,
                ..
            }
        );
        let is_complex = is_complex(&datatype);
        if !is_float && !is_integer && !is_complex {
            refuse!(
                "{}: `{name}` has a type that is not supported ({}); save it as plain real or \
                 complex numbers",
                path.display(),
                excerpt(&datatype.to_string())
            );
        }
        Ok(Self {
            shape: dataset.shape(),
            checksums: guarded(path, &what, || Checksums::of(&dataset))?,
            dataset,
            path: path.to_owned(),
            name: name.to_owned(),
            is_float,
            is_complex,
            component: Component::Power,
        })
    }

    /// Its class, if MATLAB wrote it. One that cannot be read is empty.
    pub fn matlab_class(&self) -> Option<String> {
        const CLASS: &str = "MATLAB_class";
        let names = without_panic(|| self.dataset.attr_names())?.ok()?;
        if !names.iter().any(|name| name == CLASS) {
            return None;
        }
        match without_panic(|| self.dataset.attr(CLASS)?.read_string()) {
            Some(Ok(class)) => Some(class),
            _ => Some(String::new()),
        }
    }

    fn read(&self, starts: &[usize], counts: &[usize]) -> rust_hdf5::Result<Vec<f64>> {
        let dataset = &self.dataset;
        if self.is_float {
            return dataset.read_numeric_slice_as(starts, counts);
        }
        if !self.is_complex {
            let integers = dataset.read_numeric_slice_as::<i64>(starts, counts)?;
            return Ok(integers.into_iter().map(|value| value as f64).collect());
        }
        if dataset.element_size() == size_of::<Complex32>() {
            let gains = dataset.read_slice::<Complex32>(starts, counts)?;
            let widened = |gain: &Complex32| self.component.of(gain.re.into(), gain.im.into());
            return Ok(gains.iter().map(widened).collect());
        }
        let gains = dataset.read_slice::<Complex64>(starts, counts)?;
        Ok(gains
            .iter()
            .map(|gain| self.component.of(gain.re, gain.im))
            .collect())
    }

    /// The values at `count` places along `axis` from `start`, with every other axis whole.
    pub fn slab(&self, axis: usize, start: usize, count: usize) -> Result<Vec<f64>> {
        let mut starts = vec![0; self.shape.len()];
        let mut counts = self.shape.clone();
        starts[axis] = start;
        counts[axis] = count;
        let what = format!("`{}` from row {start}", self.name);
        let values = guarded(&self.path, &what, || self.read(&starts, &counts))?;
        if let Some(checksums) = &self.checksums {
            let test = || checksums.hold(&self.dataset, &starts, &counts);
            if !guarded(&self.path, &what, test)? {
                let path = self.path.display();
                refuse!("{path} is damaged: {what} does not match its checksum");
            }
        }
        Ok(values)
    }
}
