//! The one place where bytes become text.

use crate::error::Error;
use crate::limits::{MAX_FILE_BYTES, MAX_LARGE_BYTES};
use encoding_rs::{EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// With fewer bytes in pairs, a text is taken for a European one with accents.
const MIN_PAIRED_BYTES: usize = 4;

/// The text of a file in UTF-8, UTF-16 or Windows-1252, with `\n` for any line ending.
///
/// # Errors
/// If the file cannot be read, is too large, or is not text.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, Error> {
    let path = path.as_ref();
    bytes(path, MAX_FILE_BYTES).and_then(decode).map_err(|cause| Error::new(path, cause))
}

pub(crate) fn bytes(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let unreadable = |cause: std::io::Error| format!("cannot be read: {cause}");
    let (file, mut bytes) = (File::open(path).map_err(unreadable)?, Vec::new());
    // A pipe or a device has no length to go by.
    if file.metadata().map_err(unreadable)?.len() > limit
        || file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > limit
    {
        let [usual, large] = [MAX_FILE_BYTES >> 20, MAX_LARGE_BYTES >> 20];
        return Err(format!(
            "is too large: a file may have {usual} MiB, and a table that is read with `where` {large} MiB"
        ));
    }
    Ok(bytes)
}

/// Takes UTF-8, UTF-16 and Windows-1252, with any line ending.
fn decode(bytes: Vec<u8>) -> Result<String, String> {
    decode_as(bytes, None).map_err(|cause| format!("{cause}; save the file as UTF-8"))
}

/// The same for a table, which may also be in an East Asian code page or in the one that is given. `header`
/// is a text that it is expected to have.
pub(crate) fn decode_table(
    bytes: Vec<u8>,
    given: Option<&'static Encoding>,
    header: Option<&str>,
) -> Result<String, String> {
    let known = given.or_else(|| str::from_utf8(&bytes).err().and_then(|_| east_asian(&bytes, header)));
    decode_as(bytes, known).map_err(|cause| format!("{cause}; give its `encoding`, or save the file as UTF-8"))
}

/// The code page of a text that is no UTF-8 and whose letters come in pairs of bytes. A wrong guess among these three
/// garbles the headers, but no number or date.
fn east_asian(bytes: &[u8], header: Option<&str>) -> Option<&'static Encoding> {
    let high = || bytes.iter().filter(|byte| !byte.is_ascii());
    let beside_another = 2 * bytes.windows(2).filter(|pair| !pair[0].is_ascii() && !pair[1].is_ascii()).count();
    let as_utf8: usize =
        bytes.utf8_chunks().map(|chunk| chunk.valid().bytes().filter(|byte| !byte.is_ascii()).count()).sum();
    // The second byte of a Japanese syllable is often ASCII, but the first is one that European text lacks.
    let has_syllables = high().filter(|&&byte| matches!(byte, 0x82 | 0x83)).count() >= MIN_PAIRED_BYTES;
    let is_paired = beside_another >= high().count().max(MIN_PAIRED_BYTES) || has_syllables;
    if !is_paired || 10 * as_utf8 > 9 * high().count() || bytes.contains(&0) {
        return None;
    }
    let decoded = |encoding: &'static Encoding| encoding.decode_without_bom_handling_and_without_replacement(bytes);
    // Only Shift JIS has its common letters below 0xa0, and Korean tables have hardly any Chinese characters.
    let is_japanese = 8 * high().filter(|&&byte| byte < 0xa0).count() >= high().count() && decoded(SHIFT_JIS).is_some();
    let is_korean = || decoded(EUC_KR).is_some_and(|text| !text.contains(|c| ('\u{4e00}'..='\u{9fff}').contains(&c)));
    let guess = if is_japanese {
        SHIFT_JIS
    } else if is_korean() {
        EUC_KR
    } else {
        GBK
    };
    let candidates =
        || [guess, GBK, SHIFT_JIS, EUC_KR].into_iter().filter_map(|encoding| Some((encoding, decoded(encoding)?)));
    let with_header = header.and_then(|header| candidates().find(|found| found.1.contains(header)));
    with_header.or_else(|| candidates().next()).map(|found| found.0)
}

/// A byte-order mark overrules the encoding that is `known`.
fn decode_as(mut bytes: Vec<u8>, known: Option<&'static Encoding>) -> Result<String, String> {
    let zeros = |parity: usize| bytes.iter().take(64).skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let half = bytes.len().min(64).div_ceil(4).max(1);
    let is_partly_utf8 = || bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    let (encoding, mark) = Encoding::for_bom(&bytes).or(known.map(|known| (known, 0))).unwrap_or_else(|| match () {
        () if zeros(1) >= half => (UTF_16LE, 0),
        () if zeros(0) >= half => (UTF_16BE, 0),
        () if str::from_utf8(&bytes).is_ok() || is_partly_utf8() => (UTF_8, 0),
        () => (WINDOWS_1252, 0),
    });
    bytes.drain(..mark);
    // A large file is mostly valid as it stands, and is then not copied.
    let (recoded, malformed) = match encoding.decode_without_bom_handling(&bytes) {
        (Cow::Borrowed(_), malformed) => (None, malformed),
        (Cow::Owned(text), malformed) => (Some(text.into_bytes()), malformed),
    };
    let mut text = String::from_utf8(with_newlines(recoded.unwrap_or(bytes))).map_err(|cause| cause.to_string())?;
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    let fault = if malformed { text.find(char::REPLACEMENT_CHARACTER) } else { text.find('\0') };
    match fault.map(|at| 1 + text[..at].matches('\n').count()) {
        Some(line) => Err(format!("line {line}: this is not text in {}", encoding.name())),
        None => Ok(text),
    }
}

/// Puts `\n` for `\r`, for `\r\n`, and for the `\r\r\n` of a text that was converted twice.
fn with_newlines(mut bytes: Vec<u8>) -> Vec<u8> {
    if !bytes.contains(&b'\r') {
        return bytes;
    }
    let (mut read, mut written) = (0, 0);
    while read < bytes.len() {
        let (byte, length) = match bytes[read..] {
            [b'\r', b'\r', b'\n', ..] => (b'\n', 3),
            [b'\r', b'\n', ..] => (b'\n', 2),
            [b'\r', ..] => (b'\n', 1),
            _ => (bytes[read], 1),
        };
        bytes[written] = byte;
        (read, written) = (read + length, written + 1);
    }
    bytes.truncate(written);
    bytes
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
            assert_eq!(decode(bytes.into()).unwrap(), clean);
        }
    }

    #[test]
    fn windows_1252_is_read_but_not_a_mixture() {
        assert_eq!(decode(b"S\xfcd \x80".into()).unwrap(), "Süd €");
        assert!(decode(b"S\xc3\xbcd\nS\xfcd".into()).unwrap_err().starts_with("line 2"));
    }
}
