//! Measures the sizes of water, energy and money in a valley, so that its units do not matter.
//!
//! Each scenario is taken alone. Its profit is at least that of selling the least energy at every
//! node, and at most that of selling what all the water at hand would give at every node.

use super::case::Plant;
use super::interval::Interval;
use super::problem::{Problem, Scales};
use super::ranges::Ranges;
use super::subtree::Subtree;

/// The unit of money is this share of the upper bound, which uses the same water in every period.
const MONEY_SHARE: f64 = 0.5;
/// Upper bounds on the profit are raised by this share of the unit of money, so that they never bind.
const PROFIT_HEADROOM: f64 = 0.01;
/// A release below this share of the level is left over from a subtraction.
const ROUNDING: f64 = 1e-12;

pub(super) fn measure(problem: &Problem) -> Scales {
    let mut water = vec![0.0; problem.case.plants.len()];
    let (mut energy, mut least_profit) = (0.0, 0.0);
    let mut most_profit = vec![f64::INFINITY; problem.case.nodes.len()];
    for &leaf in &problem.leaves {
        let path = Subtree::new(problem, &[leaf]);
        let ranges = Ranges::new(&path);
        let mut profit = Interval::point(0.0);
        for (position, &node) in path.nodes.iter().enumerate() {
            for (size, release) in water.iter_mut().zip(&ranges.release[position]) {
                *size = release.upper.max(*size);
            }
            let (market, most_energy) = (&problem.markets[node], ranges.most_energy(&path, position));
            energy = most_energy.min(market.most()).max(energy);
            profit.lower += market.sell(0.0).revenue;
            profit.upper += market.sell(most_energy).revenue;
        }
        least_profit = profit.lower.min(least_profit);
        most_profit[leaf] = profit.upper;
    }

    // A few rich scenarios must not set the scale of the quantile.
    let bounds = || problem.leaves.iter().map(|&leaf| most_profit[leaf]);
    let (at_quantile, highest) = (problem.quantile(bounds(), problem.case.risk).abs(), bounds().fold(0.0, f64::max));
    let money = or_one(MONEY_SHARE * if at_quantile > 0.0 { at_quantile } else { highest.max(-least_profit) });
    let headroom = PROFIT_HEADROOM * money;
    Scales {
        water: water.into_iter().zip(&problem.case.plants).map(water_scale).collect(),
        energy: or_one(energy),
        money,
        profit: Interval::new(least_profit - money, highest + headroom),
        most_profit: most_profit.into_iter().map(|bound| bound + headroom).collect(),
    }
}

/// The most that a plant can release, unless that is nothing.
fn water_scale((release, plant): (f64, &Plant)) -> f64 {
    let level = plant.initial.abs().max(plant.final_min.abs());
    or_one(if release > ROUNDING * level { release } else { level })
}

fn or_one(size: f64) -> f64 {
    if size > 0.0 { size } else { 1.0 }
}
