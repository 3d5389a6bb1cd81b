//! The policies met on the way to the best multipliers, as starting points for the repair.
//!
//! At the minimum of the dual, many states can be indifferent between two releases, so that one best
//! policy exceeds a constraint and another falls short of it. Their average need not be a best policy, as
//! the problem is not convex. But one that takes some states from each is, and with just enough states
//! from the second it comes close to the constraint.

use super::dual::DualPoint;
use super::forward::Transitions;
use super::lattice::Lattice;
use super::totals::{Releases, Total, entries, entries_mut, first_release};
use crate::time::Overtime;

/// How much a policy's dual value counts against it, beside its distance from the constraints. It is
/// large, since a policy from poor multipliers can lie near the constraints by chance.
const VALUE_WEIGHT: f64 = 30.0;

/// A policy, and a score of which less is better.
struct Trial {
    score: f64,
    releases: Releases,
}

/// The policies of least dual value on each side of one constraint.
#[derive(Default)]
struct Bracket {
    exceeding: Option<Trial>,
    short: Option<Trial>,
}

#[derive(Default)]
pub(super) struct Trials {
    /// The best compromise between dual value and distance from the constraints.
    nearest: Option<Trial>,
    probability: Bracket,
    release: Bracket,
}

impl Trials {
    /// Keeps a policy where it is the best so far. Unless the chance constraint `is_binding`, an excess
    /// of probability is no distance from it.
    pub fn consider(&mut self, point: DualPoint, is_binding: bool) {
        let DualPoint { scaled_value, shortfall, releases, .. } = point;
        keep_least(self.probability.side(shortfall.probability), scaled_value, &releases);
        keep_least(self.release.side(shortfall.release), scaled_value, &releases);
        let probability_distance =
            if is_binding { shortfall.probability.abs() } else { shortfall.probability.max(0.0) };
        let distance = shortfall.release.abs() + probability_distance;
        keep_least(&mut self.nearest, distance + VALUE_WEIGHT * scaled_value, &releases);
    }

    /// A first release between those of a bracket, if they are further than `least_distance` apart.
    pub fn split(&self, least_distance: f64) -> Option<f64> {
        [&self.release, &self.probability].into_iter().find_map(|bracket| {
            let [one, other] = bracket.ends()?.map(first_release);
            ((one - other).abs() > least_distance).then_some(0.5 * (one + other))
        })
    }

    /// The nearest policy, and then two mixtures for each constraint, which are made only on demand.
    pub fn candidates<'a>(
        &'a self,
        lattice: &'a Lattice,
        probability: f64,
        time: &'a Overtime<'a>,
    ) -> impl Iterator<Item = Releases> + 'a {
        let constraints = [
            (&self.probability, Total::Probability, probability),
            (&self.release, Total::Release, lattice.case.total_inflow()),
        ];
        let mixtures = constraints
            .into_iter()
            .filter_map(move |(bracket, total, target)| bracket.mixtures(lattice, total, target, time));
        self.nearest.iter().map(|trial| trial.releases.clone()).chain(mixtures.flatten())
    }
}

impl Bracket {
    fn side(&mut self, shortfall: f64) -> &mut Option<Trial> {
        if shortfall > 0.0 { &mut self.short } else { &mut self.exceeding }
    }

    fn ends(&self) -> Option<[&Releases; 2]> {
        Some([&self.exceeding.as_ref()?.releases, &self.short.as_ref()?.releases])
    }

    /// Two mixtures that differ in one state and have `total` on either side of `target`, by bisection
    /// on the number of states that follow the short policy.
    fn mixtures(&self, lattice: &Lattice, total: Total, target: f64, time: &Overtime<'_>) -> Option<[Releases; 2]> {
        let [exceeding, short] = self.ends()?;
        let mix = |states: usize| {
            let mut mixed = exceeding.clone();
            entries_mut(&mut mixed).zip(entries(short)).take(states).for_each(|(release, other)| *release = *other);
            mixed
        };
        let (mut few, mut many) = (0, entries(exceeding).count());
        while many - few > 1 {
            let middle = few.midpoint(many);
            if lattice.evaluate(&mix(middle), Transitions::Interpolated, time)?.totals[total] < target {
                many = middle;
            } else {
                few = middle;
            }
        }
        Some([few, many].map(mix))
    }
}

fn keep_least(kept: &mut Option<Trial>, score: f64, releases: &Releases) {
    if kept.as_ref().is_none_or(|kept| score < kept.score) {
        *kept = Some(Trial { score, releases: releases.clone() });
    }
}
