//! Invented numbers in the layouts of real downloads, each with the case that reads it and its right mean.

use cases::Note;
use models::pumped_storage::PumpedStorage;
use serde::Deserialize;
use std::path::Path;

#[derive(Deserialize)]
struct Expected {
    case: String,
    values: Option<usize>,
    mean: Option<f64>,
    /// A message with this text will do instead of the values.
    or_names: Option<String>,
}

#[test]
fn each_is_read_rightly_or_names_its_key() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/downloads");
    let list: Vec<Expected> = serde_json::from_str(include_str!("downloads/expected.json")).unwrap();
    let mut wrong = Vec::new();
    for Expected { case, values, mean, or_names } in list {
        let (mut messages, mut is_right) = (Vec::new(), false);
        match cases::read::<PumpedStorage>(folder.join(&case)) {
            Ok(loaded) => loaded.notes.into_iter().for_each(|note| match note {
                Note::Input(input) => {
                    is_right =
                        Some(input.values) == values && mean.is_some_and(|mean| (input.mean - mean).abs() < 1e-6);
                }
                Note::Warning(text) => messages.push(text),
                _ => {}
            }),
            Err(error) => messages.push(error.to_string()),
        }
        let is_named = or_names.is_some_and(|key| messages.iter().any(|message| message.contains(&key)));
        let is_quiet = messages.iter().all(|message| message.contains("were filled"));
        if !(is_named || (is_right && is_quiet)) || messages.iter().any(|message| message.contains("\"none\"")) {
            wrong.push(format!("{case}: {messages:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_no_break_space_after_a_key_is_named() {
    let error = cases::parse::<PumpedStorage>("[storage]\ncapacity\u{a0}= 10\n").unwrap_err().to_string();
    assert!(error.contains("line 2") && error.contains("no-break space"), "{error}");
}
