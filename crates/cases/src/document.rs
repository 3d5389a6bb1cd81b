//! A TOML case file, read with errors that name the line, the key and the cause.

use crate::error::Error;
use crate::limits::MAX_ITEMS;
use crate::long_arrays::LongArrays;
use crate::notes::Notes;
use models::ModelError;
use std::cell::{RefCell, RefMut};
use std::path::{Path, PathBuf};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub(crate) struct Document<'a> {
    path: &'a Path,
    /// Where the files that the case names are.
    folder: &'a Path,
    text: &'a str,
    root: Spanned<DeValue<'a>>,
    long_arrays: LongArrays,
    reader: RefCell<tables::Reader>,
    notes: &'a Notes,
}

/// A value with the way to it.
#[derive(Clone)]
pub(crate) struct Entry<'a> {
    document: &'a Document<'a>,
    key: String,
    value: &'a Spanned<DeValue<'a>>,
}

/// A table whose keys are all known.
pub(crate) struct Table<'a> {
    entry: Entry<'a>,
    fields: &'a DeTable<'a>,
}

impl<'a> Document<'a> {
    pub fn parse(
        path: &'a Path,
        folder: &'a Path,
        text: &'a str,
        long_arrays: LongArrays,
        notes: &'a Notes,
    ) -> Result<Self, Error> {
        if text.bytes().filter(|byte| b",=[".contains(byte)).count() > MAX_ITEMS {
            let cause =
                format!("is too large: a case may have {MAX_ITEMS} items beside its long arrays of plain numbers");
            return Err(Error::in_file(path, cause));
        }
        let table = DeTable::parse(text).map_err(|cause| {
            // It looks like a space, so the parser's message alone would be a riddle.
            let line = cause.span().and_then(|span| text.lines().nth(text.get(..span.start)?.matches('\n').count()));
            let has_odd_space = line.is_some_and(|line| line.contains(['\u{a0}', '\u{202f}', '\u{2007}']));
            let hint =
                if has_odd_space { "\nthis line has a no-break space; type a plain space in its place" } else { "" };
            Error::in_file(path, format!("{}{hint}", cause.to_string().trim_end()))
        })?;
        Ok(Self {
            path,
            text,
            long_arrays,
            folder,
            notes,
            reader: RefCell::default(),
            root: Spanned::new(table.span(), DeValue::Table(table.into_inner())),
        })
    }

    pub fn root(&self) -> Entry<'_> {
        Entry { document: self, key: String::new(), value: &self.root }
    }

    /// Adds the file and the line to a model's complaint about a key.
    pub fn locate(&self, error: ModelError) -> Error {
        let ModelError::Invalid { key, cause } = error else { return Error::from(error) };
        let mut entry = self.root();
        for step in key.split(['.', '[', ']']).filter(|step| !step.is_empty()) {
            let value = entry.value.get_ref();
            entry = match (step.parse::<usize>(), value.get(step)) {
                (Err(_), Some(field)) => entry.field(step, field),
                // What is wrong was fitted.
                (Err(_), None) if entry.has("history") => {
                    return entry.fault(&format!("gives a process whose `{key}` {cause}"));
                }
                (Err(_), None) => return Error::in_file(self.path, format!("`{key}` {cause}")),
                (Ok(index), _) => match value.get(index) {
                    Some(item) => entry.item(index, item),
                    None if entry.has("file") => return entry.fault(&format!("has an entry {index} that {cause}")),
                    // One number stands for the whole series.
                    None => break,
                },
            };
        }
        entry.fault(&cause)
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    fn fault_at(&self, offset: usize, message: &str) -> Error {
        Error::in_file(self.path, format!("line {}: {message}", self.line_at(offset)))
    }
}

impl<'a> Entry<'a> {
    fn field(&self, name: &str, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { key: self.key_of(name), value, document: self.document }
    }

    fn item(&self, index: usize, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { key: format!("{}[{index}]", self.key), value, document: self.document }
    }

    fn key_of(&self, name: &str) -> String {
        if self.key.is_empty() { name.to_owned() } else { format!("{}.{name}", self.key) }
    }

    pub fn fault(&self, cause: &str) -> Error {
        self.document.fault_at(self.value.span().start, &format!("`{}` {cause}", self.key))
    }

    pub fn expected(&self, kind: &str) -> Error {
        self.fault(&format!("must be {kind}, but is of type {}", self.value.get_ref().type_str()))
    }

    pub fn table(&self, known: &[&str]) -> Result<Table<'a>, Error> {
        let DeValue::Table(fields) = self.value.get_ref() else { return Err(self.expected("a table")) };
        if let Some(unknown) =
            fields.keys().filter(|key| !known.contains(&key.get_ref().as_ref())).min_by_key(|key| key.span().start)
        {
            let typed = unknown.get_ref().to_lowercase();
            let nearest =
                known.iter().max_by(|a, b| strsim::jaro_winkler(a, &typed).total_cmp(&strsim::jaro_winkler(b, &typed)));
            let message = format!(
                "unknown key `{}`; the nearest known key is `{}`",
                self.key_of(unknown.get_ref()),
                nearest.unwrap_or(&"")
            );
            return Err(self.document.fault_at(unknown.span().start, &message));
        }
        Ok(Table { entry: self.clone(), fields })
    }

    pub fn each<T>(&self, read: impl Fn(&Self) -> Result<T, Error>) -> Result<Vec<T>, Error> {
        let DeValue::Array(items) = self.value.get_ref() else { return Err(self.expected("an array")) };
        if self.long_array().is_some() {
            return Err(self.fault("must not be an array of numbers"));
        }
        items.iter().enumerate().map(|(index, value)| read(&self.item(index, value))).collect()
    }

    /// The keys of a table whose keys are the user's own, each with what is read of its value.
    pub fn named<T>(&self, read: impl Fn(&Self) -> Result<T, Error>) -> Result<Vec<(String, T)>, Error> {
        let DeValue::Table(fields) = self.value.get_ref() else { return Err(self.expected("a table")) };
        fields
            .iter()
            .map(|(name, value)| Ok((name.get_ref().to_string(), read(&self.field(name.get_ref(), value))?)))
            .collect()
    }

    pub fn text(&self) -> Result<String, Error> {
        self.value.get_ref().as_str().map(String::from).ok_or_else(|| self.expected("text in quotes"))
    }

    /// A path relative to the case file.
    pub fn path(&self) -> Result<PathBuf, Error> {
        Ok(self.document.folder.join(self.text()?))
    }

    pub fn flag(&self) -> Result<bool, Error> {
        match (self.value.get_ref().as_bool(), self.count()) {
            (Some(flag), _) => Ok(flag),
            (None, Ok(number @ (0 | 1))) => Ok(number == 1),
            _ => Err(self.fault("must be true, false, 1 or 0")),
        }
    }

    pub fn number(&self) -> Result<f64, Error> {
        let number = match self.value.get_ref() {
            DeValue::Integer(whole) => {
                i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(|whole| whole as f64)
            }
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => return Err(self.expected("a number")),
        };
        number.ok_or_else(|| self.fault("is too large"))
    }

    pub fn count(&self) -> Result<usize, Error> {
        match self.number()? {
            number if number >= 0.0 && number.fract() == 0.0 => Ok(number as usize),
            number => Err(self.fault(&format!("must be a whole number that is not negative, but is {number}"))),
        }
    }

    /// The periods of a model that takes at most this many.
    pub fn periods(&self, most: usize) -> Result<usize, Error> {
        match self.count()? {
            periods if (1..=most).contains(&periods) => Ok(periods),
            periods => Err(self.fault(&format!("must be between 1 and {most} for this case, but is {periods}"))),
        }
    }

    /// The value of one of these words.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, Error> {
        let text = self.value.get_ref().as_str().unwrap_or_default();
        choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(text)).map(|choice| choice.1).ok_or_else(|| {
            let words: Vec<String> = choices.iter().map(|choice| format!("{:?}", choice.0)).collect();
            self.fault(&format!("must be one of {}", words.join(", ")))
        })
    }

    /// Text, a TOML date or a whole number, as text.
    pub fn date_text(&self) -> Option<String> {
        match self.value.get_ref() {
            DeValue::Datetime(moment) => Some(moment.to_string()),
            DeValue::Integer(whole) => Some(whole.as_str().into()),
            other => other.as_str().map(String::from),
        }
    }

    /// The number of entries, if it is an array.
    pub fn length(&self) -> Option<usize> {
        self.value.get_ref().as_array().map(|items| items.len())
    }

    /// Whether it is a table with this key.
    pub fn has(&self, key: &str) -> bool {
        self.value.get_ref().get(key).is_some()
    }

    pub fn key(&self) -> &str {
        &self.key
    }

    /// The key and its line, for a message about another file.
    pub fn place(&self) -> String {
        format!(
            "`{}` in line {} of {}",
            self.key,
            self.document.line_at(self.value.span().start),
            self.document.path.display()
        )
    }

    pub fn reader(&self) -> RefMut<'a, tables::Reader> {
        self.document.reader.borrow_mut()
    }

    pub fn notes(&self) -> &'a Notes {
        self.document.notes
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn is_number(&self) -> bool {
        matches!(self.value.get_ref(), DeValue::Integer(_) | DeValue::Float(_))
    }

    fn long_array(&self) -> Option<&Vec<f64>> {
        self.document.long_arrays.get(&self.value.span().start)
    }

    /// The points of a curve, whose form is `pair`.
    pub fn points(&self, pair: &str) -> Result<Vec<[f64; 2]>, Error> {
        let point = |entry: &Self| match entry.length() {
            Some(2) => entry.array().map(|numbers| [numbers[0], numbers[1]]),
            _ => Err(entry.fault(&format!("must be a pair {pair}"))),
        };
        Some(self.each(point)?).filter(|points| !points.is_empty()).ok_or_else(|| self.fault("must have a point"))
    }

    /// The numbers of an array.
    pub fn array(&self) -> Result<Vec<f64>, Error> {
        self.long_array().map_or_else(|| self.each(Self::number), |numbers| Ok(numbers.clone()))
    }
}

impl<'a> Table<'a> {
    pub fn optional(&self, name: &str) -> Option<Entry<'a>> {
        self.fields.get(name).map(|value| self.entry.field(name, value))
    }

    /// Reads a key that may be left out.
    pub fn maybe<T>(&self, name: &str, read: impl FnOnce(&Entry<'a>) -> Result<T, Error>) -> Result<Option<T>, Error> {
        self.optional(name).as_ref().map(read).transpose()
    }

    /// Reads an array of tables that may be left out.
    pub fn all<T>(&self, name: &str, read: impl Fn(&Entry<'a>) -> Result<T, Error>) -> Result<Vec<T>, Error> {
        self.maybe(name, |entry| entry.each(read)).map(Option::unwrap_or_default)
    }

    /// Refuses two keys together.
    pub fn exclusive(&self, name: &str, other: &str) -> Result<(), Error> {
        match self.optional(name).filter(|_| self.optional(other).is_some()) {
            Some(entry) => Err(entry.fault(&format!("and `{other}` exclude each other"))),
            None => Ok(()),
        }
    }

    pub fn get(&self, name: &str) -> Result<Entry<'a>, Error> {
        self.optional(name).ok_or_else(|| match self.entry.key.is_empty() {
            true => Error::in_file(self.entry.document.path, format!("the key `{name}` is missing")),
            false => self.entry.fault(&format!("lacks the key `{name}`")),
        })
    }
}
