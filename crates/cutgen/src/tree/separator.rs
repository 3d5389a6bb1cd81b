//! What the search and the constraint x ∈ C tell each other in a round of cuts.

use crate::Error;
use crate::settings::Limits;
use solvers::{LinearProgram, Row};

/// Knows the constraint that the linear program lacks.
pub(crate) trait Separator {
    /// What a node hands down to its children.
    type State: Clone + Default;
    /// What shows a plan to be feasible.
    type Evidence;
    /// Rounds of cuts that a node may go on for without getting closer to being closed.
    const PATIENCE: usize;
    /// Whether it tells for any point if that is a plan. Then every point whose integers are whole
    /// counts as a leaf, and guides are not used.
    const IS_EXACT: bool = false;

    /// One round at a node. Cuts must hold in the whole tree.
    fn separate(&mut self, node: &Node<'_>, state: &mut Self::State) -> Result<Separation<Self::Evidence>, Error>;
}

/// A node as a separator sees it.
pub(crate) struct Node<'a> {
    /// The program with the node's ranges, without cuts.
    pub program: &'a LinearProgram,
    /// The optimum with the cuts so far.
    pub point: &'a [f64],
    /// The node is closed once its bound is at most this.
    pub cutoff: f64,
    /// The gap to work to, and the deadline.
    pub limits: Limits<'a>,
    /// Whether every integer variable is fixed. Only leaves yield plans.
    pub is_leaf: bool,
    /// Rounds done at this node.
    pub round: usize,
}

/// A separator's answer.
pub(crate) struct Separation<E> {
    /// Inequalities that every plan meets.
    pub cuts: Vec<Row>,
    /// A better guess of the optimum of the node's relaxation than the linear program's.
    pub guide: Option<Guide>,
    /// A point that meets all constraints.
    pub plan: Option<Incumbent<E>>,
}

/// An estimate of a node's optimum over C, with its integers relaxed. It steers the branching, but
/// is no bound.
#[derive(Clone)]
pub(crate) struct Guide {
    pub point: Vec<f64>,
    pub objective: f64,
}

/// A plan: a point in C whose integers are whole.
#[derive(Clone)]
pub(crate) struct Incumbent<E> {
    pub point: Vec<f64>,
    pub objective: f64,
    pub evidence: E,
}

impl<E> Default for Separation<E> {
    fn default() -> Self {
        Self { cuts: Vec::new(), guide: None, plan: None }
    }
}
