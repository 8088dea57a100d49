//! The size of an OpenDocument spreadsheet. A few bytes of one can repeat a cell a billion times.

use std::io::{self, BufReader, Read};

use quick_xml::events::{BytesStart, Event};

fn repeats(element: &BytesStart, attribute: &str) -> u64 {
    element
        .try_get_attribute(attribute)
        .ok()
        .flatten()
        .and_then(|found| found.value.parse().ok())
        .unwrap_or(1)
}

/// What the sheets come to once their repeats are written out.
#[derive(Default)]
pub struct SheetSize {
    /// In the rectangles, from the first cell, that hold each sheet's values.
    pub cells: u64,
    pub text_bytes: u64,
}

pub fn measure(content: &mut dyn Read) -> io::Result<SheetSize> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    let mut buffer = Vec::new();
    reader.config_mut().expand_empty_elements = true;
    let mut size = SheetSize::default();
    let mut finished = 0u64;
    let mut rows = 0u64;
    let mut columns = 0u64;
    let mut width = 0;
    let mut row_repeats = 1u64;
    let mut copies = 1;
    loop {
        buffer.clear();
        let (is_value, text_bytes) = match reader
            .read_event_into(&mut buffer)
            .map_err(io::Error::other)?
        {
            Event::Eof => return Ok(size),
            Event::Text(text) => (false, text.len() as u64),
            Event::Start(element) => match element.local_name().as_ref() {
                "table" => {
                    finished = size.cells;
                    rows = 0;
                    width = 0;
                    continue;
                }
                "table-row" => {
                    row_repeats = repeats(&element, "table:number-rows-repeated");
                    rows = rows.saturating_add(row_repeats);
                    columns = 0;
                    copies = 1;
                    continue;
                }
                "table-cell" | "covered-table-cell" => {
                    let count = repeats(&element, "table:number-columns-repeated");
                    columns = columns.saturating_add(count);
                    copies = row_repeats.saturating_mul(count);
                    let attributes = element.attributes_raw();
                    let is_value = attributes.contains("value") || attributes.contains("formula");
                    (is_value, if is_value { attributes.len() as u64 } else { 0 })
                }
                "s" => (false, repeats(&element, "text:c")),
                _ => continue,
            },
            _ => continue,
        };
        size.text_bytes = size
            .text_bytes
            .saturating_add(text_bytes.saturating_mul(copies));
        if is_value {
            width = columns.max(width);
            size.cells = finished.saturating_add(rows.saturating_mul(width));
        }
    }
}
