//! The static plan: problem (7) of Andrieu et al. (2010) with one release for each stage, whatever
//! the level. Their section 6 sets it against the dynamic policy.
//!
//! A local optimum is found by proximal linear steps in a trust region of radius r. With the
//! gradients g of the totals, the step r d solves
//!
//! ```text
//! maximise    κ g_profit · d / ‖g_profit‖∞ − ½ ‖d‖²
//! subject to  probability + r g_probability · d ≥ p
//!             g_release · d = 0
//!             0 ≤ x + r d ≤ release_max,   ‖d‖∞ ≤ 1
//! ```
//!
//! and is then repaired, so that every iterate meets both constraints.

use super::forward::{Transitions, conditional_mean};
use super::lattice::Lattice;
use super::repair::Repair;
use super::totals::{FeasiblePolicy, Releases, Table, Total};
use crate::ModelError;
use crate::time::Overtime;
use cutgen::Countdown;
use mvn_prob::standard::cdf;
use solvers::{Affine, LinearProgram, VariableId, maximise_quadratic};

/// A limit on the work, in case no step's promise falls to [`LEAST_GAIN`].
const MAX_STEPS: usize = 60;
/// The κ of the formula. Above 1, so that a steep direction goes to the edge of the region.
const PROFIT_WEIGHT: f64 = 10.0;
/// A step that promises less than this share of the profit is not worth a repair.
const LEAST_GAIN: f64 = 1e-7;
/// A step is taken if it gains this share of what it promised. Otherwise the radius shrinks.
const SUFFICIENT_GAIN: f64 = 0.1;
const RADIUS_SHRINKAGE: f64 = 0.4;

/// A solution of the quadratic program.
struct Step {
    /// The releases that it leads to.
    amounts: Vec<f64>,
    promised_gain: f64,
}

/// Whether the level spreads too far at some stage for any fixed releases, even if rounding to the
/// cells always helped. The level then has the variance of the summed inflow, and at best its mean
/// is midway between the limits.
pub(super) fn is_infeasible(lattice: &Lattice, covariance: &[Vec<f64>]) -> bool {
    let case = &lattice.case;
    let mut variance = 0.0;
    covariance.iter().enumerate().any(|(t, row)| {
        variance += row[t] + 2.0 * row[..t].iter().sum::<f64>();
        let width = case.reservoir.max - case.reservoir.min + t as f64 * lattice.grid.cell_width();
        1.0 - 2.0 * cdf(-0.5 * width / variance.sqrt()) < case.probability
    })
}

/// A locally best static plan, or `None` if no start could be repaired.
pub(super) fn maximise(lattice: &Lattice, deadline: Countdown<'_>) -> Result<Option<FeasiblePolicy>, ModelError> {
    let (case, time) = (&lattice.case, &Overtime::after(deadline));
    let repair = Repair { is_static: true, ..Repair::new(lattice, case.probability, time) };
    let repaired = |amounts: &[f64]| repair.apply(as_policy(lattice, amounts));

    // 1. Start by steering for the middle of the reservoir, or else by keeping the first level.
    let mut to_middle = case.inflow.mean.clone();
    to_middle[0] += case.reservoir.initial - 0.5 * (case.reservoir.min + case.reservoir.max);
    let Some(mut best) = repaired(&to_middle).or_else(|| repaired(&case.inflow.mean)) else { return Ok(None) };

    let mut radius = lattice.inflow_scale();
    for _ in 0..MAX_STEPS {
        // 2. Solve the quadratic program.
        let Some(step) = proximal_step(lattice, &best, radius, time)? else { break };
        if step.promised_gain <= LEAST_GAIN * best.totals.profit.abs() || deadline.expired() {
            break;
        }
        // 3. Repair the step, and take it or shrink the region.
        match repaired(&step.amounts) {
            Some(next) if next.totals.profit > best.totals.profit + SUFFICIENT_GAIN * step.promised_gain => best = next,
            _ => radius *= RADIUS_SHRINKAGE,
        }
    }
    Ok(Some(best))
}

/// The policy that releases a stage's amount in each of its states.
fn as_policy(lattice: &Lattice, amounts: &[f64]) -> Releases {
    let stages = lattice.stages.iter().zip(amounts);
    stages
        .map(|(stage, &amount)| vec![vec![lattice.case.clamp_release(amount); stage.levels.len()]; stage.means.len()])
        .collect()
}

/// The derivative of a total in the release of each stage.
fn gradient(
    lattice: &Lattice,
    releases: &Releases,
    masses: &[Table],
    total: Total,
    time: &Overtime<'_>,
) -> Option<Vec<f64>> {
    let of_stage =
        |(slopes, masses): (&Table, &Table)| conditional_mean(slopes, masses) * masses.iter().flatten().sum::<f64>();
    Some(lattice.slopes(releases, total, time)?.iter().zip(masses).map(of_stage).collect())
}

fn proximal_step(
    lattice: &Lattice,
    from: &FeasiblePolicy,
    radius: f64,
    time: &Overtime<'_>,
) -> Result<Option<Step>, ModelError> {
    let case = &lattice.case;
    let amounts: Vec<f64> = from.releases.iter().map(|stage| stage[0][0]).collect();
    let Some(evaluation) = lattice.evaluate(&from.releases, Transitions::Interpolated, time) else { return Ok(None) };
    let slopes = [Total::Profit, Total::Probability, Total::Release]
        .map(|total| gradient(lattice, &from.releases, &evaluation.masses, total, time));
    let [Some(profit_slopes), Some(probability_slopes), Some(release_slopes)] = slopes else { return Ok(None) };

    let mut program = LinearProgram::default();
    let steepest = profit_slopes.iter().fold(f64::MIN_POSITIVE, |most, slope| most.max(slope.abs()));
    let add_direction = |(slope, amount): (&f64, &f64)| {
        let range = (-amount / radius).max(-1.0)..=((case.release_max - amount) / radius).min(1.0);
        program.continuous(PROFIT_WEIGHT * slope / steepest, range)
    };
    let direction: Vec<VariableId> = profit_slopes.iter().zip(&amounts).map(add_direction).collect();
    let change = |slopes: &[f64]| slopes.iter().zip(&direction).map(|(&slope, &d)| slope * d).sum::<Affine>();
    // The scale frees the row of the unit of water.
    let scale = lattice.inflow_scale();
    let least_change = (case.probability - from.totals.probability) * scale / radius;
    program.constrain(scale * change(&probability_slopes), least_change..=f64::INFINITY);
    program.constrain(change(&release_slopes), 0.0..=0.0);
    let identity: Vec<_> = direction.iter().map(|d| (d.index(), d.index(), 1.0)).collect();

    let Some(solution) = maximise_quadratic(&program, &identity).map_err(cutgen::Error::from)? else { return Ok(None) };
    let solved = || direction.iter().map(|&d| solution.values[d]);
    Ok(Some(Step {
        amounts: solved().zip(&amounts).map(|(d, amount)| amount + radius * d).collect(),
        promised_gain: solved().zip(&profit_slopes).map(|(d, slope)| d * slope * radius).sum(),
    }))
}
