//! A report and its tables, as each model fills them in.

mod chart;
mod html;
mod plot;
mod sheet;

pub(crate) use chart::{Chart, Points, by_period, paths_shown};
pub(crate) use sheet::{Cell, cells};

use crate::format::{grouped, row};
use crate::journal::{self, Journal, Point};
use models::Status;
use sheet::Sheet;
use std::path::Path;

/// Reservoirs or plants that get plots of their own; the tables have all.
pub(crate) const MOST_PLOTTED: usize = 12;

enum Block {
    Heading(String),
    Paragraph(String),
    /// The number of columns of text, and the rows with the header first.
    Table(usize, Vec<Vec<String>>),
    Chart(Chart),
}

pub(crate) struct Page<'a> {
    title: String,
    answer: Vec<String>,
    warnings: Vec<String>,
    blocks: Vec<Block>,
    sheets: Vec<Sheet<'a>>,
}

impl<'a> Page<'a> {
    pub fn new(title: &str) -> Self {
        Self { title: title.into(), answer: Vec::new(), warnings: Vec::new(), blocks: Vec::new(), sheets: Vec::new() }
    }

    /// Adds sentences to the answer that opens the page.
    pub fn say(&mut self, sentences: impl IntoIterator<Item = String>) {
        self.answer.extend(sentences);
    }

    pub fn heading(&mut self, text: &str) {
        self.blocks.push(Block::Heading(text.into()));
    }

    pub fn paragraph(&mut self, text: impl Into<String>) {
        self.blocks.push(Block::Paragraph(text.into()));
    }

    pub fn table(&mut self, text_columns: usize, rows: Vec<Vec<String>>) {
        self.blocks.push(Block::Table(text_columns, rows));
    }

    pub fn chart(&mut self, chart: Chart) {
        self.blocks.push(Block::Chart(chart));
    }

    pub fn sheet(
        &mut self,
        name: &'static str,
        header: &'static [&'static str],
        rows: impl Iterator<Item = Vec<Cell<'a>>> + 'a,
    ) {
        self.sheets.push(Sheet { name, header, rows: Box::new(rows) });
    }

    pub fn take_sheets(&mut self) -> Vec<Sheet<'a>> {
        std::mem::take(&mut self.sheets)
    }

    /// The bound and the best plan of the main solve over time, up to how it ended.
    pub fn progress(&mut self, quantity: &str, end: Point) {
        let mut trace = journal::open().trace.clone();
        let Some((last, aim)) = trace.last().map(|last| last.seconds).zip(end.best.or(end.bound)) else { return };
        trace.push(Point { seconds: end.seconds.max(last), ..end });
        // The first bounds are often so far off that nothing else would show.
        let points = |of: fn(&Point) -> Option<f64>| -> Points {
            trace
                .iter()
                .filter_map(|own| Some((own.seconds, of(own).filter(|value| (value - aim).abs() <= aim.abs())?)))
                .collect()
        };
        self.heading("The search");
        self.chart(
            Chart::new("Bound and best plan over time", "seconds", quantity)
                .stairs("best plan", points(|own| own.best))
                .stairs("bound", points(|own| own.bound)),
        );
        self.sheet(
            "progress",
            &["seconds", "best", "bound"],
            trace.into_iter().map(|own| cells![own.seconds, own.best, own.bound]),
        );
    }

    /// Adds the name of the case, why the main plan is missing if it is, and the journal.
    pub fn about(mut self, case: Option<&Path>, failure: Option<&str>, journal: &Journal) -> Self {
        let name = case.and_then(Path::file_name).map_or("the bundled case".into(), |name| name.to_string_lossy());
        self.title = format!("{}: {name}", self.title);
        self.answer.splice(..0, failure.map(|cause| format!("There is no plan: {cause}.")));
        self.warnings = journal.warnings.iter().map(|warning| format!("Warning: {warning}.")).collect();
        if !journal.inputs.is_empty() {
            let mut rows = vec![row(["key", "file", "column", "from", "to", "records", "values", "mean", "filled"])];
            for own in &journal.inputs {
                let last = own.timezone.as_ref().map_or(own.last.clone(), |zone| format!("{} ({zone})", own.last));
                let [records, values, filled] =
                    [own.records, own.values, own.filled].map(|count| grouped(count as f64, 1));
                rows.push(row([
                    &own.key,
                    &own.file,
                    &own.column,
                    &own.first,
                    &last,
                    &records,
                    &values,
                    &grouped(own.mean, 4),
                    &filled,
                ]));
            }
            self.heading("Data that were read");
            self.table(5, rows);
        }
        self
    }
}

/// The name of a plan as a sentence has it.
pub(crate) fn the_plan(name: &str) -> String {
    format!("The {} plan", name.replace("max_probability", "safest").replace('_', "-"))
}

/// What is proven of a plan, in a sentence. `beats` is "earns more" or "costs less".
pub(crate) fn proof(status: Status, objective: f64, bound: Option<f64>, beats: &str) -> String {
    let Some(bound) = bound else { return "How near that is to the best is not known.".into() };
    let gap = ((bound - objective) / objective.abs().max(bound.abs()).max(1e-300)).abs();
    let why = match status {
        Status::Optimal if gap < 1e-8 => return format!("That is the optimum: no plan {beats}."),
        Status::Optimal => "That is optimal",
        Status::TimeLimit => "The search was stopped early",
        _ => "The gap could not be closed",
    };
    format!("{why}: no plan {beats} than {}, which is {} % away.", grouped(bound, 7), grouped(100.0 * gap, 2))
}
