//! HDF5 files, which include MATLAB's v7.3. Their arrays are streamed.

use super::arrays::{Array, Arrays, Entry, Values};
use crate::error::{Error, Result};
use crate::hdf5::{self, Reader};

/// MATLAB stores the axes of its arrays in reverse.
fn shown_shape(array: &hdf5::StoredArray) -> Vec<usize> {
    let mut shape = array.shape.clone();
    if array.matlab_class().is_some() {
        shape.reverse();
    }
    shape
}

impl Arrays for Reader {
    fn entries(&self) -> Result<Vec<Entry>> {
        let entry = |name: String| {
            let shape = match Reader::array(self, &name) {
                Ok(array) if array.matlab_class().is_some_and(|class| class == "char") => {
                    return None;
                }
                Ok(array) => Ok(shown_shape(&array)),
                Err(error) => Err(error.to_string().replacen(
                    &format!("{}: `{name}` ", self.path().display()),
                    "",
                    1,
                )),
            };
            Some(Entry { name, shape })
        };
        // MATLAB keeps its own bookkeeping under names that start with '#'.
        Ok(self
            .names()?
            .into_iter()
            .filter(|name| !name.starts_with('#'))
            .filter_map(entry)
            .collect())
    }

    fn array(&self, name: &str) -> Result<Array> {
        let array = Reader::array(self, name)?;
        let class = array.matlab_class();
        // The numbers of an object are only references into MATLAB's bookkeeping.
        let is_numeric = |class: &String| {
            ["", "double", "single", "logical"].contains(&&**class) || class.contains("int")
        };
        if let Some(class) = class.as_ref().filter(|class| !is_numeric(class)) {
            let file = self.path().display();
            let class = crate::error::excerpt(class);
            return Err(Error::Input(format!(
                "{file}: `{name}` is a MATLAB {class}; save its numbers as an array"
            )));
        }
        Ok(Array {
            name: name.to_owned(),
            shape: shown_shape(&array),
            is_column_major: class.is_some(),
            is_complex: array.is_complex,
            values: Values::OnDisk(Box::new(move |axis, start, count| {
                array.slab(axis, start, count)
            })),
        })
    }

    fn label(&self) -> Option<String> {
        self.text("format").ok().flatten()
    }
}
