//! Text files in whatever encoding they were saved: UTF-8, UTF-16 or Windows-1252, with any line
//! ending.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{FileContext, Result, refuse};

const BLOCK_BYTES: usize = 1 << 16;
/// Enough text to show whether every other byte is zero.
const HEAD_BYTES: u64 = 1024;

fn is_utf8(file: &mut File) -> io::Result<bool> {
    let mut block = Vec::new();
    while file.take(BLOCK_BYTES as u64).read_to_end(&mut block)? > 0 {
        match std::str::from_utf8(&block) {
            Ok(_) => block.clear(),
            // A character that the block's end cuts in two.
            Err(cut) if cut.error_len().is_none() => {
                block.drain(..cut.valid_up_to());
            }
            Err(_) => return Ok(false),
        }
    }
    Ok(block.is_empty())
}

fn zeros_in_every_other_byte(bytes: &[u8], first: usize) -> usize {
    let picked = bytes.iter().skip(first).step_by(2);
    picked.filter(|&&byte| byte == 0).count()
}

fn detect(file: &mut File, path: &Path) -> Result<&'static Encoding> {
    let mut head = Vec::new();
    file.take(HEAD_BYTES).read_to_end(&mut head).reading(path)?;
    file.rewind().reading(path)?;
    if head.starts_with(b"\xff\xfe\0\0") {
        refuse!("{} is UTF-32; save it as UTF-8", path.display());
    }
    if let Some((encoding, _)) = Encoding::for_bom(&head) {
        return Ok(encoding);
    }
    // UTF-16 has a zero beside each ASCII character, and those are most of a table.
    let even_zeros = zeros_in_every_other_byte(&head, 0);
    let odd_zeros = zeros_in_every_other_byte(&head, 1);
    let half_of_characters = head.len() / 4;
    if even_zeros == 0 && odd_zeros > half_of_characters {
        Ok(UTF_16LE)
    } else if odd_zeros == 0 && even_zeros > half_of_characters {
        Ok(UTF_16BE)
    } else if even_zeros + odd_zeros > 0 {
        refuse!("{} is a binary file of an unknown format", path.display())
    } else if is_utf8(file).reading(path)? {
        Ok(UTF_8)
    } else {
        Ok(WINDOWS_1252)
    }
}

/// Streams a file of at most `limit_mib` as UTF-8 in which every line ends in `\n`.
pub fn open(path: &Path, limit_mib: u64) -> Result<impl Read + use<>> {
    let metadata = path.metadata().reading(path)?;
    if metadata.len() > limit_mib << 20 {
        refuse!(
            "{} has {} MiB, over the limit of {limit_mib} MiB",
            path.display(),
            metadata.len().div_ceil(1 << 20)
        );
    }
    let mut file = File::open(path).reading(path)?;
    let encoding = detect(&mut file, path)?;
    file.rewind().reading(path)?;
    let decoded = DecodeReaderBytesBuilder::new()
        .encoding(Some(encoding))
        .strip_bom(true)
        .build(file);
    Ok(UnixLines {
        source: BufReader::with_capacity(BLOCK_BYTES, decoded),
        previous: b'\n',
    })
}

pub fn read(path: &Path, limit_mib: u64) -> Result<String> {
    io::read_to_string(open(path, limit_mib)?).reading(path)
}

/// Ends every line, the last one too, in `\n` alone.
struct UnixLines<R> {
    source: R,
    previous: u8,
}

impl<R: BufRead> Read for UnixLines<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let mut written = 0;
        while written == 0 && !output.is_empty() {
            let input = self.source.fill_buf()?;
            if input.is_empty() {
                let is_line_open = !matches!(self.previous, b'\n' | b'\r');
                self.previous = b'\n';
                output[0] = b'\n';
                return Ok(usize::from(is_line_open));
            }
            let taken = input.len().min(output.len());
            for &byte in &input[..taken] {
                let completes_crlf = self.previous == b'\r' && byte == b'\n';
                if !completes_crlf {
                    output[written] = if byte == b'\r' { b'\n' } else { byte };
                    written += 1;
                }
                self.previous = byte;
            }
            self.source.consume(taken);
        }
        Ok(written)
    }
}
