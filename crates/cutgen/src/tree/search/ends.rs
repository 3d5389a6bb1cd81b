//! What a search starts from, and what it ends with.

use crate::tree::Incumbent;
use crate::{Progress, Status};
use solvers::Row;

/// What is known before a search, and how far it is to go.
pub(crate) struct Start<E> {
    pub best: Option<Incumbent<E>>,
    /// No plan has a higher objective.
    pub bound: f64,
    pub cuts: Vec<Row>,
    pub extent: Extent,
}

/// How far a search is to go.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Extent {
    Whole,
    /// Up to the first branching.
    Root,
    /// For a program whose integers are all fixed: until its plan is about the best, without a proof.
    Plan,
}

impl<E> Default for Start<E> {
    fn default() -> Self {
        Self { best: None, bound: f64::INFINITY, cuts: Vec::new(), extent: Extent::Whole }
    }
}

/// The result of a search.
pub(crate) struct Found<E> {
    pub status: Status,
    pub best: Option<Incumbent<E>>,
    /// −∞ if the program is infeasible.
    pub bound: f64,
    pub progress: Progress,
    /// Only if the search stopped before its first branching.
    pub root: Option<OpenRoot>,
}

/// A root that has to be branched on.
pub(crate) struct OpenRoot {
    /// The optimum of its relaxation.
    pub relaxed: Vec<f64>,
    /// The integer variables that are fractional there.
    pub fractional: Vec<usize>,
}

impl<E> Found<E> {
    /// A result that needed no search.
    pub fn new(status: Status, best: Option<Incumbent<E>>, bound: f64) -> Self {
        let progress = Progress::new(best.as_ref().map(|best| best.objective), bound);
        Self { status, best, bound, progress, root: None }
    }
}
