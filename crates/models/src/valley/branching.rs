//! Where to split the ranges of a relaxation: where it overstates the worst profit most.
//!
//! ```text
//! price steps:     weight × (revenue in the relaxation − true revenue of its sale)
//! variable head:   weight × (energy in the relaxation − true energy of its release) × price
//! ```
//!
//! The weight of a node is the sum of the multipliers of the scenarios through it.

use super::market::StepRange;
use super::ranges::Ranges;
use super::subproblem::Solution;
use super::subtree::Subtree;

/// Added to the multiplier of a scenario whose true profit is below the bound. It may have none in
/// the relaxation, and still be the worst.
const WEIGHT_BELOW_BOUND: f64 = 0.01;
/// A weighted error up to this share of the unit of money is rounding, and no reason to branch.
const LEAST_ERROR: f64 = 1e-10;
/// Energy counts at no less than this share of the usual price, since it is needed for the least
/// sale even where it earns nothing.
const LEAST_PRICE: f64 = 0.1;
/// A range is split at a weighted mean of the relaxation's value and of its two ends. A split at
/// the value would remove the error there, but might leave one half as wide as the whole.
const WEIGHT_OF_VALUE: f64 = 0.7;
const WEIGHT_OF_EACH_END: f64 = 0.15;

#[derive(Clone, Copy)]
enum Choice {
    Steps { position: usize },
    Head { position: usize, plant: usize },
}

/// Two ranges that together hold every plan of `ranges`, or `None` if `relaxed` has no error.
pub(super) fn split(subtree: &Subtree<'_>, ranges: &Ranges, relaxed: &Solution, bound: f64) -> Option<[Ranges; 2]> {
    let choice = largest_error(subtree, ranges, relaxed, &node_weights(subtree, relaxed, bound))?;
    let (mut low, mut high) = (ranges.clone(), ranges.clone());
    match choice {
        Choice::Steps { position } => {
            let StepRange { first, last } = ranges.steps[position];
            let steps = &subtree.problem.markets[subtree.nodes[position]].steps;
            let step = steps.partition_point(|step| step.to < relaxed.sales[position].energy).clamp(first + 1, last);
            low.steps[position].last = step - 1;
            high.steps[position].first = step;
        }
        Choice::Head { position, plant } => {
            // Both are amounts of water, so their widths can be compared.
            let is_level_wider = ranges.level[position][plant].width() >= ranges.release[position][plant].width();
            let (low, high, values) = if is_level_wider {
                (&mut low.level, &mut high.level, &relaxed.level)
            } else {
                (&mut low.release, &mut high.release, &relaxed.release)
            };
            let range = low[position][plant];
            let at = WEIGHT_OF_VALUE * values[position][plant] + WEIGHT_OF_EACH_END * (range.lower + range.upper);
            low[position][plant].upper = at;
            high[position][plant].lower = at;
        }
    }
    Some([low, high])
}

fn node_weights(subtree: &Subtree<'_>, relaxed: &Solution, bound: f64) -> Vec<f64> {
    let states = subtree.replay(&relaxed.release);
    let mut weights = vec![0.0; subtree.nodes.len()];
    for (&end, multiplier) in subtree.ends.iter().zip(&relaxed.multipliers) {
        let weight = multiplier + if states[end].profit() < bound { WEIGHT_BELOW_BOUND } else { 0.0 };
        subtree.path(end).for_each(|position| weights[position] += weight);
    }
    weights
}

fn largest_error(subtree: &Subtree<'_>, ranges: &Ranges, relaxed: &Solution, weights: &[f64]) -> Option<Choice> {
    let (problem, scales) = (subtree.problem, &subtree.problem.scales);
    let (mut largest, mut best) = (LEAST_ERROR * scales.money, None);
    for (position, &node) in subtree.nodes.iter().enumerate() {
        let mut consider = |error: f64, choice: Choice| {
            if weights[position] * error > largest {
                (largest, best) = (weights[position] * error, Some(choice));
            }
        };
        let (sale, market) = (relaxed.sales[position], &problem.markets[node]);
        if ranges.steps[position].first < ranges.steps[position].last {
            consider(sale.revenue - market.sell(sale.energy).revenue, Choice::Steps { position });
        }
        let price = market.steps[0].price.abs().max(LEAST_PRICE * scales.money / scales.energy);
        for (plant, data) in problem.case.plants.iter().enumerate().filter(|(_, data)| data.has_variable_head()) {
            let (release, level) = (relaxed.release[position][plant], relaxed.level[position][plant]);
            let true_energy = data.energy(problem.hours(node), problem.turbined(node, plant, release), level);
            consider((relaxed.energy[position][plant] - true_energy) * price, Choice::Head { position, plant });
        }
    }
    best
}
