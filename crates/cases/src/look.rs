//! A look at a table before it is planned with.

use crate::document::Document;
use crate::error::Error;
use crate::notes::Notes;
use crate::series::source_of;
use std::path::Path;

pub use tables::Overview;

/// What a case would read of a file.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Look {
    /// The rows as they are understood.
    pub overview: Overview,
    /// The value of each period, or why a case would be refused.
    pub periods: Result<Vec<f64>, String>,
    /// The table to put after a key of a case in the working folder.
    pub keys: String,
}

/// Reads a file with the keys of a series. Each of `keys` is TOML such as `column = "price"`, or several of those with
/// commas between them. The value of a single key needs no quotes.
///
/// # Errors
/// If a key is wrong, or the file cannot be read or is ambiguous.
pub fn at(file: &Path, keys: &[String]) -> Result<Look, Error> {
    let quoted = |text: &str| toml::Value::from(text).to_string();
    let as_toml = |key: &String| {
        let key = key.trim().strip_prefix('{').and_then(|inner| inner.strip_suffix('}')).unwrap_or(key).trim();
        let Some((name, value)) = key.split_once('=') else { return key.to_owned() };
        // TOML would take a header such as 1_00060 for a number.
        let looks_like_number = value.contains('_') && value.trim().replace('_', "").parse::<u64>().is_ok();
        let is_bare = !value.contains('=') && format!("keys = {{ {key} }}").parse::<toml::Table>().is_err();
        if looks_like_number || is_bare {
            format!("{} = {}", name.trim(), quoted(value.trim()))
        } else {
            key.to_owned()
        }
    };
    let named = format!("file = {}", quoted(&file.to_string_lossy()));
    let keys: Vec<String> = [named].into_iter().chain(keys.iter().map(as_toml)).filter(|key| !key.is_empty()).collect();
    let keys = format!("{{ {} }}", keys.join(", "));

    let (text, notes) = (format!("series = {keys}"), Notes::default());
    let document = Document::parse(Path::new("the keys"), Path::new(""), &text, Default::default(), &notes)?;
    let source = source_of(&document.root().table(&["series"])?.get("series")?)?;
    let mut reader = tables::Reader::default();
    let overview = reader.overview(&source)?;
    let periods = reader.series(&source, None).map(|series| series.values).map_err(|error| error.cause);
    Ok(Look { overview, periods, keys })
}
