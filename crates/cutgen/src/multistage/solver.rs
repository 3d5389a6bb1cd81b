//! The linear program of one stage, with the cuts that stand in for all later ones:
//!
//! ```text
//! maximise cᵀx + θ   subject to   the stage's rows and ranges,   its inputs,   θ ≤ interceptₖ + slopesₖᵀs for all k.
//! ```
//!
//! Only a few cuts bind, so the simplex method gets them one at a time, as they turn out to be violated.
//! Without any cuts θ is 0.

use super::cuts::{Cut, StageCuts};
use super::envelope::{Envelope, GivenHeights};
use super::program::MultistageProgram;
use super::simplex::{CutRow, Name, Optimum, Scaled, Stuck, Tableau, certify, quantile_of_sizes};
use super::stage::Stage;
use crate::Error;
use rayon::prelude::*;
use solvers::{Highs, LinearProgram, Outcome};
use std::sync::Arc;

/// A cut is violated if θ is above it by this share of their size.
const CUT_TOLERANCE: f64 = 1e-11;
/// Slack cuts that a tableau keeps from one solve to the next, where they may bind again.
const SPARE_CUTS: usize = 6;
/// With more rows × variables than this, a sparse solver is quicker even from a cold start.
const LARGEST_TABLEAU: usize = 1_000_000;
const MEDIAN: f64 = 0.5;

/// What a stage's solver keeps when the cuts change.
#[derive(Debug)]
pub(super) struct Shape {
    index: usize,
    /// With the inputs fixed at 0.
    scaled: Scaled,
    pub inputs: Vec<usize>,
    pub state: Vec<usize>,
    /// For each entry of the state, whether it is an input.
    is_given: Vec<bool>,
}

#[derive(Debug)]
pub(super) struct StageSolver {
    pub shape: Arc<Shape>,
    /// The scaled program, with θ as its last variable.
    program: LinearProgram,
    /// The unit of θ, in which a usual slope is near 1.
    future_unit: f64,
    pub cuts: Vec<Cut>,
    envelope: Envelope,
    /// Optimal for the usual inputs. `None` leaves the stage to HiGHS.
    start: Option<Tableau>,
}

/// Solves of one stage, each from the basis of the last.
pub(super) struct Run<'a> {
    solver: &'a StageSolver,
    /// A cut beside the solver's, which counts as its last.
    extra: Option<&'a Cut>,
    tableau: Option<Tableau>,
    given_heights: GivenHeights,
    /// What is passed on, in the user's units.
    pub state: Vec<f64>,
    optimum: Optimum,
}

impl Shape {
    fn new(index: usize, stage: &Stage) -> Self {
        let inputs: Vec<usize> = stage.inputs.iter().map(|input| input.variable).collect();
        let mut program = stage.program.clone();
        for &input in &inputs {
            (program.variables[input].lower, program.variables[input].upper) = (0.0, 0.0);
        }
        let is_given = stage.state.iter().map(|variable| inputs.contains(variable)).collect();
        Self { index, scaled: Scaled::new(&program), inputs, state: stage.state.clone(), is_given }
    }

    /// A cut's slopes for the scaled variables.
    fn scaled_slopes<'a>(&'a self, cut: &'a Cut) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        let slopes = self.state.iter().zip(&cut.slopes);
        slopes.map(|(&variable, slope)| (variable, slope * self.scaled.variable_units[variable]))
    }

    fn steepest_slope(&self, cut: &Cut) -> f64 {
        self.scaled_slopes(cut).fold(0.0, |steepest, (_, slope)| slope.abs().max(steepest))
    }
}

impl StageSolver {
    /// One for each stage.
    pub fn of_all(program: &MultistageProgram, kept: &[StageCuts]) -> Vec<Self> {
        let stages = program.stages.par_iter().zip(kept).enumerate();
        stages.map(|(index, (stage, kept))| Self::new(Arc::new(Shape::new(index, stage)), kept)).collect()
    }

    pub fn new(shape: Arc<Shape>, kept: &StageCuts) -> Self {
        let (cuts, mut program) = (kept.cuts.clone(), shape.scaled.program.clone());
        let future_unit = quantile_of_sizes(cuts.iter().map(|cut| shape.steepest_slope(cut)), MEDIAN)
            .or_else(|| quantile_of_sizes(program.variables.iter().map(|variable| variable.gain), MEDIAN))
            .unwrap_or(1.0);
        let limit = if cuts.is_empty() { 0.0 } else { f64::INFINITY };
        program.add_variable(future_unit, -limit..=limit);

        let envelope = Envelope::new(&cuts, &shape.is_given);
        let is_small = program.rows.len() * program.variables.len() <= LARGEST_TABLEAU;
        // The simplex method takes each variable to be within its range; HiGHS will say that there is none.
        let has_ranges = program.variables.iter().all(|variable| variable.lower <= variable.upper);
        let start = (is_small && has_ranges).then(|| Tableau::new(&program));
        let mut solver = Self { shape, program, future_unit, cuts, envelope, start };
        if solver.start.is_some() && !kept.usual_inputs.is_empty() {
            let mut run = solver.run(None);
            if run.by_simplex(&kept.usual_inputs).is_ok() {
                solver.start = run.tableau;
            }
        }
        solver
    }

    /// An `extra` cut needs others beside it.
    pub fn run<'a>(&'a self, extra: Option<&'a Cut>) -> Run<'a> {
        Run {
            solver: self,
            extra,
            tableau: self.start.clone(),
            given_heights: GivenHeights::default(),
            state: vec![0.0; self.shape.state.len()],
            optimum: Optimum::default(),
        }
    }

    fn future_variable(&self) -> usize {
        self.program.variables.len() - 1
    }

    /// θ − slopesᵀs ≤ intercept in the scaled variables, with no coefficient above 1.
    fn row_of<'a>(&'a self, cut: &'a Cut) -> CutRow<impl Iterator<Item = (usize, f64)> + Clone + 'a> {
        let factor = 1.0 / self.shape.steepest_slope(cut).max(self.future_unit);
        let slopes = self.shape.scaled_slopes(cut).map(move |(variable, slope)| (variable, -slope * factor));
        let terms = slopes.chain([(self.future_variable(), self.future_unit * factor)]);
        CutRow { terms, upper: cut.intercept * factor }
    }
}

impl Run<'_> {
    pub fn solve(&mut self, inputs: &[f64]) -> Result<(), Error> {
        if self.by_simplex(inputs).is_err() {
            // Pivots gather rounding errors, of which a new tableau is free.
            self.tableau = self.solver.start.as_ref().map(|_| Tableau::new(&self.solver.program));
            if self.by_simplex(inputs).is_err() {
                self.tableau = self.solver.start.clone();
                self.by_highs(inputs)?;
            }
        }
        for (entry, &variable) in self.solver.shape.state.iter().enumerate() {
            if !self.solver.shape.is_given[entry] {
                self.state[entry] = self.value_within_range(variable);
            }
        }
        Ok(())
    }

    /// cᵀx + θ.
    pub fn objective(&self) -> f64 {
        self.solver.program.objective(&self.optimum.values)
    }

    /// θ.
    pub fn future(&self) -> f64 {
        self.solver.future_unit * self.optimum.values[self.solver.future_variable()]
    }

    /// x, for the `inputs` of the last solve.
    pub fn values(&self, inputs: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> =
            (0..self.solver.future_variable()).map(|variable| self.value_within_range(variable)).collect();
        self.solver.shape.inputs.iter().zip(inputs).for_each(|(&variable, &value)| values[variable] = value);
        values
    }

    /// What a unit more of each input adds to the objective.
    pub fn input_prices(&self) -> impl Iterator<Item = f64> {
        let Shape { inputs, scaled, .. } = self.solver.shape.as_ref();
        inputs.iter().map(|&variable| self.optimum.reduced_gains[variable] / scaled.variable_units[variable])
    }

    /// The same for the limit of each row.
    pub fn row_prices(&self) -> impl Iterator<Item = f64> {
        self.optimum.row_prices.iter().zip(&self.solver.shape.scaled.row_units).map(|(price, unit)| price / unit)
    }

    fn value_within_range(&self, variable: usize) -> f64 {
        let range = &self.solver.program.variables[variable];
        self.optimum.values[variable].clamp(range.lower, range.upper)
            * self.solver.shape.scaled.variable_units[variable]
    }

    fn by_simplex(&mut self, inputs: &[f64]) -> Result<(), Stuck> {
        let Self { solver, extra, tableau, given_heights, state, optimum } = self;
        let (tableau, shape) = (tableau.as_mut().ok_or(Stuck)?, &solver.shape);
        let units = &shape.scaled.variable_units;
        let cut = |index: usize| solver.cuts.get(index).or(*extra).expect("only the extra cut is beyond the others");
        let read_state = |tableau: &Tableau, state: &mut [f64]| {
            for (value, &variable) in state.iter_mut().zip(&shape.state) {
                *value = tableau.value(variable) * units[variable];
            }
        };

        // Step 1: the inputs.
        tableau.drop_slack_cuts(SPARE_CUTS);
        for (&variable, value) in shape.inputs.iter().zip(inputs) {
            tableau.move_fixed(variable, value / units[variable]);
        }
        tableau.refresh();
        read_state(tableau, state);
        solver.envelope.prepare(state, given_heights);

        // Step 2: pivots, and the lowest cut at their end, until θ is not above that. Each round adds another cut.
        loop {
            tableau.optimise()?;
            read_state(tableau, state);
            let (mut lowest, mut height) = solver.envelope.lowest(state, given_heights);
            if let Some(of_extra) = extra.map(|cut| cut.at(state)).filter(|&of_extra| of_extra < height) {
                (lowest, height) = (solver.cuts.len(), of_extra);
            }
            let future = solver.future_unit * tableau.value(solver.future_variable());
            if future - height <= CUT_TOLERANCE * future.abs() || tableau.holds(Name::Cut(lowest)) {
                break;
            }
            let CutRow { terms, upper } = solver.row_of(cut(lowest));
            tableau.add_row(Name::Cut(lowest), terms, f64::NEG_INFINITY, upper);
        }

        // Step 3: the proof.
        certify(tableau, &solver.program, |index| solver.row_of(cut(index)), optimum)
    }

    fn by_highs(&mut self, inputs: &[f64]) -> Result<(), Error> {
        let (solver, shape) = (self.solver, &self.solver.shape);
        let mut program = solver.program.clone();
        for (&variable, value) in shape.inputs.iter().zip(inputs) {
            let scaled = value / shape.scaled.variable_units[variable];
            (program.variables[variable].lower, program.variables[variable].upper) = (scaled, scaled);
            let entries = self.state.iter_mut().zip(&shape.state);
            entries.filter(|&(_, &passed_on)| passed_on == variable).for_each(|(entry, _)| *entry = *value);
        }
        for CutRow { terms, upper } in solver.cuts.iter().chain(self.extra).map(|cut| solver.row_of(cut)) {
            program.add_row(terms, f64::NEG_INFINITY..=upper);
        }
        // The tolerances of HiGHS are absolute.
        let unit = solver.future_unit;
        program.variables.iter_mut().for_each(|variable| variable.gain /= unit);

        let mut highs = Highs::new(&program)?;
        let values = match highs.solve(None)? {
            Outcome::Optimal { values, .. } => values,
            Outcome::Infeasible => return Err(Error::InfeasibleStage { index: shape.index, inputs: inputs.to_vec() }),
            Outcome::Unbounded => return Err(Error::Unbounded),
            _ => return Err(Error::Undecided),
        };
        let (mut reduced_gains, mut row_prices) = highs.prices()?;
        row_prices.iter_mut().chain(&mut reduced_gains).for_each(|price| *price *= unit);
        self.optimum = Optimum::new(values, row_prices, reduced_gains);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64;

    /// A stage with three inputs, in wild units, that penalised slacks keep feasible.
    fn random_stage(random: &mut Pcg64) -> Stage {
        let mut stage = Stage::default();
        let mut variables = vec![stage.incoming(0), stage.incoming(1), stage.incoming(2)];
        let mut units = vec![1.0; 3];
        for _ in 0..12 {
            let unit = 10f64.powi(random.random_range(-3..4));
            let gain = f64::from(random.random_range(-2..3)) / unit;
            variables.push(stage.program.continuous(gain, 0.0..=unit * f64::from(random.random_range(0..9))));
            units.push(unit);
        }
        for _ in 0..7 {
            let slacks = [1.0, -1.0].map(|sign| (stage.program.add_variable(-50.0, 0.0..=f64::INFINITY), sign));
            let terms = variables.iter().zip(&units).map(|(variable, unit)| {
                (variable.index(), [0.0, 0.0, 0.0, 1.0, -1.0, 0.3][random.random_range(0..6)] / unit)
            });
            let terms: Vec<(usize, f64)> = terms.chain(slacks).collect();
            stage.program.add_row(terms, 1.0..=[1.0, 4.0, f64::INFINITY][random.random_range(0..3)]);
        }
        variables[2..6].iter().for_each(|&variable| stage.pass_on(variable));
        stage
    }

    #[test]
    fn the_simplex_method_agrees_with_highs() {
        for seed in 0..60 {
            let mut random = Pcg64::seed_from_u64(seed);
            let stage = random_stage(&mut random);
            let mut kept = StageCuts::default();
            for _ in 0..40 {
                let ranges =
                    stage.state.iter().map(|&variable| stage.program.variables[variable].upper.clamp(1e-3, 1e4));
                let slopes = ranges.map(|range| random.random_range(-9.0..9.0) / range).collect();
                kept.cuts.push(Cut { intercept: random.random_range(100.0..105.0), slopes });
            }
            let solver = StageSolver::new(Arc::new(Shape::new(0, &stage)), &kept);
            let (mut ours, mut theirs) = (solver.run(None), solver.run(None));
            let mut earlier: Option<(Vec<f64>, f64, Vec<f64>)> = None;
            for _ in 0..8 {
                let inputs: Vec<f64> = (0..3).map(|_| random.random_range(-5.0..5.0)).collect();
                ours.by_simplex(&inputs).expect("no help is needed");
                theirs.by_highs(&inputs).unwrap();
                assert!((ours.objective() - theirs.objective()).abs() < 1e-6, "{seed}");
                for (found, right) in ours.input_prices().zip(theirs.input_prices()) {
                    assert!((found - right).abs() < 1e-5, "{seed}: {found} {right}");
                }
                // The prices give a tangent, which the concave objective stays below.
                if let Some((at, height, prices)) = earlier {
                    let rise: f64 = (0..3).map(|k| prices[k] * (inputs[k] - at[k])).sum();
                    assert!(ours.objective() <= height + rise + 1e-7, "{seed}");
                }
                earlier = Some((inputs, ours.objective(), ours.input_prices().collect()));
            }
        }
    }
}
