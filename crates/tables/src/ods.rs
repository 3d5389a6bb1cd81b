//! What `calamine` does not report of an ods workbook.

use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};
use std::collections::HashSet;
use std::io::BufRead;

#[derive(Default)]
pub(crate) struct Sheet {
    pub name: String,
    /// The cells that are merged down a column.
    pub merged: Vec<Dimensions>,
    /// The row and the column of each formula whose stored value is an empty text.
    pub blank_formulas: HashSet<(u32, u32)>,
}

/// Reads `content.xml`. It is refused unless every element is closed, since `calamine` can wait for ever for an end.
pub(crate) fn sheets(content: impl BufRead) -> Result<Vec<Sheet>, String> {
    let (mut reader, mut buffer) = (quick_xml::Reader::from_reader(content), Vec::new());
    reader.config_mut().expand_empty_elements = true;
    let (mut sheets, mut open_elements) = (Vec::<Sheet>::new(), 0_usize);
    // The cell at hand, if it is a formula without a value.
    let mut formula = None;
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
                sheets.push(Sheet { name: attribute(&element, "table:name").unwrap_or_default(), ..Sheet::default() });
                next_row = 0;
            }
            "table:table-row" => {
                (row, column) = (next_row, 0);
                next_row = row.saturating_add(count("table:number-rows-repeated"));
            }
            "table:table-cell" | "table:covered-table-cell" => {
                if let (rows @ 2.., Some(sheet)) = (count("table:number-rows-spanned"), sheets.last_mut()) {
                    sheet.merged.push(Dimensions { start: (row, column), end: (row.saturating_add(rows - 1), column) });
                }
                let has = |name| attribute(&element, name).is_some();
                formula = (has("table:formula") && !has("office:value-type")).then_some((row, column));
                column = column.saturating_add(count("table:number-columns-repeated"));
            }
            "text:p" => sheets.last_mut().into_iter().for_each(|sheet| sheet.blank_formulas.extend(formula)),
            _ => {}
        }
    }
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let found = element.try_get_attribute(name).ok()??;
    quick_xml::escape::unescape(&found.value).ok().map(String::from)
}
