//! The Lagrangian dual of problem (7) of Andrieu et al. (2010). The paper does not use it.
//!
//! ```text
//! D(λ, ν) = max over policies of  profit + λ (probability − p) + ν (release − total inflow)
//! ```
//!
//! The maximum is a dynamic program, [`super::backward`]. For any λ ≥ 0 and any ν it bounds the profit.
//! D is convex, and the excess of the two constraints at the best policy is a subgradient. When the
//! probability is maximised, it takes the place of the profit, and p is 0.

use super::backward::{BestPolicy, ReleaseRange};
use super::forward::Transitions;
use super::lattice::Lattice;
use super::totals::{Releases, Total, Totals};
use super::{Prices, Reservoir};
use crate::ModelError;
use crate::time::Overtime;
use cutgen::bundle::Bundle;

/// The first guess when the profit is maximised: the probability is worth a part of the profit, and
/// water most of what it earns from a full reservoir.
const FIRST_PROBABILITY_PRICE: f64 = 0.3;
const FIRST_WATER_PRICE: f64 = 0.7;
/// The first step of the bundle method, a little shorter than those multipliers are large.
const FIRST_STEP: f64 = 0.2;
/// A scaled multiplier or value below this is taken for 0.
const SCALED_ZERO: f64 = 1e-6;

/// D for one goal, in a scale in which values and multipliers are near 1.
pub(super) struct Dual<'a> {
    lattice: &'a Lattice,
    goal: Total,
    /// The p of the formula.
    pub required_probability: f64,
    /// The scales of the water and of the objective.
    volume: f64,
    value_scale: f64,
    /// The greatest size of the worth of a release.
    greatest_worth: f64,
}

/// λ and ν in the scale of a [`Dual`].
#[derive(Clone, Copy)]
pub(super) struct Multipliers {
    probability: f64,
    release: f64,
}

/// By how much a policy falls short of each constraint, in that scale. An excess is negative.
#[derive(Clone, Copy)]
pub(super) struct Shortfall {
    pub probability: f64,
    pub release: f64,
}

/// D at some multipliers, and the policy that attains it.
pub(super) struct DualPoint {
    pub multipliers: Multipliers,
    /// In the units of the goal.
    pub value: f64,
    pub scaled_value: f64,
    pub shortfall: Shortfall,
    pub releases: Releases,
}

impl<'a> Dual<'a> {
    pub fn new(lattice: &'a Lattice, goal: Total) -> Self {
        let case = &lattice.case;
        let Reservoir { min, max, initial } = case.reservoir;
        let volume = case.total_inflow().abs().max(lattice.inflow_scale());
        let greatest_worth =
            [min, max, initial].iter().fold(f64::MIN_POSITIVE, |most, &level| most.max(case.worth(level).abs()));
        let (required_probability, value_scale) =
            if goal == Total::Profit { (case.probability, greatest_worth * volume) } else { (0.0, 1.0) };
        Self { lattice, goal, required_probability, volume, value_scale, greatest_worth }
    }

    /// A bundle method for the maximum of −D, which starts at `prices` or else at a guess.
    pub fn bundle(&self, prices: Option<Prices>) -> Result<Bundle, ModelError> {
        let case = &self.lattice.case;
        let start = match prices {
            Some(prices) => vec![prices.probability / self.value_scale, -prices.water * self.volume / self.value_scale],
            None if self.goal == Total::Profit => {
                vec![FIRST_PROBABILITY_PRICE, -FIRST_WATER_PRICE * case.worth(case.reservoir.max) / self.greatest_worth]
            }
            None => vec![0.0, 0.0],
        };
        Ok(Bundle::new(start, vec![0.0, f64::NEG_INFINITY], FIRST_STEP)?)
    }

    /// D where the bundle method asks for it, over the policies whose first release is in `first_range`.
    pub fn evaluate(&self, bundle: &Bundle, first_range: ReleaseRange, time: &Overtime<'_>) -> Option<DualPoint> {
        let multipliers = Multipliers { probability: bundle.point()[0], release: bundle.point()[1] };
        let prices = self.prices(multipliers);
        let mut weights = Totals { profit: 0.0, probability: prices.probability, release: -prices.water };
        weights[self.goal] += 1.0;
        let BestPolicy { releases, bound } = self.lattice.best_policy(weights, first_range, time)?;

        let total_inflow = self.lattice.case.total_inflow();
        let right_hand_sides =
            multipliers.probability * self.required_probability + multipliers.release * total_inflow / self.volume;
        let value = bound - self.value_scale * right_hand_sides;
        let totals = self.lattice.evaluate(&releases, Transitions::Interpolated, time)?.totals;
        let shortfall = Shortfall {
            probability: self.required_probability - totals.probability,
            release: (total_inflow - totals.release) / self.volume,
        };
        Some(DualPoint { multipliers, value, scaled_value: value / self.value_scale, shortfall, releases })
    }

    /// The multipliers in the case's units. The price of water is −ν.
    pub fn prices(&self, multipliers: Multipliers) -> Prices {
        Prices {
            probability: multipliers.probability * self.value_scale,
            water: -multipliers.release * self.value_scale / self.volume,
        }
    }

    /// Whether the chance constraint has a price, so that a best policy meets it with equality.
    pub fn is_binding(&self, multipliers: Multipliers) -> bool {
        self.goal == Total::Profit && multipliers.probability > SCALED_ZERO
    }

    /// Whether a bound is below what any policy that meets the constraints would reach.
    pub fn proves_infeasible(&self, bound: f64) -> bool {
        let least_objective = if self.goal == Total::Profit { -self.value_scale } else { 0.0 };
        bound < least_objective - SCALED_ZERO * self.value_scale
    }
}

impl DualPoint {
    /// Hands this value and subgradient to the bundle method. Gives the scaled gain that it expects.
    pub fn update(&self, bundle: &mut Bundle) -> Result<f64, ModelError> {
        Ok(bundle.update(-self.scaled_value, vec![self.shortfall.probability, self.shortfall.release])?)
    }
}
