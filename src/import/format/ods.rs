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

/// Follows the sheets, rows and cells of a document, and adds up their size.
struct Meter {
    size: SheetSize,
    cells_of_earlier_sheets: u64,
    /// How far the present sheet and row have come.
    rows: u64,
    columns: u64,
    /// The last column of the present sheet that holds a value.
    width: u64,
    row_repeats: u64,
    /// How many times the present cell stands in the sheet.
    copies: u64,
}

impl Meter {
    fn add_text(&mut self, bytes: u64) {
        let in_all_copies = bytes.saturating_mul(self.copies);
        self.size.text_bytes = self.size.text_bytes.saturating_add(in_all_copies);
    }

    fn add_cell(&mut self, element: &BytesStart) {
        let count = repeats(element, "table:number-columns-repeated");
        self.columns = self.columns.saturating_add(count);
        self.copies = self.row_repeats.saturating_mul(count);
        let attributes = element.attributes_raw();
        if attributes.contains("value") || attributes.contains("formula") {
            self.add_text(attributes.len() as u64);
            self.width = self.width.max(self.columns);
            let rectangle = self.rows.saturating_mul(self.width);
            self.size.cells = self.cells_of_earlier_sheets.saturating_add(rectangle);
        }
    }

    fn enter(&mut self, element: &BytesStart) {
        match element.local_name().as_ref() {
            "table" => {
                self.cells_of_earlier_sheets = self.size.cells;
                self.rows = 0;
                self.width = 0;
            }
            "table-row" => {
                self.row_repeats = repeats(element, "table:number-rows-repeated");
                self.rows = self.rows.saturating_add(self.row_repeats);
                self.columns = 0;
                self.copies = 1;
            }
            "table-cell" | "covered-table-cell" => self.add_cell(element),
            // A run of spaces.
            "s" => self.add_text(repeats(element, "text:c")),
            _ => {}
        }
    }
}

pub fn measure(content: &mut dyn Read) -> io::Result<SheetSize> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    reader.config_mut().expand_empty_elements = true;
    let mut meter = Meter {
        size: SheetSize::default(),
        cells_of_earlier_sheets: 0,
        rows: 0,
        columns: 0,
        width: 0,
        row_repeats: 1,
        copies: 1,
    };
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        let event = reader.read_event_into(&mut buffer);
        match event.map_err(io::Error::other)? {
            Event::Eof => return Ok(meter.size),
            Event::Text(text) => meter.add_text(text.len() as u64),
            Event::Start(element) => meter.enter(&element),
            _ => {}
        }
    }
}
