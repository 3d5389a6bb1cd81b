//! The one place where bytes become text.

use crate::Failure;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::path::Path;

pub(crate) fn read(path: &Path) -> Result<String, Failure> {
    let bytes = std::fs::read(path).map_err(|cause| Failure::in_file(path, format!("cannot be read: {cause}")))?;
    decode(&bytes).map_err(|cause| Failure::in_file(path, cause))
}

/// Takes UTF-8 and UTF-16, with any line ending. A legacy code page would have to be guessed.
fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    if malformed {
        let line = 1 + text.lines().take_while(|line| !line.contains(char::REPLACEMENT_CHARACTER)).count();
        return Err(format!("line {line}: the text is not valid {}; save the file as UTF-8", encoding.name()));
    }
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']).to_owned())
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn marks_encodings_and_line_endings_give_one_text() {
        let clean = "name = \"Pūkaki\"\nmax = 1\n";
        let marked = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
        let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big_unmarked: Vec<u8> = clean.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [marked.as_bytes(), &little, &big_unmarked, clean.replace('\n', "\r").as_bytes()] {
            assert_eq!(decode(bytes).unwrap(), clean);
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        assert!(decode(b"a = 1\nname = \"S\xfcd\"").unwrap_err().starts_with("line 2"));
    }
}
