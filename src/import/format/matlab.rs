//! MATLAB files of v5, v6 and v7, which share one layout: a header, and then tagged elements that v7 compresses.
//!
//! The file is streamed, and only the variable that is asked for is kept.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use flate2::read::ZlibDecoder;

use super::arrays::{Array, Arrays, Entry, MAX_ENTRIES, Values, checked_count, count_of};
use super::damage::{describe, invalid};
use super::numbers::{Encoding, NumberKind, for_each_record};
use crate::error::{Error, FileContext, Result, refuse};

const HEADER_BYTES: u64 = 128;
/// The types of element that hold a variable.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// The classes of variable that need more than a name in a message.
const STRUCT: u32 = 2;
const TEXT: u32 = 4;
const OPAQUE: u32 = 17;
const COMPLEX_FLAG: u32 = 0x800;
const MAX_NESTING: usize = 8;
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
    entries: Vec<Entry>,
    found: Option<Array>,
}

fn skip(input: &mut dyn Read, bytes: u64) -> io::Result<()> {
    io::copy(&mut input.take(bytes), &mut io::sink()).map(drop)
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

impl Walk<'_> {
    fn word(&self, bytes: [u8; 4]) -> u32 {
        if self.is_big_endian {
            u32::from_be_bytes(bytes)
        } else {
            u32::from_le_bytes(bytes)
        }
    }

    fn tag(&self, input: &mut dyn Read) -> io::Result<Tag> {
        let mut bytes = [0; 4];
        let first = input.read_exact(&mut bytes).map(|()| self.word(bytes))?;
        match u64::from(first >> 16) {
            0 => {
                let bytes = u64::from(input.read_exact(&mut bytes).map(|()| self.word(bytes))?);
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
        input
            .read_exact(&mut bytes)
            .and_then(|()| skip(input, tag.padding))
            .map(|()| bytes)
    }

    fn words(&self, input: &mut dyn Read) -> io::Result<Vec<u32>> {
        Ok(self
            .description(input)?
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| self.word(bytes))
            .collect())
    }

    /// MATLAB stores numbers in the narrowest type that holds them, whatever the variable's class is.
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
        let encoding = Encoding::new(kind, bytes, self.is_big_endian)
            .filter(|_| (count * bytes) as u64 == tag.bytes);
        let encoding =
            encoding.ok_or_else(|| invalid("an array's size does not match its shape"))?;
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
                    *value = value.powi(2) + imaginary.powi(2);
                }
            })?;
        }
        let name = name.to_owned();
        let shape = shape.to_vec();
        let values = Values::InMemory(values);
        self.found = Some(Array {
            name,
            shape,
            is_column_major: true,
            is_complex,
            values,
        });
        Ok(())
    }

    fn fields(&mut self, input: &mut dyn Read, name: &str, depth: usize) -> io::Result<()> {
        let width = self.words(input)?.first().map_or(1, |&width| width.max(1));
        for field in self.description(input)?.chunks(width as usize) {
            let tag = self.tag(input)?;
            let mut element = input.take(tag.bytes);
            if tag.bytes > 0 {
                self.variable(
                    &mut element,
                    Some(format!("{name}/{}", text(field))),
                    depth + 1,
                )?;
            }
            skip(&mut element, u64::MAX).and_then(|()| skip(input, tag.padding))?;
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
        let flags = *self
            .words(input)?
            .first()
            .ok_or_else(|| invalid("a variable has no class"))?;
        let class = flags & 0xff;
        let sizes = if class == OPAQUE {
            Vec::new()
        } else {
            self.words(input)?
        };
        let shape: Vec<_> = sizes.iter().map(|&size| size as usize).collect();
        let stored_name = self.description(input)?;
        let name = given.unwrap_or_else(|| text(&stored_name));
        if self.entries.len() >= MAX_ENTRIES || shape.len() > 32 {
            return Err(invalid(
                "it is over the limit of 10,000 variables, or of 32 axes",
            ));
        }
        let obstacle = match class {
            // MATLAB keeps its own bookkeeping in a variable without a name.
            _ if name.is_empty() || class == TEXT => return Ok(()),
            STRUCT if count_of(&shape) == 1 && depth < MAX_NESTING => {
                return self.fields(input, &name, depth);
            }
            6..=15 => {
                if self.wanted == Some(&name) && self.found.is_none() {
                    self.load(input, &name, &shape, flags & COMPLEX_FLAG != 0)?;
                }
                self.entries.push(Entry {
                    name,
                    shape: Ok(shape),
                });
                return Ok(());
            }
            1 => "is a cell array; save it as one numeric array, with cell2mat or cat",
            STRUCT => "is an array of structs; save the field as one numeric array",
            5 => "is a sparse matrix; save full() of it",
            _ => {
                "is a MATLAB object, such as a table or a string; save its numbers, for example with table2array"
            }
        };
        self.entries.push(Entry {
            name,
            shape: Err(obstacle.to_owned()),
        });
        Ok(())
    }

    fn file(&mut self, file: File) -> io::Result<()> {
        let length = file.metadata()?.len();
        let mut file = BufReader::new(file);
        let mut next = HEADER_BYTES;
        while next < length && self.found.is_none() {
            let tag = file
                .seek(SeekFrom::Start(next))
                .and_then(|_| self.tag(&mut file))?;
            next += 8 + tag.bytes;
            let mut element = (&mut file).take(tag.bytes);
            match tag.kind {
                _ if next > length => return Err(io::ErrorKind::UnexpectedEof.into()),
                MATRIX | COMPRESSED if tag.bytes == 0 => {}
                MATRIX => {
                    next += tag.padding;
                    self.variable(&mut element, None, 0)?;
                }
                COMPRESSED => {
                    let mut unpacked = BufReader::new(ZlibDecoder::new(element));
                    let inner = self.tag(&mut unpacked)?;
                    self.variable(&mut (&mut unpacked).take(inner.bytes), None, 0)?;
                    // The checksum comes last.
                    skip(
                        &mut unpacked,
                        if self.found.is_some() { inner.bytes } else { 0 },
                    )?;
                }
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
        let file = Self {
            path: path.to_owned(),
            is_big_endian,
            entries: Vec::new(),
        };
        Ok(Self {
            entries: file.walk(None)?.entries,
            ..file
        })
    }

    fn walk<'a>(&self, wanted: Option<&'a str>) -> Result<Walk<'a>> {
        let mut walk = Walk {
            is_big_endian: self.is_big_endian,
            wanted,
            entries: Vec::new(),
            found: None,
        };
        let done = walk.file(File::open(&self.path).reading(&self.path)?);
        done.map(|()| walk)
            .map_err(|cause| Error::Input(format!("{} {}", self.path.display(), describe(&cause))))
    }
}

impl Arrays for MatFile {
    fn entries(&self) -> Result<Vec<Entry>> {
        Ok(self.entries.clone())
    }

    fn array(&self, name: &str) -> Result<Array> {
        let what = format!("{}: `{name}`", self.path.display());
        for entry in self.entries.iter().filter(|entry| entry.name == name) {
            checked_count(
                entry
                    .shape
                    .as_ref()
                    .map_err(|obstacle| Error::Input(format!("{what} {obstacle}")))?,
                &what,
            )?;
        }
        self.walk(Some(name))?
            .found
            .ok_or_else(|| Error::Input(format!("{what} is not in the file")))
    }
}
