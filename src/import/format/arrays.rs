//! Named arrays of numbers: what HDF5, MATLAB and NumPy files hold.

use std::borrow::Cow;

use crate::error::Result;
use crate::hdf5::Component;

/// The most values of an array that is read into memory whole: 1 GiB.
#[cfg(feature = "arrays")]
const MAX_VALUES: usize = 1 << 27;
/// Far more names than a file of measurements has, and few enough to list.
#[cfg(any(feature = "spreadsheets", feature = "arrays"))]
pub const MAX_ENTRIES: usize = 10_000;

/// Something that a file holds under a name.
#[derive(Debug, Clone)]
pub struct Entry {
    /// Nested names are joined by `/`.
    pub name: String,
    /// The shape as the program that saved it shows it, or why it cannot be read, as in "is a cell
    /// array".
    pub shape: Result<Vec<usize>, String>,
}

/// A nested name without its groups.
pub fn leaf_of(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

impl Entry {
    pub fn is_matrix(&self) -> bool {
        self.shape
            .as_ref()
            .is_ok_and(|shape| shape.len() == 2 && !shape.contains(&1))
    }

    pub fn is_scalar(&self) -> bool {
        self.shape
            .as_ref()
            .is_ok_and(|shape| shape.iter().all(|&size| size == 1))
    }
}

pub trait Arrays {
    /// Everything but text, which no meaning reads.
    fn entries(&self) -> Result<Vec<Entry>>;

    /// An array, with this component of its numbers if they are complex.
    fn component(&self, name: &str, component: Component) -> Result<Array>;

    fn array(&self, name: &str) -> Result<Array> {
        self.component(name, Component::Power)
    }

    /// The name that the file gives to its own layout, if it does.
    fn label(&self) -> Option<String> {
        None
    }
}

/// Reads, in the order of storage, `count` places along a stored axis from `start`, with every
/// other axis whole.
pub type Slabs = Box<dyn Fn(usize, usize, usize) -> Result<Vec<f64>>>;

pub enum Values {
    #[cfg_attr(not(feature = "arrays"), expect(dead_code))]
    InMemory(Vec<f64>),
    OnDisk(Slabs),
}

pub struct Array {
    pub name: String,
    /// As the program that saved it shows it.
    pub shape: Vec<usize>,
    /// Whether the first axis changes fastest in storage, as in MATLAB and Fortran.
    pub is_column_major: bool,
    /// If so, the values are |h|², or the component that was asked for.
    pub is_complex: bool,
    pub values: Values,
}

/// A part of an array.
pub struct Block<'a> {
    values: Cow<'a, [f64]>,
    first: usize,
    /// How far apart the neighbours along each axis are.
    pub strides: Vec<usize>,
}

impl Block<'_> {
    /// `offset` is the sum of each index, within the block, times its stride.
    pub fn at(&self, offset: usize) -> f64 {
        self.values[self.first + offset]
    }
}

impl Array {
    fn strides(&self, shape: &[usize]) -> Vec<usize> {
        let stride = |axis: usize| {
            let faster = if self.is_column_major {
                &shape[..axis]
            } else {
                &shape[axis + 1..]
            };
            faster.iter().product()
        };
        (0..shape.len()).map(stride).collect()
    }

    /// `count` places along `axis` from `start`, with every other axis whole.
    pub fn block(&self, axis: usize, start: usize, count: usize) -> Result<Block<'_>> {
        match &self.values {
            Values::InMemory(values) => {
                let strides = self.strides(&self.shape);
                Ok(Block {
                    values: values.into(),
                    first: start * strides[axis],
                    strides,
                })
            }
            Values::OnDisk(read) => {
                let mut shape = self.shape.clone();
                shape[axis] = count;
                let stored_axis = if self.is_column_major {
                    shape.len() - 1 - axis
                } else {
                    axis
                };
                Ok(Block {
                    values: read(stored_axis, start, count)?.into(),
                    first: 0,
                    strides: self.strides(&shape),
                })
            }
        }
    }
}

pub fn count_of(shape: &[usize]) -> usize {
    shape
        .iter()
        .fold(1, |count, &size| count.saturating_mul(size))
}

/// The number of values in a declared shape, if it is few enough to be read into memory.
#[cfg(feature = "arrays")]
pub fn checked_count(shape: &[usize], what: impl std::fmt::Display) -> Result<usize> {
    let count = count_of(shape);
    if count > MAX_VALUES {
        crate::error::refuse!(
            "{what} has the shape {shape:?}, over the limit of {MAX_VALUES} values; an HDF5 or \
             MATLAB v7.3 file is streamed, and may be larger"
        );
    }
    Ok(count)
}
