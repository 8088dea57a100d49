//! Text files in whatever encoding they were saved: UTF-8, UTF-16 or Windows-1252, with any line ending.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{FileContext, Result, refuse};

const BLOCK: usize = 1 << 16;

fn is_utf8(file: &mut File) -> io::Result<bool> {
    let mut block = Vec::new();
    while file.take(BLOCK as u64).read_to_end(&mut block)? > 0 {
        match std::str::from_utf8(&block) {
            Ok(_) => block.clear(),
            // A character that the block's end cuts in two.
            Err(cut) if cut.error_len().is_none() => drop(block.drain(..cut.valid_up_to())),
            Err(_) => return Ok(false),
        }
    }
    Ok(block.is_empty())
}

fn detect(file: &mut File, path: &Path) -> Result<&'static Encoding> {
    let mut head = Vec::new();
    file.take(1024)
        .read_to_end(&mut head)
        .and_then(|_| file.rewind())
        .reading(path)?;
    let zeros = |parity| {
        head.iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let even = zeros(0);
    let odd = zeros(1);
    let most = head.len() / 4;
    let kind = match Encoding::for_bom(&head) {
        _ if head.starts_with(b"\xff\xfe\0\0") => "UTF-32; save it as UTF-8",
        Some((encoding, _)) => return Ok(encoding),
        None if even == 0 && odd > most => return Ok(UTF_16LE),
        None if odd == 0 && even > most => return Ok(UTF_16BE),
        None if even + odd > 0 => "a binary file of an unknown format",
        None => {
            return Ok(if is_utf8(file).reading(path)? {
                UTF_8
            } else {
                WINDOWS_1252
            });
        }
    };
    refuse!("{} is {kind}", path.display())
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
        source: BufReader::with_capacity(BLOCK, decoded),
        previous: b'\n',
    })
}

pub fn read(path: &Path, limit_mib: u64) -> Result<String> {
    io::read_to_string(open(path, limit_mib)?).reading(path)
}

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
                output[0] = b'\n';
                return Ok(usize::from(!matches!(
                    std::mem::replace(&mut self.previous, b'\n'),
                    b'\n' | b'\r'
                )));
            }
            let taken = input.len().min(output.len());
            for &byte in &input[..taken] {
                if (std::mem::replace(&mut self.previous, byte), byte) != (b'\r', b'\n') {
                    output[written] = if byte == b'\r' { b'\n' } else { byte };
                    written += 1;
                }
            }
            self.source.consume(taken);
        }
        Ok(written)
    }
}
