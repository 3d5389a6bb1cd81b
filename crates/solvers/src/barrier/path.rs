//! The predictor-corrector method of Mehrotra (1992), for
//!
//! ```text
//! maximise cᵀx − ½ xᵀQx   subject to   Ax − s = 0,   lower ≤ (x, s) ≤ upper.
//! ```
//!
//! Each finite end of a range is a barrier, with a slack d > 0 and a multiplier z > 0. With the
//! prices y of the rows, the central path for μ > 0 is
//!
//! ```text
//! Ax − s = 0,    Qx − c + Aᵀy = z_lower − z_upper,    −y = z_lower − z_upper,    d z = μ,
//! ```
//!
//! and each step is a Newton step towards a point on it with a smaller μ.

use super::kkt::Kkt;
use super::{largest, times_curvature};
use crate::LinearProgram;

const MAX_STEPS: usize = 250;
/// Of the rows, of the reduced gains beside the largest gain, and of the gap beside the objective.
const TOLERANCE: f64 = 1e-9;
/// A step goes this share of the way to the nearest barrier.
const TO_BARRIER: f64 = 0.995;
/// A step shorter than this makes no progress.
const STALLED: f64 = 1e-8;
/// The start keeps this far from each end of a range, or else lies in its middle.
const FIRST_SLACK: f64 = 1.0;
/// d z at the start, where the largest gain is 1.
const FIRST_PRODUCT: f64 = 0.1;
/// The linear system is solved to this share of what the step is to mend.
const SOLVE_SHARE: f64 = 0.05;

pub(super) enum End {
    /// `gap` is by how much the optimum may be above the objective at `values`.
    Optimal {
        values: Vec<f64>,
        prices: Vec<f64>,
        gap: f64,
    },
    Infeasible,
    Unsolved,
}

struct Barrier {
    /// Its index in (x, s).
    entry: usize,
    /// 1 for a lower end, −1 for an upper.
    inward: f64,
    slack: f64,
    multiplier: f64,
}

pub(super) struct CentralPath<'a> {
    program: &'a LinearProgram,
    /// c and Q, in the unit of the largest gain.
    gains: Vec<f64>,
    curvature: Vec<(usize, usize, f64)>,
    unit: f64,
    /// x and then s.
    point: Vec<f64>,
    prices: Vec<f64>,
    barriers: Vec<Barrier>,
}

/// How far a point is from the conditions of an optimum.
struct Residuals {
    /// s − Ax.
    rows: Vec<f64>,
    /// Qx − c + Aᵀy, and then −y.
    gradient: Vec<f64>,
    /// The largest error in a row, and in the gradient's balance with the multipliers.
    primal: f64,
    dual: f64,
    /// Σ d z, with what the errors may add to it.
    gap: f64,
    objective: f64,
}

struct Direction {
    point: Vec<f64>,
    prices: Vec<f64>,
    /// One for each barrier.
    multipliers: Vec<f64>,
}

impl<'a> CentralPath<'a> {
    /// Takes a program in which every variable has room to move, and every row a limit.
    pub fn new(program: &'a LinearProgram, curvature: &[(usize, usize, f64)]) -> Self {
        let gains: Vec<f64> = program.variables.iter().map(|variable| variable.gain).collect();
        let unit = Some(largest(&gains)).filter(|unit| unit.is_normal()).unwrap_or(1.0);
        let mut path = Self {
            program,
            gains: gains.iter().map(|gain| gain / unit).collect(),
            curvature: curvature.iter().map(|&(i, j, entry)| (i, j, entry / unit)).collect(),
            unit,
            point: Vec::new(),
            prices: vec![0.0; program.rows.len()],
            barriers: Vec::new(),
        };
        program.variables.iter().for_each(|variable| path.add_entry(0.0, variable.lower, variable.upper));
        program.rows.iter().for_each(|row| path.add_entry(row.activity(&path.point), row.lower, row.upper));
        path
    }

    /// Starts an entry of (x, s) well inside its range, as near to `wish` as that allows.
    fn add_entry(&mut self, wish: f64, lower: f64, upper: f64) {
        let is_narrow = upper - lower <= 2.0 * FIRST_SLACK;
        let value =
            if is_narrow { lower.midpoint(upper) } else { wish.max(lower + FIRST_SLACK).min(upper - FIRST_SLACK) };
        for (inward, slack) in [(1.0, value - lower), (-1.0, upper - value)] {
            if lower < upper && slack.is_finite() {
                self.barriers.push(Barrier {
                    entry: self.point.len(),
                    inward,
                    slack,
                    multiplier: FIRST_PRODUCT / slack,
                });
            }
        }
        self.point.push(value);
    }

    pub fn follow(mut self, stop: impl Fn() -> bool) -> End {
        if self.point.is_empty() {
            return End::Optimal { values: Vec::new(), prices: Vec::new(), gap: 0.0 };
        }
        let Some(mut kkt) = Kkt::new(self.program, &self.curvature) else { return End::Unsolved };
        for _ in 0..MAX_STEPS {
            let residuals = self.residuals();
            let Residuals { primal, dual, gap, objective, .. } = residuals;
            if !(gap + objective).is_finite() || stop() {
                break;
            }
            if primal <= TOLERANCE && dual <= TOLERANCE && gap <= TOLERANCE * (1.0 + objective.abs()) {
                self.point.truncate(self.gains.len());
                let prices = self.prices.iter().map(|price| price * self.unit).collect();
                return End::Optimal { values: self.point, prices, gap: gap * self.unit };
            }
            if primal > TOLERANCE && self.prices_prove_infeasibility() {
                return End::Infeasible;
            }
            if self.step(&mut kkt, &residuals).is_none() {
                break;
            }
        }
        End::Unsolved
    }

    /// `None` if it makes no progress.
    fn step(&mut self, kkt: &mut Kkt, residuals: &Residuals) -> Option<()> {
        // Step 1: factorise, with Σ z/d for each variable, and its inverse for each row.
        let mut diagonal = vec![0.0; self.point.len()];
        self.barriers.iter().for_each(|barrier| diagonal[barrier.entry] += barrier.multiplier / barrier.slack);
        diagonal[self.gains.len()..].iter_mut().filter(|entry| **entry > 0.0).for_each(|entry| *entry = entry.recip());
        kkt.factorise(&diagonal)?;

        // Step 2: predict how far μ would fall on the way straight to μ = 0.
        let predictor = self.direction(kkt, residuals, &diagonal, &vec![0.0; self.barriers.len()], f64::INFINITY);
        let (primal, dual) = self.lengths(&predictor);
        let (mut now, mut predicted) = (0.0, 0.0);
        for (barrier, change) in self.barriers.iter().zip(&predictor.multipliers) {
            now += barrier.slack * barrier.multiplier;
            predicted += (barrier.slack + primal * predictor.of_slack(barrier)) * (barrier.multiplier + dual * change);
        }

        // Step 3: aim at a μ that is the lower the better that went, and correct for Δd Δz.
        let mu = (predicted / now).powi(3) * now / self.barriers.len() as f64;
        let target = |(barrier, change): (&Barrier, &f64)| mu - primal * dual * predictor.of_slack(barrier) * change;
        let targets: Vec<f64> = self.barriers.iter().zip(&predictor.multipliers).map(target).collect();
        let tolerance = SOLVE_SHARE * residuals.primal.max(residuals.dual).max(TOLERANCE);
        let direction = self.direction(kkt, residuals, &diagonal, &targets, tolerance);

        // Step 4: move.
        let (primal, dual) = self.lengths(&direction);
        for (barrier, change) in self.barriers.iter_mut().zip(&direction.multipliers) {
            barrier.slack += primal * direction.of_slack(barrier);
            barrier.multiplier += dual * change;
        }
        self.point.iter_mut().zip(&direction.point).for_each(|(value, change)| *value += primal * change);
        self.prices.iter_mut().zip(&direction.prices).for_each(|(price, change)| *price += dual * change);
        (primal.max(dual) > STALLED).then_some(())
    }

    fn residuals(&self) -> Residuals {
        let (values, activities) = self.point.split_at(self.gains.len());
        let mut gradient = times_curvature(&self.curvature, values);
        let mut objective = 0.0;
        for ((slope, gain), value) in gradient.iter_mut().zip(&self.gains).zip(values) {
            objective += (gain - 0.5 * *slope) * value;
            *slope -= gain;
        }
        let (mut rows, mut gap) = (Vec::with_capacity(activities.len()), 0.0);
        for ((row, activity), price) in self.program.rows.iter().zip(activities).zip(&self.prices) {
            row.terms.iter().for_each(|&(j, a)| gradient[j] += a * price);
            gradient.push(if row.lower < row.upper { -price } else { 0.0 });
            rows.push(activity - row.activity(values));
            gap += price * rows[rows.len() - 1];
        }

        let mut imbalance = gradient.clone();
        gap = gap.abs();
        for barrier in &self.barriers {
            imbalance[barrier.entry] -= barrier.inward * barrier.multiplier;
            gap += barrier.slack * barrier.multiplier;
        }
        Residuals { primal: largest(&rows), dual: largest(&imbalance), rows, gradient, gap, objective }
    }

    /// The Newton step towards d z = `targets`, with Δs and Δz eliminated from its equations.
    fn direction(
        &self,
        kkt: &mut Kkt,
        residuals: &Residuals,
        diagonal: &[f64],
        targets: &[f64],
        tolerance: f64,
    ) -> Direction {
        let variables = self.gains.len();
        let mut pull: Vec<f64> = residuals.gradient.iter().map(|slope| -slope).collect();
        for (barrier, target) in self.barriers.iter().zip(targets) {
            pull[barrier.entry] += barrier.inward * target / barrier.slack;
        }
        let mut right_side = pull.clone();
        for (k, residual) in (variables..).zip(&residuals.rows) {
            right_side[k] = residual + diagonal[k] * pull[k];
        }

        let mut point = kkt.solve(&right_side, tolerance);
        let prices = point[variables..].to_vec();
        (variables..point.len()).for_each(|k| point[k] = diagonal[k] * (pull[k] + point[k]));
        let multiplier = |(barrier, target): (&Barrier, &f64)| {
            (target - barrier.multiplier * barrier.inward * point[barrier.entry]) / barrier.slack - barrier.multiplier
        };
        Direction { multipliers: self.barriers.iter().zip(targets).map(multiplier).collect(), point, prices }
    }

    /// How far the point and the multipliers may move. Curvature ties the two together.
    fn lengths(&self, direction: &Direction) -> (f64, f64) {
        let (mut primal, mut dual) = (TO_BARRIER, TO_BARRIER);
        for (barrier, change) in self.barriers.iter().zip(&direction.multipliers) {
            primal = primal.max(-direction.of_slack(barrier) / barrier.slack);
            dual = dual.max(-change / barrier.multiplier);
        }
        if !self.curvature.is_empty() {
            (primal, dual) = (primal.max(dual), primal.max(dual));
        }
        (TO_BARRIER / primal, TO_BARRIER / dual)
    }

    /// Farkas's lemma: yᵀ(s − Ax) is 0 at any feasible point, so there is none if it is negative
    /// all over the ranges. Without a feasible point, the prices grow along such a y.
    fn prices_prove_infeasibility(&self) -> bool {
        let most = |weight: f64, lower: f64, upper: f64| {
            if weight == 0.0 { 0.0 } else { (weight * lower).max(weight * upper) }
        };
        let (mut weights, mut terms) = (vec![0.0; self.gains.len()], Vec::with_capacity(self.point.len()));
        for (row, &price) in self.program.rows.iter().zip(&self.prices) {
            if most(price, row.lower, row.upper).is_finite() {
                terms.push(most(price, row.lower, row.upper));
                row.terms.iter().for_each(|&(j, a)| weights[j] -= a * price);
            }
        }
        terms.extend(self.program.variables.iter().zip(weights).map(|(variable, weight)| variable.most(weight)));
        let size = terms.iter().map(|term| term.abs()).sum::<f64>() + largest(&self.prices);
        terms.iter().sum::<f64>() < -TOLERANCE * size
    }
}

impl Direction {
    fn of_slack(&self, barrier: &Barrier) -> f64 {
        barrier.inward * self.point[barrier.entry]
    }
}
