//! HDF5 files, which include MATLAB's v7.3. Their arrays are streamed.

use super::arrays::{Array, Arrays, Entry, Values};
use crate::error::{Result, excerpt, refuse};
use crate::hdf5::{self, Component, Reader};

/// MATLAB stores the axes of its arrays in reverse.
fn shown_shape(array: &hdf5::StoredArray) -> Vec<usize> {
    let mut shape = array.shape.clone();
    if array.matlab_class().is_some() {
        shape.reverse();
    }
    shape
}

/// The numbers of any other class are only references into MATLAB's bookkeeping.
fn is_numeric_class(class: &str) -> bool {
    ["", "double", "single", "logical"].contains(&class) || class.contains("int")
}

/// `None` for text.
fn entry(file: &Reader, name: String) -> Option<Entry> {
    let shape = match file.array(&name) {
        Ok(array) if array.matlab_class().is_some_and(|class| class == "char") => return None,
        Ok(array) => Ok(shown_shape(&array)),
        Err(error) => {
            let place = format!("{}: `{name}` ", file.path().display());
            Err(error.to_string().replacen(&place, "", 1))
        }
    };
    Some(Entry { name, shape })
}

impl Arrays for Reader {
    fn entries(&self) -> Result<Vec<Entry>> {
        let mut names = self.names()?;
        // MATLAB keeps its own bookkeeping under names that start with '#'.
        names.retain(|name| !name.starts_with('#'));
        let entries = names.into_iter().filter_map(|name| entry(self, name));
        Ok(entries.collect())
    }

    fn component(&self, name: &str, component: Component) -> Result<Array> {
        let mut array = Reader::array(self, name)?;
        array.component = component;
        let class = array.matlab_class();
        if let Some(class) = &class
            && !is_numeric_class(class)
        {
            let file = self.path().display();
            let class = excerpt(class);
            refuse!("{file}: `{name}` is a MATLAB {class}; save its numbers as an array");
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
