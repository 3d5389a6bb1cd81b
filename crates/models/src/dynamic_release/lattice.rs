//! The model with cells as a Markov decision process: its states and transitions.
//!
//! A state is a last inflow k and a level cell j with midpoint mⱼ and width w. From the post-decision
//! level y, the inflow mⱼ − y leads to the middle of cell j, so
//!
//! ```text
//! P(j | k, y) = Φ((mⱼ − y + w/2 − μₜₖ) / σₜ) − Φ((mⱼ − y − w/2 − μₜₖ) / σₜ)
//! E[V | k, y] = Σⱼ P(j | k, y) V(last inflow mⱼ − y, cell j)
//! ```
//!
//! with the conditional mean μₜₖ and deviation σₜ of [`super::chain`]. For independent inflow these
//! are the factors of Corollary 3 in Andrieu et al. (2010). The probability that is missing from the
//! cells is that of failure. Since P depends on j and y only through mⱼ − y, on the [`Grid`] the sum
//! is a convolution, with one kernel for each k.

use super::DynamicRelease;
use super::chain::{InflowChain, Spline};
use super::grid::Grid;
use super::totals::Table;
use crate::ModelError;
use std::ops::Range;

pub(super) struct Lattice {
    pub case: DynamicRelease,
    pub grid: Grid,
    pub stages: Vec<Stage>,
}

pub(super) struct Stage {
    /// The levels before the release: the initial one at the first stage, and then the midpoints.
    pub levels: Vec<f64>,
    /// The last inflows that are told apart.
    pub last_inflows: Vec<f64>,
    /// The mean of this stage's inflow after each of them, and its deviation.
    pub means: Vec<f64>,
    pub std: f64,
    /// By last inflow, P for every difference mⱼ − y on the grid, from the highest down.
    kernels: Table,
    /// The entries at which any kernel is not 0.
    support: Range<usize>,
    /// For the same differences, the last inflow that the next stage sees. Empty if it sees none.
    splines: Vec<Spline>,
}

/// The part of a convolution that belongs to one cell.
struct Window {
    cell: usize,
    /// The first grid point from which the cell can be reached.
    first_point: usize,
    /// The entries of the kernels for that point and the following ones.
    entries: Range<usize>,
}

impl Lattice {
    pub fn new(case: &DynamicRelease, covariance: &[Vec<f64>]) -> Result<Self, ModelError> {
        let chain = InflowChain::new(&case.inflow, covariance)?;
        let grid = Grid::new(case, &chain)?;
        let highest_inflow = grid.midpoints[case.cells - 1] - grid.origin;
        let differences = grid.points + (case.cells - 1) * grid.steps_per_cell;
        let inflows: Vec<f64> = (0..differences).map(|entry| highest_inflow - entry as f64 * grid.step).collect();
        let stages = (0..case.stages()).map(|t| Stage::new(case, &chain, &grid, t, &inflows)).collect();
        Ok(Self { case: case.clone(), grid, stages })
    }

    /// The deviation of the first inflow. Probabilities change over about this much water, so steps
    /// in the releases are measured by it.
    pub fn inflow_scale(&self) -> f64 {
        self.stages[0].std
    }

    /// A table of one value over the states after stage `t`.
    pub fn states_after(&self, t: usize, value: f64) -> Table {
        vec![vec![value; self.grid.cells()]; self.stages.get(t + 1).map_or(1, |next| next.means.len())]
    }

    /// A table of zeros over the last inflows of stage `t` and the grid points.
    pub fn post_decision_states(&self, t: usize) -> Table {
        vec![vec![0.0; self.grid.points]; self.stages[t].means.len()]
    }

    /// The expectation of `values` over the states after stage `t`, at each post-decision state.
    pub fn expect(&self, t: usize, values: &Table) -> Table {
        let stage = &self.stages[t];
        let mut expectations = self.post_decision_states(t);
        for Window { cell, first_point, entries } in self.windows(stage) {
            // The value of arriving in this cell, by the inflow that leads there.
            let mut arrival = vec![values[0][cell]; entries.len()];
            for (value, spline) in arrival.iter_mut().zip(stage.splines.iter().skip(entries.start)) {
                *value = spline.gather(values, cell);
            }
            for (sums, kernel) in expectations.iter_mut().zip(&stage.kernels) {
                let terms = sums[first_point..].iter_mut().zip(&kernel[entries.clone()]).zip(&arrival);
                terms.for_each(|((sum, probability), value)| *sum += probability * value);
            }
        }
        expectations
    }

    /// The transpose of [`Self::expect`]: from masses on the post-decision states of stage `t` to
    /// masses on the states after it.
    pub fn propagate(&self, t: usize, masses: &Table) -> Table {
        let stage = &self.stages[t];
        let mut next = self.states_after(t, 0.0);
        for Window { cell, first_point, entries } in self.windows(stage) {
            // The mass that arrives in this cell, by the inflow that leads there.
            let mut arrival = vec![0.0; entries.len()];
            for (masses, kernel) in masses.iter().zip(&stage.kernels) {
                let terms = arrival.iter_mut().zip(&kernel[entries.clone()]).zip(&masses[first_point..]);
                terms.for_each(|((sum, probability), mass)| *sum += probability * mass);
            }
            if stage.splines.is_empty() {
                next[0][cell] = arrival.iter().sum();
            }
            for (&mass, spline) in arrival.iter().zip(stage.splines.iter().skip(entries.start)) {
                spline.scatter(mass, &mut next, cell);
            }
        }
        next
    }

    /// Adds to `next` where `mass` goes from one post-decision level, which need not be on the grid.
    pub fn propagate_exactly(&self, t: usize, last_inflow: usize, post_level: f64, mass: f64, next: &mut Table) {
        let stage = &self.stages[t];
        for (cell, probability) in self.grid.cell_probabilities(post_level + stage.means[last_inflow], stage.std) {
            let (inflow, arriving) = (self.grid.midpoints[cell] - post_level, mass * probability);
            if stage.splines.is_empty() {
                next[0][cell] += arriving;
            } else if arriving > 0.0 {
                Spline::of(&self.case.inflow, t, inflow).scatter(arriving, next, cell);
            }
        }
    }

    /// The window of each cell that can be reached.
    fn windows(&self, stage: &Stage) -> impl Iterator<Item = Window> {
        let (grid, support) = (&self.grid, stage.support.clone());
        (0..grid.cells()).filter_map(move |cell| {
            let entry_of_origin = (grid.cells() - 1 - cell) * grid.steps_per_cell;
            let entries = support.start.max(entry_of_origin)..support.end.min(entry_of_origin + grid.points);
            (!entries.is_empty()).then(|| Window { cell, first_point: entries.start - entry_of_origin, entries })
        })
    }
}

impl Stage {
    /// Tabulates the transitions of stage `t` for `inflows`, the differences mⱼ − y.
    fn new(case: &DynamicRelease, chain: &InflowChain<'_>, grid: &Grid, t: usize, inflows: &[f64]) -> Self {
        let (means, std) = (chain.conditional_means(t), chain.conditional_std(t));
        let kernel = |mean: &f64| inflows.iter().map(|inflow| grid.cell_probability(inflow - mean, std)).collect();
        let kernels: Table = means.iter().map(kernel).collect();

        let is_possible = |entry: &usize| kernels.iter().any(|kernel| kernel[*entry] > 0.0);
        let first = (0..inflows.len()).find(is_possible).unwrap_or(0);
        let end = (0..inflows.len()).rfind(is_possible).map_or(0, |last| last + 1);

        let splines = if chain.is_correlated() && t + 1 < case.stages() {
            inflows.iter().map(|&inflow| Spline::of(&case.inflow, t, inflow)).collect()
        } else {
            Vec::new()
        };
        let levels = if t == 0 { vec![case.reservoir.initial] } else { grid.midpoints.clone() };
        Self { levels, last_inflows: chain.last_inflows(t), means, std, kernels, support: first..end, splines }
    }
}
