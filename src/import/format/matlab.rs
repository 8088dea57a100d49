//! MATLAB files of v5, v6 and v7, which share one layout: a header, and then tagged elements that
//! v7 compresses.
//!
//! The file is streamed, and only the variable that is asked for is kept.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use flate2::read::ZlibDecoder;

use super::arrays::{Array, Arrays, Entry, MAX_ENTRIES, Values, checked_count, count_of};
use super::damage::{describe, invalid};
use super::numbers::{Encoding, NumberKind, for_each_record};
use crate::error::{Error, FileContext, Result, refuse};
use crate::hdf5::Component;

const HEADER_BYTES: u64 = 128;
/// The types of element that hold a variable.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// The classes of variable.
const CELL_ARRAY: u32 = 1;
const STRUCT: u32 = 2;
const TEXT: u32 = 4;
const SPARSE: u32 = 5;
const NUMERIC: RangeInclusive<u32> = 6..=15;
const OPAQUE: u32 = 17;
const COMPLEX_FLAG: u32 = 0x800;
/// Of structs, which are read by recursion.
const MAX_NESTING: usize = 8;
const MAX_AXES: usize = 32;
/// Of the elements that describe a variable: its shape, its name and the names of its fields.
const MAX_DESCRIPTION_BYTES: u64 = 1 << 20;

pub struct MatFile {
    path: PathBuf,
    is_big_endian: bool,
    entries: Vec<Entry>,
}

struct Tag {
    kind: u32,
    bytes: u64,
    padding: u64,
}

/// One pass over a file's variables.
struct Walk<'a> {
    is_big_endian: bool,
    wanted: Option<&'a str>,
    component: Component,
    entries: Vec<Entry>,
    found: Option<Array>,
}

fn skip(input: &mut dyn Read, bytes: u64) -> io::Result<()> {
    io::copy(&mut input.take(bytes), &mut io::sink())?;
    Ok(())
}

/// Up to the first zero byte.
fn text(bytes: &[u8]) -> String {
    let used = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(used).into_owned()
}

/// Why a variable of a class that is not numeric cannot be read, and what to do.
fn obstacle(class: u32) -> &'static str {
    match class {
        CELL_ARRAY => "is a cell array; save it as one numeric array, with cell2mat or cat",
        STRUCT => "is an array of structs; save the field as one numeric array",
        SPARSE => "is a sparse matrix; save full() of it",
        _ => {
            "is a MATLAB object, such as a table or a string; save its numbers, for example with \
             table2array"
        }
    }
}

impl Walk<'_> {
    fn word(&self, bytes: [u8; 4]) -> u32 {
        if self.is_big_endian {
            u32::from_be_bytes(bytes)
        } else {
            u32::from_le_bytes(bytes)
        }
    }

    fn read_word(&self, input: &mut dyn Read) -> io::Result<u32> {
        let mut bytes = [0; 4];
        input.read_exact(&mut bytes)?;
        Ok(self.word(bytes))
    }

    fn tag(&self, input: &mut dyn Read) -> io::Result<Tag> {
        let first = self.read_word(input)?;
        match u64::from(first >> 16) {
            0 => {
                let bytes = u64::from(self.read_word(input)?);
                Ok(Tag {
                    kind: first,
                    bytes,
                    padding: bytes.next_multiple_of(8) - bytes,
                })
            }
            // An element of up to four bytes is packed into its tag.
            bytes @ ..=4 => Ok(Tag {
                kind: first & 0xffff,
                bytes,
                padding: 4 - bytes,
            }),
            _ => Err(invalid("an element has an invalid tag")),
        }
    }

    fn description(&self, input: &mut dyn Read) -> io::Result<Vec<u8>> {
        let tag = self.tag(input)?;
        if tag.bytes > MAX_DESCRIPTION_BYTES {
            return Err(invalid(
                "a variable's description is longer than the limit of 1 MiB",
            ));
        }
        let mut bytes = vec![0; tag.bytes as usize];
        input.read_exact(&mut bytes)?;
        skip(input, tag.padding)?;
        Ok(bytes)
    }

    fn words(&self, input: &mut dyn Read) -> io::Result<Vec<u32>> {
        let bytes = self.description(input)?;
        let (words, _) = bytes.as_chunks();
        Ok(words.iter().map(|&word| self.word(word)).collect())
    }

    /// MATLAB stores numbers in the narrowest type that holds them, whatever the variable's class
    /// is.
    fn numbers(
        &self,
        input: &mut dyn Read,
        count: usize,
        mut visit: impl FnMut(f64),
    ) -> io::Result<()> {
        let tag = self.tag(input)?;
        let (kind, bytes) = match tag.kind {
            1 | 3 | 5 => (NumberKind::Signed, 1 << (tag.kind / 2)),
            2 | 4 | 6 => (NumberKind::Unsigned, 1 << (tag.kind / 2 - 1)),
            7 => (NumberKind::Float, 4),
            9 => (NumberKind::Float, 8),
            12 => (NumberKind::Signed, 8),
            13 => (NumberKind::Unsigned, 8),
            _ => return Err(invalid("an array's numbers have an unknown type")),
        };
        let encoding = match Encoding::new(kind, bytes, self.is_big_endian) {
            Some(encoding) if (count * bytes) as u64 == tag.bytes => encoding,
            _ => return Err(invalid("an array's size does not match its shape")),
        };
        for_each_record(input, count, bytes, |stored| visit(encoding.decode(stored)))?;
        skip(input, tag.padding)
    }

    fn load(
        &mut self,
        input: &mut dyn Read,
        name: &str,
        shape: &[usize],
        is_complex: bool,
    ) -> io::Result<()> {
        let mut values = Vec::new();
        let count = count_of(shape);
        self.numbers(input, count, |real| values.push(real))?;
        if is_complex {
            let mut reals = values.iter_mut();
            self.numbers(input, count, |imaginary| {
                if let Some(value) = reals.next() {
                    *value = self.component.of(*value, imaginary);
                }
            })?;
        }
        self.found = Some(Array {
            name: name.to_owned(),
            shape: shape.to_vec(),
            is_column_major: true,
            is_complex,
            values: Values::InMemory(values),
        });
        Ok(())
    }

    fn fields(&mut self, input: &mut dyn Read, name: &str, depth: usize) -> io::Result<()> {
        let width = self.words(input)?.first().map_or(1, |&width| width.max(1));
        for field in self.description(input)?.chunks(width as usize) {
            let tag = self.tag(input)?;
            let mut element = input.take(tag.bytes);
            if tag.bytes > 0 {
                let field_name = format!("{name}/{}", text(field));
                self.variable(&mut element, Some(field_name), depth + 1)?;
            }
            skip(&mut element, u64::MAX)?;
            skip(input, tag.padding)?;
        }
        Ok(())
    }

    /// A struct's field is given its name, since it stores none.
    fn variable(
        &mut self,
        input: &mut dyn Read,
        given: Option<String>,
        depth: usize,
    ) -> io::Result<()> {
        let Some(&flags) = self.words(input)?.first() else {
            return Err(invalid("a variable has no class"));
        };
        let class = flags & 0xff;
        let sizes = if class == OPAQUE {
            Vec::new()
        } else {
            self.words(input)?
        };
        let shape: Vec<_> = sizes.iter().map(|&size| size as usize).collect();
        let stored_name = self.description(input)?;
        let name = given.unwrap_or_else(|| text(&stored_name));
        if self.entries.len() >= MAX_ENTRIES || shape.len() > MAX_AXES {
            return Err(invalid(
                "it is over the limit of 10,000 variables, or of 32 axes",
            ));
        }
        // MATLAB keeps its own bookkeeping in a variable without a name.
        if name.is_empty() || class == TEXT {
            return Ok(());
        }
        if class == STRUCT && count_of(&shape) == 1 && depth < MAX_NESTING {
            return self.fields(input, &name, depth);
        }
        let shape = if NUMERIC.contains(&class) {
            if self.wanted == Some(&name) && self.found.is_none() {
                self.load(input, &name, &shape, flags & COMPLEX_FLAG != 0)?;
            }
            Ok(shape)
        } else {
            Err(obstacle(class).to_owned())
        };
        self.entries.push(Entry { name, shape });
        Ok(())
    }

    fn compressed_variable(&mut self, input: &mut dyn Read) -> io::Result<()> {
        let mut unpacked = BufReader::new(ZlibDecoder::new(input));
        let tag = self.tag(&mut unpacked)?;
        self.variable(&mut (&mut unpacked).take(tag.bytes), None, 0)?;
        if self.found.is_some() {
            // The checksum comes last.
            skip(&mut unpacked, tag.bytes)?;
        }
        Ok(())
    }

    fn file(&mut self, file: File) -> io::Result<()> {
        let length = file.metadata()?.len();
        let mut file = BufReader::new(file);
        let mut next = HEADER_BYTES;
        while next < length && self.found.is_none() {
            file.seek(SeekFrom::Start(next))?;
            let tag = self.tag(&mut file)?;
            next += 8 + tag.bytes;
            if next > length {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            let mut element = (&mut file).take(tag.bytes);
            match tag.kind {
                MATRIX | COMPRESSED if tag.bytes == 0 => {}
                MATRIX => {
                    next += tag.padding;
                    self.variable(&mut element, None, 0)?;
                }
                COMPRESSED => self.compressed_variable(&mut element)?,
                _ => return Err(invalid("it has an element that is not a variable")),
            }
        }
        Ok(())
    }
}

impl MatFile {
    pub fn open(path: &Path, head: &[u8]) -> Result<Self> {
        let is_big_endian = match head.get(124..) {
            Some(b"\0\x01IM") => false,
            Some(b"\x01\0MI") => true,
            _ => refuse!(
                "{} is truncated or damaged: its MATLAB header is not followed by data",
                path.display()
            ),
        };
        let mut file = Self {
            path: path.to_owned(),
            is_big_endian,
            entries: Vec::new(),
        };
        file.entries = file.walk(None, Component::Power)?.entries;
        Ok(file)
    }

    fn walk<'a>(&self, wanted: Option<&'a str>, component: Component) -> Result<Walk<'a>> {
        let mut walk = Walk {
            is_big_endian: self.is_big_endian,
            wanted,
            component,
            entries: Vec::new(),
            found: None,
        };
        let file = File::open(&self.path).reading(&self.path)?;
        if let Err(cause) = walk.file(file) {
            refuse!("{} {}", self.path.display(), describe(&cause));
        }
        Ok(walk)
    }
}

impl Arrays for MatFile {
    fn entries(&self) -> Result<Vec<Entry>> {
        Ok(self.entries.clone())
    }

    fn component(&self, name: &str, component: Component) -> Result<Array> {
        let what = format!("{}: `{name}`", self.path.display());
        for entry in self.entries.iter().filter(|entry| entry.name == name) {
            match &entry.shape {
                Ok(shape) => checked_count(shape, &what)?,
                Err(obstacle) => refuse!("{what} {obstacle}"),
            };
        }
        self.walk(Some(name), component)?
            .found
            .ok_or_else(|| Error::Input(format!("{what} is not in the file")))
    }
}
