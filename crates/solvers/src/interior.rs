//! A program in the form that Clarabel's interior-point method takes:
//!
//! ```text
//! minimise ½ xᵀQx − cᵀx   subject to   b − Ax ∈ K,
//!
//! K = {0} × … × {0}  ×  ℝ₊ × … × ℝ₊  ×  second-order cones.
//! ```
//!
//! c holds the gains. A row or a variable whose range is one value gives an equation, and otherwise
//! each finite end of its range gives an inequality. The method is that of Goulart and Chen (2024),
//! "Clarabel: An interior-point solver for conic programs with quadratic objectives".

use crate::{Affine, Error, LinearProgram};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{
    DefaultInfo, DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, NonnegativeConeT, SecondOrderConeT,
    SupportedConeT, ZeroConeT,
};
use std::sync::Arc;

/// Half of Clarabel's default: a solve that needs more has stalled, and callers have a way out.
const MAX_ITERATIONS: u32 = 100;

/// The method starts between the limits, and fails if one is this far out. It is left out, and the point is checked.
const VAST_LIMIT: f64 = 1e7;

/// Is asked before each step whether to give up.
pub(crate) type Stop = Arc<dyn Fn() -> bool + Send + Sync>;

/// The constraints b − Ax ∈ K: equations, inequalities, then second-order cones.
pub(crate) struct StandardForm<'a> {
    program: &'a LinearProgram,
    /// A, as (row, column, entry).
    entries: Vec<(usize, usize, f64)>,
    /// b.
    limits: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
    /// One for each equation and inequality.
    sides: Vec<Side>,
}

/// One end of a range, as sign × activity ≤ limit, or with = for an equation.
struct Side {
    /// The index of its row, or the number of rows plus that of its variable.
    origin: usize,
    /// 1 for an upper end, −1 for a lower.
    sign: f64,
    limit: f64,
}

/// The dual solution, in the terms of the original program.
pub(crate) struct Duals<'a> {
    pub row_prices: Vec<f64>,
    /// Those of all second-order cones, one after the other.
    pub cone_multipliers: &'a [f64],
}

impl<'a> StandardForm<'a> {
    pub fn new(program: &'a LinearProgram) -> Self {
        let row_ranges = program.rows.iter().map(|row| (row.lower, row.upper));
        let variable_ranges = program.variables.iter().map(|variable| (variable.lower, variable.upper));
        let mut equations = Vec::new();
        let mut inequalities = Vec::new();
        for (origin, (lower, upper)) in row_ranges.chain(variable_ranges).enumerate() {
            let upper_side = Side { origin, sign: 1.0, limit: upper };
            let lower_side = Side { origin, sign: -1.0, limit: -lower };
            if lower == upper {
                equations.push(upper_side);
            } else {
                inequalities.extend([upper_side, lower_side].into_iter().filter(|side| side.limit < VAST_LIMIT));
            }
        }
        let cones = vec![ZeroConeT(equations.len()), NonnegativeConeT(inequalities.len())];
        let mut sides = equations;
        sides.append(&mut inequalities);

        let mut entries = Vec::new();
        for (i, side) in sides.iter().enumerate() {
            match program.rows.get(side.origin) {
                Some(row) => entries.extend(row.terms.iter().map(|&(j, a)| (i, j, side.sign * a))),
                None => entries.push((i, side.origin - program.rows.len(), side.sign)),
            }
        }
        Self { program, entries, limits: sides.iter().map(|side| side.limit).collect(), cones, sides }
    }

    /// Requires the first part to be at least the Euclidean norm of the others.
    pub fn add_cone(&mut self, parts: &[Affine]) {
        for part in parts {
            self.entries.extend(part.terms.iter().map(|&(j, a)| (self.limits.len(), j, -a)));
            self.limits.push(part.constant);
        }
        self.cones.push(SecondOrderConeT(parts.len()));
    }

    /// `curvature` is the upper triangle of Q.
    pub fn solve(
        &self,
        curvature: &[(usize, usize, f64)],
        settings: DefaultSettings<f64>,
        stop: &Stop,
    ) -> Result<DefaultSolution<f64>, Error> {
        let size = self.program.variables.len();
        let costs: Vec<f64> = self.program.variables.iter().map(|variable| -variable.gain).collect();
        let quadratic = sparse_matrix(size, size, curvature);
        let constraints = sparse_matrix(self.limits.len(), size, &self.entries);
        // Clarabel's presolve only removes infinite limits, and there are none.
        let settings = DefaultSettings { verbose: false, max_iter: MAX_ITERATIONS, presolve_enable: false, ..settings };
        let mut solver = DefaultSolver::new(&quadratic, &costs, &constraints, &self.limits, &self.cones, settings)
            .map_err(|cause| Error::Failed { solver: "Clarabel", action: format!("load a program: {cause}") })?;
        let stop = Arc::clone(stop);
        solver.set_termination_callback(move |_: &DefaultInfo<f64>| stop());
        solver.solve();
        Ok(solver.solution)
    }

    /// The values, moved into their ranges, which the method meets only to its tolerance.
    pub fn values(&self, solution: &DefaultSolution<f64>) -> Vec<f64> {
        let values = solution.x.iter().zip(&self.program.variables);
        values.map(|(value, variable)| value.max(variable.lower).min(variable.upper)).collect()
    }

    /// A row's price is the multiplier of its upper end less that of its lower end.
    pub fn duals<'b>(&self, multipliers: &'b [f64]) -> Duals<'b> {
        let mut row_prices = vec![0.0; self.program.rows.len()];
        for (side, multiplier) in self.sides.iter().zip(multipliers) {
            if let Some(price) = row_prices.get_mut(side.origin) {
                *price += side.sign * multiplier;
            }
        }
        Duals { row_prices, cone_multipliers: &multipliers[self.sides.len()..] }
    }
}

/// A matrix from its entries (row, column, value). Those in the same place are added up.
pub(crate) fn sparse_matrix(rows: usize, columns: usize, entries: &[(usize, usize, f64)]) -> CscMatrix {
    let (at_rows, at_columns, values) = entries.iter().copied().collect();
    CscMatrix::new_from_triplets(rows, columns, at_rows, at_columns, values)
}
