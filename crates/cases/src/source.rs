//! The calls that read a case, and the models that have one.

use crate::document::Document;
use crate::error::Error;
use crate::notes::Notes;
use crate::{cascade, dynamic_release, hydro_thermal, hydro_wind, long_arrays, pumped_storage, valley};
use models::Note;
use models::cascade::CascadeModel;
use models::cascade_policy::PolicyModel;
use models::dynamic_release::ReleaseModel;
use models::hydro_thermal::HydroThermal;
use models::hydro_wind::HydroWindModel;
use models::pumped_storage::PumpedStorage;
use models::valley::ValleyModel;
use std::path::{Path, PathBuf};

/// Reads and checks a case file. The files that it names are relative to it.
///
/// # Errors
/// Names the file, line, key and cause of the first fault.
pub fn read<M: Case>(path: impl AsRef<Path>) -> Result<Loaded<M>, Error> {
    M::load(&Source::file(path.as_ref()))
}

/// Reads and checks the text of a case. The files that it names are relative to the working folder.
///
/// # Errors
/// As [`read`].
pub fn parse<M: Case>(text: &str) -> Result<Loaded<M>, Error> {
    M::load(&Source::text("the case", text))
}

/// A checked model, and what its user should be told.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Loaded<M> {
    /// Ready to be solved. It holds the data of the case.
    pub model: M,
    /// What was read from other files, and what is doubtful, in the order of reading.
    pub notes: Vec<Note>,
}

/// Where a case comes from, for when [`read`] and [`parse`] do not say enough.
#[derive(Debug, Clone)]
pub struct Source<'a> {
    /// The file, or what messages call the text.
    name: PathBuf,
    text: Option<&'a str>,
    folder: PathBuf,
    probability: Option<f64>,
}

impl<'a> Source<'a> {
    /// A case file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let name = path.into();
        Self { folder: name.with_file_name(""), name, text: None, probability: None }
    }

    /// The text of a case, which messages call by this name.
    pub fn text(name: &str, text: &'a str) -> Self {
        Self { name: name.into(), text: Some(text), folder: PathBuf::new(), probability: None }
    }

    /// Sets the folder to which the files that the case names are relative.
    #[must_use]
    pub fn with_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), ..self }
    }

    /// Sets the probability with which the limits must hold, instead of the case's `probability` or
    /// `risk`. A model without a chance constraint has no use for it.
    #[must_use]
    pub fn with_probability(self, probability: f64) -> Self {
        Self { probability: Some(probability), ..self }
    }

    /// `keys` makes the model of the document.
    fn load<M>(&self, keys: impl FnOnce(&Document<'_>) -> Result<M, Error>) -> Result<Loaded<M>, Error> {
        let (text, arrays) = match self.text {
            Some(text) => long_arrays::extract(text),
            None => long_arrays::extract(&tables::read_text(&self.name)?),
        };
        let notes = Notes::default();
        let model =
            Document::parse(&self.name, &self.folder, &text, arrays, &notes).and_then(|document| keys(&document));
        match model {
            Ok(model) => Ok(Loaded { model, notes: notes.into_list() }),
            Err(error) => Err(Error { notes: notes.into_list(), ..error }),
        }
    }
}

/// A model that has a case file.
pub trait Case: Sized {
    /// Reads and checks a case.
    ///
    /// # Errors
    /// As [`read`].
    fn load(source: &Source<'_>) -> Result<Loaded<Self>, Error>;
}

impl Case for CascadeModel {
    fn load(source: &Source<'_>) -> Result<Loaded<Self>, Error> {
        source.load(|document| cascade::read(document, source.probability, Self::new))
    }
}

impl Case for PolicyModel {
    fn load(source: &Source<'_>) -> Result<Loaded<Self>, Error> {
        source.load(|document| cascade::read(document, source.probability, Self::new))
    }
}

impl Case for HydroWindModel {
    fn load(source: &Source<'_>) -> Result<Loaded<Self>, Error> {
        source.load(|document| hydro_wind::read(document, source.probability))
    }
}

impl Case for ReleaseModel {
    fn load(source: &Source<'_>) -> Result<Loaded<Self>, Error> {
        source.load(|document| dynamic_release::read(document, source.probability))
    }
}

impl Case for ValleyModel {
    fn load(source: &Source<'_>) -> Result<Loaded<Self>, Error> {
        source.load(|document| valley::read(document, source.probability))
    }
}

impl Case for PumpedStorage {
    fn load(source: &Source<'_>) -> Result<Loaded<Self>, Error> {
        source.load(pumped_storage::read)
    }
}

/// A file whose name ends in `.json` is one of pglib-uc, with its own demand and reserve.
impl Case for HydroThermal {
    fn load(source: &Source<'_>) -> Result<Loaded<Self>, Error> {
        if !source.name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
            return source.load(hydro_thermal::read);
        }
        let text = source.text.map_or_else(|| tables::read_text(&source.name), |text| Ok(text.into()))?;
        Ok(Loaded { model: crate::pglib::File::parse(&source.name, &text)?.case()?, notes: Vec::new() })
    }
}
