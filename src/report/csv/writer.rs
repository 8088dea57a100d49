//! Cells that read back exactly, and that a spreadsheet does not run.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::Write;

/// Keeps a spreadsheet from running a name as a formula.
fn as_text(name: &str) -> Cow<'_, str> {
    let risky = name
        .trim_start_matches(' ')
        .starts_with(['=', '+', '-', '@', '\t', '\r', '\n']);
    if risky && name.parse::<f64>().is_err() {
        format!("'{name}").into()
    } else {
        name.into()
    }
}

/// The shortest text that reads back exactly, with an exponent where that is shorter.
fn push_number(text: &mut String, value: f64) {
    let plain = value == 0.0 || (1e-4..1e15).contains(&value.abs());
    // Writing to a string cannot fail.
    let _ = if plain {
        write!(text, "{value}")
    } else {
        write!(text, "{value:e}")
    };
}

/// Writes cells one at a time, without allocating.
pub struct RowWriter<W: Write> {
    pub writer: csv::Writer<W>,
    scratch: String,
}

impl<W: Write> RowWriter<W> {
    pub fn new(output: W) -> Self {
        Self {
            writer: csv::Writer::from_writer(output),
            scratch: String::new(),
        }
    }

    pub fn number(&mut self, value: Option<f64>) -> csv::Result<()> {
        self.scratch.clear();
        if let Some(value) = value {
            push_number(&mut self.scratch, value);
        }
        self.writer.write_field(&self.scratch)
    }

    pub fn text(&mut self, text: &str) -> csv::Result<()> {
        self.writer.write_field(as_text(text).as_bytes())
    }

    pub fn end(&mut self) -> csv::Result<()> {
        self.writer.write_record(None::<&[u8]>)
    }
}
