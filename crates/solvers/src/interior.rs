//! A program in the form that Clarabel's interior-point method takes.

use crate::{Affine, Error, LinearProgram};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{
    DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, NonnegativeConeT, SecondOrderConeT, SupportedConeT,
    ZeroConeT,
};

/// The constraints as limit − terms ∈ cone: equations, inequalities, then second-order cones.
pub(crate) struct Standard<'a> {
    program: &'a LinearProgram,
    entries: Vec<(usize, usize, f64)>,
    limits: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
    /// For each equation and inequality: its row, or the number of rows plus its variable; and its sign.
    origins: Vec<(usize, f64)>,
}

impl<'a> Standard<'a> {
    pub fn new(program: &'a LinearProgram) -> Self {
        let units: Vec<[(usize, f64); 1]> = (0..program.variables.len()).map(|j| [(j, 1.0)]).collect();
        let rows = program.rows.iter().map(|row| (&row.terms[..], row.lower, row.upper));
        let ranges =
            program.variables.iter().zip(&units).map(|(variable, unit)| (&unit[..], variable.lower, variable.upper));
        let (mut sides, mut inequalities) = (Vec::new(), Vec::new());
        for (origin, (terms, lower, upper)) in rows.chain(ranges).enumerate() {
            if lower == upper {
                sides.push((origin, terms, 1.0, upper));
            } else {
                let both = [(origin, terms, 1.0, upper), (origin, terms, -1.0, -lower)];
                inequalities.extend(both.into_iter().filter(|side| side.3.is_finite()));
            }
        }
        let cones = vec![ZeroConeT(sides.len()), NonnegativeConeT(inequalities.len())];
        sides.append(&mut inequalities);
        let entries = sides
            .iter()
            .enumerate()
            .flat_map(|(i, &(_, terms, sign, _))| terms.iter().map(move |&(j, a)| (i, j, sign * a)));
        Self {
            program,
            entries: entries.collect(),
            limits: sides.iter().map(|side| side.3).collect(),
            cones,
            origins: sides.iter().map(|side| (side.0, side.2)).collect(),
        }
    }

    /// Requires the first part to be at least the Euclidean norm of the others.
    pub fn add_cone(&mut self, parts: &[Affine]) {
        for part in parts {
            self.entries.extend(part.terms.iter().map(|&(j, a)| (self.limits.len(), j, -a)));
            self.limits.push(part.constant);
        }
        self.cones.push(SecondOrderConeT(parts.len()));
    }

    pub fn solve(
        &self,
        curvature: &[(usize, usize, f64)],
        settings: DefaultSettings<f64>,
    ) -> Result<DefaultSolution<f64>, Error> {
        let n = self.program.variables.len();
        let costs: Vec<f64> = self.program.variables.iter().map(|variable| -variable.gain).collect();
        let settings = DefaultSettings { verbose: false, max_iter: 100, presolve_enable: false, ..settings };
        let (quadratic, constraints) = (sparse(n, n, curvature), sparse(self.limits.len(), n, &self.entries));
        let mut solver = DefaultSolver::new(&quadratic, &costs, &constraints, &self.limits, &self.cones, settings)
            .map_err(|cause| Error::Failed { solver: "Clarabel", action: format!("load a program: {cause}") })?;
        solver.solve();
        Ok(solver.solution)
    }

    /// The values, moved into their ranges.
    pub fn values(&self, solution: &DefaultSolution<f64>) -> Vec<f64> {
        solution.x.iter().zip(&self.program.variables).map(|(x, own)| x.max(own.lower).min(own.upper)).collect()
    }

    /// The price of each row, and the multipliers of the second-order cones.
    pub fn prices<'b>(&self, solution: &'b DefaultSolution<f64>) -> (Vec<f64>, &'b [f64]) {
        let mut prices = vec![0.0; self.program.rows.len() + self.program.variables.len()];
        self.origins.iter().zip(&solution.z).for_each(|(&(origin, sign), dual)| prices[origin] += sign * dual);
        prices.truncate(self.program.rows.len());
        (prices, &solution.z[self.origins.len()..])
    }
}

pub(crate) fn sparse(rows: usize, columns: usize, entries: &[(usize, usize, f64)]) -> CscMatrix {
    let (at_rows, at_columns, values) = entries.iter().copied().collect();
    CscMatrix::new_from_triplets(rows, columns, at_rows, at_columns, values)
}
