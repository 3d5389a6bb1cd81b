//! Lagrangian decomposition of a long horizon with integer variables.
//!
//! Branching closes the gap of one stretch at a time, so the tree grows exponentially with their
//! number. With prices λ on the coupling rows Ax ∈ [l, u], each stretch s has a small tree of its own:
//!
//! ```text
//! D(λ) = Σᵢ max(λᵢ lᵢ, λᵢ uᵢ) + Σₛ max { (c − Aᵀλ)ₛᵀ xₛ : xₛ feasible for stretch s }
//! ```
//!
//! Every D(λ) bounds the whole. The proximal bundle method of [`crate::bundle`] minimises it, and the
//! integer patterns that the stretches choose are tried as plans. The prices of the best plan are nearly the
//! best ones, so the method goes on from there. Arnold et al. (2014, section 4.2)
//! use one tree, which is enough for their 48 periods.

use super::lifted::{Goal, Lifted};
use super::newton::Newton;
use super::patterns::{Pattern, Relaxed, plan_for, prices_at, program_of};
use super::stretches::{Coupling, Stretches};
use crate::bundle::disaggregate::{Column, DisaggregateModel};
use crate::bundle::proximal::{Proximal, StepRule, Trial};
use crate::settings::Limits;
use crate::tree::{Found, Incumbent, Start, search};
use crate::{Error, Progress};
use mvn_prob::Probability;
use rayon::prelude::*;
use solvers::LinearProgram;
use std::collections::HashSet;

/// Evaluations of the dual, after which the one tree carries on.
const MAX_ROUNDS: usize = 60;
/// An evaluation takes a tree for each stretch, so any gain moves the centre and steps grow quickly.
const STEP_RULE: StepRule = StepRule { serious_share: 0.0, growth: 2.0, null_steps_before_shrinking: None };
/// Prices first move by about this share of themselves for each share of the objective at stake.
const FIRST_STEP_SIZE: f64 = 1.0;
/// A smaller objective counts as this, so that the first step size is finite.
const LEAST_OBJECTIVE: f64 = 1e-3;
/// The share of the open gap, or at least of the gap asked for, that all stretches may leave open.
const STRETCH_GAP: f64 = 0.1;
/// The open gap counts as at most this share of the bound. In the first round it is unknown.
const MAX_OPEN_GAP: f64 = 1e-2;
/// A predicted gain below this share of the gap asked for is lost in what the stretches leave open.
const CONVERGED: f64 = 2.0 * STRETCH_GAP;
/// A stretch's objective is divided by the price of the risk, which must be above this.
const LEAST_RISK_PRICE: f64 = 1e-9;
/// A pattern has no tree, so its plan is cheap to find to this relative gap even if less was asked.
const PATTERN_GAP: f64 = 1e-4;
/// It is found to this share of that gap, which leaves the rest to the bound.
const PATTERN_SHARE: f64 = 0.1;

pub(super) struct Decomposition<'a> {
    lifted: &'a Lifted<'a>,
    parts: Stretches<'a>,
    limits: Limits<'a>,
}

/// The dual function at some prices.
struct Evaluation {
    bound: f64,
    columns: Vec<Column>,
}

/// A stretch's best solution at the last prices, which is a plan for it at any others.
#[derive(Clone)]
struct Known {
    plan: Incumbent<Probability>,
    share: f64,
}

impl<'a> Decomposition<'a> {
    pub fn new(lifted: &'a Lifted<'a>, parts: Stretches<'a>, limits: Limits<'a>) -> Self {
        Self { lifted, parts, limits }
    }

    /// Improves the plan and the bound of `found`, whose relaxation has its optimum at `relaxed`.
    pub fn improve(
        self,
        found: &mut Found<Probability>,
        relaxed: &[f64],
        observer: &mut dyn FnMut(Progress),
    ) -> Result<(), Error> {
        let Some(prices) = self.prices(&self.lifted.program, relaxed)? else { return Ok(()) };
        let mut model = self.empty_model(&prices);
        let mut method = Proximal::new(prices, FIRST_STEP_SIZE / found.bound.abs().max(LEAST_OBJECTIVE), STEP_RULE);
        let mut predicted_bound = f64::NEG_INFINITY;
        let (mut tried, mut known) = (HashSet::new(), vec![None; self.parts.stretches.len()]);
        for _ in 0..MAX_ROUNDS {
            let best = found.best.as_ref().map(|best| best.objective);
            let gap = self.limits.gap_at(best.unwrap_or(found.bound));
            if self.limits.expired() || best.is_some_and(|best| found.bound <= best + gap) {
                break;
            }

            // Step 1: the dual function at the trial prices. The method maximises, so it gets −D.
            let open_gap = (found.bound - predicted_bound).min(MAX_OPEN_GAP * found.bound.abs()).max(gap);
            let Some(dual) = self.evaluate(&method.trial.point, STRETCH_GAP * open_gap, &mut known)? else { break };
            found.bound = found.bound.min(dual.bound);
            method.judge(-dual.bound);
            model.columns.extend(dual.columns);

            // Step 2: the next prices.
            let Some(master) = model.solve_master(&method)? else { break };
            predicted_bound = master.predicted_bound;
            method.trial = Trial { point: master.prices, predicted_gain: -method.centre_value - predicted_bound };

            // Step 3: a plan from the patterns that the master problem leans to.
            let pattern = self.heaviest_pattern(&model, &master.weights);
            let has_converged = method.trial.predicted_gain <= CONVERGED * gap;
            if tried.insert(pattern.iter().map(|&(_, value)| value as i64).collect::<Vec<_>>()) {
                let program = program_of(self.lifted, &pattern);
                let limits =
                    Limits { relative_gap: PATTERN_SHARE * self.limits.relative_gap.min(PATTERN_GAP), ..self.limits };
                let plan = plan_for(self.lifted, &program, limits, None, 0)?;
                if let Some(plan) = plan.filter(|plan| best.is_none_or(|best| plan.objective > best)) {
                    // Step 4: its prices come next, and it is taken to be about the optimum.
                    if let Some(point) = self.prices(&program, &plan.point)? {
                        predicted_bound = plan.objective;
                        method.trial = Trial { point, predicted_gain: -method.centre_value - predicted_bound };
                    }
                    found.best = Some(plan);
                }
            }
            let best = found.best.as_ref().map(|best| best.objective);
            observer(Progress { best, bound: found.bound, ..found.progress });
            if has_converged {
                break;
            }
        }
        Ok(())
    }

    /// The prices at about the optimum of a node. Each stretch pays for its part in the slope of a common face.
    fn prices(&self, node: &LinearProgram, point: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        let Some(step) = prices_at(self.lifted, node, point, self.limits.deadline)? else { return Ok(None) };
        let (faces, heights) = (&self.lifted.scaled.faces, self.lifted.heights(point));
        let price = |coupling: &Coupling| match *coupling {
            Coupling::Row(row) => Ok(step.row_prices[row]),
            Coupling::Face { face, stretch } => {
                Ok(step.price * self.parts.stretches[stretch].mirror.tangent(faces, heights.clone())?.slopes[face])
            }
            Coupling::Risk => Ok(step.price),
        };
        self.parts.couplings.iter().map(price).collect::<Result<_, _>>().map(Some)
    }

    fn empty_model(&self, first_prices: &[f64]) -> DisaggregateModel<'_> {
        // The last price is that of the risk, which has another unit.
        let others = &first_prices[..first_prices.len() - 1];
        let typical = others.iter().map(|price| price.abs()).sum::<f64>() / others.len().max(1) as f64;
        let Stretches { coupled, stretches, unassigned, .. } = &self.parts;
        DisaggregateModel::new(coupled, unassigned, stretches.len(), first_prices, typical)
    }

    /// D at these prices, overstated by at most `gap`. `None` if a stretch has no solution.
    fn evaluate(&self, prices: &[f64], gap: f64, known: &mut [Option<Known>]) -> Result<Option<Evaluation>, Error> {
        let Stretches { coupled, stretches, unassigned, .. } = &self.parts;
        let Relaxed { constant, reduced_gains } =
            Relaxed::new(coupled, coupled.rows.iter().zip(prices.iter().copied()), unassigned);
        let solve = |index: usize| {
            self.solve_stretch(index, &reduced_gains, gap / stretches.len() as f64, known[index].clone())
        };
        let terms: Vec<_> =
            (0..stretches.len()).into_par_iter().with_max_len(1).map(solve).collect::<Result<_, Error>>()?;
        let mut dual = Evaluation { bound: constant, columns: Vec::new() };
        for (index, (term, stretch)) in terms.into_iter().zip(stretches).enumerate() {
            let Some((bound, best)) = term else { return Ok(None) };
            let values = stretch.variables.iter().copied().zip(best.plan.point.iter().copied());
            dual.columns.push(Column {
                subproblem: index,
                values: values.chain([(stretch.risk_variable, best.share)]).collect(),
            });
            dual.bound += bound;
            known[index] = Some(best);
        }
        Ok(Some(dual))
    }

    /// A bound on its term of D, and its best solution.
    fn solve_stretch(
        &self,
        index: usize,
        reduced_gains: &[f64],
        gap: f64,
        known: Option<Known>,
    ) -> Result<Option<(f64, Known)>, Error> {
        let stretch = &self.parts.stretches[index];
        // The stretch's objective is in units of risk.
        let price = -reduced_gains[stretch.risk_variable];
        if price <= LEAST_RISK_PRICE || self.limits.expired() {
            return Ok(None);
        }
        let mut linear = stretch.scaled.linear.clone();
        for (variable, &j) in linear.variables.iter_mut().zip(&stretch.variables) {
            variable.gain = reduced_gains[j] / price;
        }
        let lifted = Lifted {
            mirror: Some(&stretch.mirror),
            ..Lifted::new(&stretch.scaled, &linear, Goal::PricedRisk, self.lifted.max_risk)
        };
        let limits = Limits { relative_gap: 0.0, absolute_gap: gap / price, ..self.limits };
        let repriced =
            |Known { plan, share }: Known| Incumbent { objective: linear.objective(&plan.point) - share, ..plan };
        let best = known.map(repriced);
        let mut separator =
            Newton::new(&lifted, 0, limits.deadline).starting_at(best.as_ref().map(|best| best.point.clone()));
        let found = search(&lifted.program, &mut separator, limits, Start { best, ..Start::default() }, &mut |_| {})?;
        let known =
            |plan: Incumbent<Probability>| Known { share: linear.objective(&plan.point) - plan.objective, plan };
        Ok(found.best.map(|plan| (found.bound * price, known(plan))))
    }

    /// For each stretch, the integer values whose columns have the most weight together.
    fn heaviest_pattern(&self, model: &DisaggregateModel<'_>, weights: &[f64]) -> Pattern {
        let pattern_of = |column: usize| {
            let integers =
                model.columns[column].values.iter().filter(|(j, _)| self.parts.coupled.variables[*j].integer);
            integers.map(|&(j, value)| (j, value.round()))
        };
        let heaviest_column = |stretch: usize| {
            let support = |column: usize| {
                let alike = model.columns_of(stretch).filter(|&other| pattern_of(other).eq(pattern_of(column)));
                alike.map(|other| weights[other]).sum::<f64>()
            };
            model.columns_of(stretch).max_by(|&a, &b| support(a).total_cmp(&support(b)))
        };
        (0..self.parts.stretches.len()).filter_map(heaviest_column).flat_map(pattern_of).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gaussian::scaled::Scaled;
    use crate::{Affine, ChanceProgram, Gaussian, LinearProgram, Settings, Status};
    use rand::{RngExt, SeedableRng};

    /// Reserves with a fixed cost in each period, drawn from one store.
    fn reserves(seed: u64, rho: f64) -> ChanceProgram {
        const N: usize = 26;
        let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
        let mut linear = LinearProgram::default();
        linear.constant = 50.0;
        for i in 0..N {
            let size = linear.add_variable(-random.random_range(0.5..2.0), 0.0..=3.0);
            let on = linear.add_integer(-random.random_range(0.0..1.0), 0.0..=1.0);
            let used = linear.add_variable(0.0, 0.0..=2.0 + 0.3 * i as f64);
            linear.add_row([(size, 1.0), (on, -3.0)], f64::NEG_INFINITY..=0.0);
            linear.add_row([(size, 1.0), (used, -1.0)].into_iter().chain((i > 0).then(|| (used - 3, 1.0))), 0.0..=0.0);
        }
        let rows: Vec<Vec<f64>> = (0..N).map(|i| (0..N).map(|j| rho.powi(i.abs_diff(j) as i32)).collect()).collect();
        let mut program = ChanceProgram::new(linear, Gaussian::new(&[0.0; N], &rows).unwrap()).unwrap();
        for i in 0..N {
            program.set_upper(i, Affine::new(random.random_range(1.8..3.4), [(3 * i, 1.0)])).unwrap();
            if seed % 2 == 1 {
                program.set_lower(i, Affine::new(-4.2, [(3 * i, 0.5)])).unwrap();
            }
        }
        program
    }

    #[test]
    fn the_bound_is_above_the_optimum_of_one_tree_and_near_it() {
        for (seed, rho) in (0..6).zip([0.0, 0.5, -0.4].into_iter().cycle()) {
            let program = reserves(seed, rho);
            let scaled = Scaled::new(&program, None);
            let lifted = Lifted::new(&scaled, &scaled.linear, Goal::Objective, -0.9f64.ln());
            let settings = Settings::default();
            let limits = settings.limits().unwrap();
            let run = |start| {
                search(&lifted.program, &mut Newton::new(&lifted, 0, limits.deadline), limits, start, &mut |_| {})
                    .unwrap()
            };
            let (whole, mut found) =
                (run(Start::default()), run(Start { extent: crate::tree::Extent::Root, ..Start::default() }));
            assert_eq!(whole.status, Status::Optimal);
            let (optimum, root_bound) = (whole.best.unwrap().objective, found.bound);

            let crate::tree::OpenRoot { relaxed, fractional } = found.root.take().unwrap();
            let parts = Stretches::find(&lifted, &fractional).unwrap().unwrap();
            Decomposition::new(&lifted, parts, limits).improve(&mut found, &relaxed, &mut |_| {}).unwrap();
            assert!(
                found.bound >= optimum && found.bound - optimum < 0.2 * (root_bound - optimum),
                "{seed}: {optimum} {} {root_bound}",
                found.bound
            );
            assert!(found.best.unwrap().objective <= whole.bound + 1e-9);
        }
    }
}
