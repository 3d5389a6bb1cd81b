//! Which coordinates of the law each variable is bound to, through a face or through rows with integer variables. A long
//! horizon can be taken apart only between those.

use super::scaled::Scaled;
use solvers::LinearProgram;

/// The first and the last such coordinate.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Span {
    pub first: usize,
    pub last: usize,
}

impl Span {
    fn join(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }
}

/// `None` for a variable that is bound to no coordinate.
pub(super) fn spans(scaled: &Scaled<'_>) -> Vec<Option<Span>> {
    let LinearProgram { variables, rows, .. } = &scaled.linear;
    let mut spans: Vec<Option<Span>> = vec![None; variables.len()];
    for face in &scaled.faces {
        let here = Span { first: face.coordinate(), last: face.coordinate() };
        for &(j, _) in face.heights.iter().flat_map(|height| &height.terms) {
            spans[j] = Some(spans[j].map_or(here, |span| span.join(here)));
        }
    }
    loop {
        let before = spans.clone();
        for row in rows.iter().filter(|row| row.terms.iter().any(|&(j, _)| variables[j].integer)) {
            let span = row.terms.iter().filter_map(|&(j, _)| spans[j]).reduce(Span::join);
            row.terms.iter().for_each(|&(j, _)| spans[j] = span);
        }
        if spans == before {
            return spans;
        }
    }
}
