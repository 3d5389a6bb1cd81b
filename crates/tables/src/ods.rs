//! The merged cells of an ods workbook, which `calamine` does not report.

use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};
use std::io::BufRead;

/// The name of each sheet, and the cells in it that are merged down a column.
pub(crate) type Merged = Vec<(String, Vec<Dimensions>)>;

/// Reads `content.xml`. It is refused unless every element is closed, since `calamine` can wait for ever for an end.
pub(crate) fn merged_cells(content: impl BufRead) -> Result<Merged, String> {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(content), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    let (mut sheets, mut open_elements) = (Merged::new(), 0_usize);
    // The row at hand, the one after its repeats, and the next column.
    let (mut row, mut next_row, mut column) = (0_u32, 0_u32, 0_u32);
    loop {
        buffer.clear();
        let element = match reader.read_event_into(&mut buffer).map_err(|cause| cause.to_string())? {
            Event::Start(element) => element,
            Event::End(_) => {
                open_elements = open_elements.saturating_sub(1);
                continue;
            }
            Event::Eof if open_elements == 0 => return Ok(sheets),
            Event::Eof => return Err("it is cut short".into()),
            _ => continue,
        };
        open_elements += 1;
        let count = |name| attribute(&element, name).and_then(|text| text.parse::<u32>().ok()).unwrap_or(1);
        match element.name().as_ref() {
            "table:table" => {
                sheets.push((attribute(&element, "table:name").unwrap_or_default(), Vec::new()));
                next_row = 0;
            }
            "table:table-row" => {
                (row, column) = (next_row, 0);
                next_row = row.saturating_add(count("table:number-rows-repeated"));
            }
            "table:table-cell" | "table:covered-table-cell" => {
                if let (rows @ 2.., Some((_, regions))) = (count("table:number-rows-spanned"), sheets.last_mut()) {
                    regions.push(Dimensions { start: (row, column), end: (row.saturating_add(rows - 1), column) });
                }
                column = column.saturating_add(count("table:number-columns-repeated"));
            }
            _ => {}
        }
    }
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let found = element.try_get_attribute(name).ok()??;
    quick_xml::escape::unescape(&found.value).ok().map(String::from)
}
