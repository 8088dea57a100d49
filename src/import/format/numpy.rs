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
use crate::hdf5::Component;

/// The limit of NumPy's own reader.
const MAX_HEADER_BYTES: u32 = 10_000;
const MAX_RECORD_BYTES: usize = 1 << 20;
/// Of the brackets in a header, which `npyz` parses by recursion.
const MAX_NESTING: usize = 6;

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
    /// For a date or a duration: so many ticks are so many seconds.
    ticks_and_seconds: Option<(f64, f64)>,
}

impl Field {
    fn value(self, record: &[u8], component: Component) -> f64 {
        let part = |place: usize| {
            self.encoding
                .decode(&record[self.offset + place * self.encoding.bytes..])
        };
        if self.is_complex {
            return component.of(part(0), part(1));
        }
        match self.ticks_and_seconds {
            // This is NaT, which is not a time.
            Some(_) if part(0) == i64::MIN as f64 => f64::NAN,
            Some((ticks, seconds)) => part(0) / ticks * seconds,
            None => part(0),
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
    let ticks_and_seconds = match plain.time_units().map(|units| units.to_str()) {
        None => None,
        Some("W") => Some((1.0, 604_800.0)),
        Some("D") => Some((1.0, 86_400.0)),
        Some("h") => Some((1.0, 3600.0)),
        Some("m") => Some((1.0, 60.0)),
        Some("s") => Some((1.0, 1.0)),
        Some("ms") => Some((1e3, 1.0)),
        Some("us") => Some((1e6, 1.0)),
        Some("ns") => Some((1e9, 1.0)),
        Some(_) => return Some(Err(unknown())),
    };
    let is_big_endian = plain.endianness() == Endianness::Big;
    let Some(encoding) = Encoding::new(kind, plain.num_bytes()? / parts, is_big_endian) else {
        return Some(Err(unknown()));
    };
    Some(Ok(Field {
        offset,
        encoding,
        is_complex: parts == 2,
        ticks_and_seconds,
    }))
}

/// The array itself, or each field of a structured one.
fn fields(name: &str, header: &NpyHeader) -> Vec<(String, Result<Field, String>)> {
    let unreadable = |obstacle: &str| vec![(name.to_owned(), Err(obstacle.to_owned()))];
    if header.uses_pickled_array() {
        return unreadable(
            "holds pickled Python objects, which are never loaded because they can run code; save \
             a numeric array",
        );
    }
    let dtype = header.dtype();
    let record_bytes = dtype.num_bytes();
    if record_bytes.is_none_or(|bytes| bytes > MAX_RECORD_BYTES) {
        return unreadable("has records over the limit of 1 MiB");
    }
    let mut fields = Vec::new();
    if let DType::Record(parts) = &dtype {
        let mut offset = 0;
        for part in parts {
            if let Some(field) = field(&part.dtype, offset) {
                fields.push((format!("{name}/{}", part.name), field));
            }
            offset += part.dtype.num_bytes().unwrap_or(0);
        }
    } else if let Some(field) = field(&dtype, 0) {
        fields.push((name.to_owned(), field));
    }
    fields
}

/// The greatest depth of brackets.
fn nesting(text: &[u8]) -> usize {
    let mut depth = 0usize;
    let mut deepest = 0;
    for byte in text {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// An older header as format 3 writes it. Formats 1 and 2 are in Latin-1, and Python 2 marks a long
/// number with `L` and a text with `u`.
fn modernised(header: &[u8]) -> String {
    let mut text = String::new();
    let mut open_quote = None;
    for (place, &byte) in header.iter().enumerate() {
        let follows_digit = text.ends_with(|last: char| last.is_ascii_digit());
        let precedes_quote = matches!(header.get(place + 1), Some(b'\'' | b'"'));
        match (open_quote, byte) {
            (None, b'L') if follows_digit => continue,
            (None, b'u') if precedes_quote => continue,
            (None, b'\'' | b'"') => open_quote = Some(byte),
            (Some(quote), _) if byte == quote && !text.ends_with('\\') => open_quote = None,
            _ => {}
        }
        text.push(char::from(byte));
    }
    text
}

/// Reads the header, after making sure that its length and nesting are safe to parse.
fn header(input: &mut dyn Read) -> io::Result<NpyHeader> {
    let mut bytes = vec![0; NUMPY_MAGIC.len() + 2];
    let mut length = [0; 4];
    input.read_exact(&mut bytes)?;
    let version = bytes[NUMPY_MAGIC.len()];
    let width = if version == 1 { 2 } else { 4 };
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
    if nesting(&bytes[start..]) > MAX_NESTING {
        return Err(invalid("its NumPy header is nested too deeply"));
    }
    if matches!(version, 1 | 2) {
        let text = modernised(&bytes[start..]);
        let length = (text.len() as u32).to_le_bytes();
        bytes = [NUMPY_MAGIC, &[3, 0], &length, text.as_bytes()].concat();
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
            Self::Single(path) => {
                let file = File::open(path).reading(path)?;
                read(&mut BufReader::new(file)).map_err(|cause| {
                    Error::Input(format!("{} {}", path.display(), describe(&cause)))
                })
            }
            Self::Archive(archive) => archive.read(&format!("{name}.npy"), read),
        }
    }

    /// One field of each of a member's `count` records.
    fn values(
        &self,
        member: &str,
        field: Field,
        component: Component,
        count: usize,
    ) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        self.read(member, |input| {
            let size = header(input)?.dtype().num_bytes().unwrap_or(1);
            for_each_record(input, count, size, |record| {
                values.push(field.value(record, component));
            })?;
            // An archive's checksum is tested at the end of the member.
            input.read(&mut [0])
        })?;
        Ok(values)
    }
}

impl Arrays for NumPy {
    fn entries(&self) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        for member in self.names() {
            let header = self.read(member, header)?;
            for (name, field) in fields(member, &header) {
                let shape = field.map(|_| shape(&header));
                entries.push(Entry { name, shape });
            }
        }
        Ok(entries)
    }

    fn component(&self, name: &str, component: Component) -> Result<Array> {
        let what = format!("{}: `{name}`", self.path().display());
        for member in self.names() {
            if !name.starts_with(member) {
                continue;
            }
            let header = self.read(member, header)?;
            let mut fields = fields(member, &header).into_iter();
            let field = match fields.find(|(found, _)| found == name) {
                Some((_, Ok(field))) => field,
                Some((_, Err(obstacle))) => refuse!("{what} {obstacle}"),
                None => continue,
            };
            let shape = shape(&header);
            let count = checked_count(&shape, &what)?;
            return Ok(Array {
                name: name.to_owned(),
                shape,
                is_column_major: header.order() == Order::Fortran,
                is_complex: field.is_complex,
                values: Values::InMemory(self.values(member, field, component, count)?),
            });
        }
        refuse!("{what} is not in the file")
    }
}
