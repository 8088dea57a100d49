//! NumPy's .npy files, and .npz archives of them. A pickled array is named, and never loaded.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::archive::Archive;
use super::arrays::{Array, Arrays, Entry, Values, checked_count};
use super::damage::{describe, invalid};
use super::numbers::{Encoding, NumberKind, for_each_record};
use super::signature::NUMPY_MAGIC;
use crate::error::{Error, FileContext, Result, excerpt, refuse, without_panic};

/// The limit of NumPy's own reader.
const MAX_HEADER_BYTES: u32 = 10_000;
const MAX_RECORD_BYTES: usize = 1 << 20;

pub enum NumPy {
    Single(PathBuf),
    Archive(Archive),
}

/// How one number of each record is read.
#[derive(Clone, Copy)]
struct Field {
    offset: usize,
    encoding: Encoding,
    is_complex: bool,
    /// Turns a date or a duration into seconds.
    divisor: f64,
}

impl Field {
    fn value(self, record: &[u8]) -> f64 {
        let part = |place: usize| {
            self.encoding
                .decode(&record[self.offset + place * self.encoding.bytes..])
        };
        if self.is_complex {
            part(0).powi(2) + part(1).powi(2)
        } else {
            part(0) / self.divisor
        }
    }
}

/// `None` for text and padding.
fn field(dtype: &DType, offset: usize) -> Option<Result<Field, String>> {
    let unknown = || {
        format!(
            "has the type {}, which is not read; save it as float64",
            excerpt(&dtype.descr())
        )
    };
    let DType::Plain(plain) = dtype else {
        return Some(Err(unknown()));
    };
    let (kind, parts) = match plain.type_char() {
        TypeChar::Float => (NumberKind::Float, 1),
        TypeChar::Complex => (NumberKind::Float, 2),
        TypeChar::Int | TypeChar::DateTime | TypeChar::TimeDelta => (NumberKind::Signed, 1),
        TypeChar::Uint | TypeChar::Bool => (NumberKind::Unsigned, 1),
        _ => return None,
    };
    let divisor = match plain.time_units().map(|units| units.to_str()) {
        None | Some("s") => 1.0,
        Some("ms") => 1e3,
        Some("us") => 1e6,
        Some("ns") => 1e9,
        Some(_) => return Some(Err(unknown())),
    };
    let encoding = Encoding::new(
        kind,
        plain.num_bytes()? / parts,
        plain.endianness() == Endianness::Big,
    );
    Some(
        encoding
            .map(|encoding| Field {
                offset,
                encoding,
                is_complex: parts == 2,
                divisor,
            })
            .ok_or_else(unknown),
    )
}

/// The array itself, or each field of a structured one.
fn fields(name: &str, header: &NpyHeader) -> Vec<(String, Result<Field, String>)> {
    let whole = |obstacle: &str| vec![(name.to_owned(), Err(obstacle.to_owned()))];
    match header.dtype() {
        _ if header.uses_pickled_array() => whole(
            "holds pickled Python objects, which are never loaded because they can run code; save a numeric array",
        ),
        dtype
            if dtype
                .num_bytes()
                .is_none_or(|bytes| bytes > MAX_RECORD_BYTES) =>
        {
            whole("has records over the limit of 1 MiB")
        }
        DType::Record(parts) => {
            let mut offset = 0;
            let read = |part: &npyz::Field| {
                let start = offset;
                offset += part.dtype.num_bytes().unwrap_or(0);
                Some((format!("{name}/{}", part.name), field(&part.dtype, start)?))
            };
            parts.iter().filter_map(read).collect()
        }
        plain => Vec::from_iter(field(&plain, 0).map(|field| (name.to_owned(), field))),
    }
}

/// Reads the header, after making sure that its length and nesting are safe to parse.
fn header(input: &mut dyn Read) -> io::Result<NpyHeader> {
    let mut bytes = vec![0; NUMPY_MAGIC.len() + 2];
    let mut length = [0; 4];
    input.read_exact(&mut bytes)?;
    let width = if bytes[NUMPY_MAGIC.len()] == 1 { 2 } else { 4 };
    input.read_exact(&mut length[..width])?;
    bytes.extend(&length[..width]);
    let start = bytes.len();
    let length = u32::from_le_bytes(length);
    if length > MAX_HEADER_BYTES {
        return Err(invalid(
            "its NumPy header is longer than the limit of 10,000 bytes",
        ));
    }
    bytes.resize(start + length as usize, 0);
    input.read_exact(&mut bytes[start..])?;
    let mut depth = 0;
    for byte in &bytes[start..] {
        depth =
            (depth + i32::from(b"([{".contains(byte)) - i32::from(b")]}".contains(byte))).max(0);
        if depth > 6 {
            return Err(invalid("its NumPy header is nested too deeply"));
        }
    }
    without_panic(|| NpyHeader::from_reader(&bytes[..]))
        .unwrap_or_else(|| Err(invalid("its NumPy header makes no sense")))
}

fn shape(header: &NpyHeader) -> Vec<usize> {
    header
        .shape()
        .iter()
        .map(|&size| usize::try_from(size).unwrap_or(usize::MAX))
        .collect()
}

impl NumPy {
    fn path(&self) -> &Path {
        let (Self::Single(path) | Self::Archive(Archive { path, .. })) = self;
        path
    }

    /// The one array of a .npy file has no name of its own.
    fn names(&self) -> Vec<&str> {
        match self {
            Self::Single(_) => vec!["array"],
            Self::Archive(archive) => archive
                .names()
                .filter_map(|name| name.strip_suffix(".npy"))
                .collect(),
        }
    }

    fn read<T>(&self, name: &str, read: impl FnOnce(&mut dyn Read) -> io::Result<T>) -> Result<T> {
        match self {
            Self::Single(path) => read(&mut BufReader::new(File::open(path).reading(path)?))
                .map_err(|cause| Error::Input(format!("{} {}", path.display(), describe(&cause)))),
            Self::Archive(archive) => archive.read(&format!("{name}.npy"), read),
        }
    }
}

impl Arrays for NumPy {
    fn entries(&self) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for member in self.names() {
            let header = self.read(member, header)?;
            let entry = |(name, field): (String, Result<Field, String>)| Entry {
                name,
                shape: field.map(|_| shape(&header)),
            };
            entries.extend(fields(member, &header).into_iter().map(entry));
        }
        Ok(entries)
    }

    fn array(&self, name: &str) -> Result<Array> {
        let what = format!("{}: `{name}`", self.path().display());
        for member in self
            .names()
            .into_iter()
            .filter(|member| name.starts_with(member))
        {
            let found = self.read(member, header)?;
            let Some((name, field)) = fields(member, &found)
                .into_iter()
                .find(|(found, _)| found == name)
            else {
                continue;
            };
            let field = field.map_err(|obstacle| Error::Input(format!("{what} {obstacle}")))?;
            let shape = shape(&found);
            let count = checked_count(&shape, &what)?;
            let size = found.dtype().num_bytes().unwrap_or(1);
            let mut values = Vec::new();
            self.read(member, |input| {
                header(input)?;
                for_each_record(input, count, size, |record| {
                    values.push(field.value(record))
                })?;
                // An archive's checksum is tested at the end of the member.
                input.read(&mut [0])
            })?;
            let is_column_major = found.order() == Order::Fortran;
            let is_complex = field.is_complex;
            return Ok(Array {
                name,
                shape,
                is_column_major,
                is_complex,
                values: Values::InMemory(values),
            });
        }
        refuse!("{what} is not in the file")
    }
}
