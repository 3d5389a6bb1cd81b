//! Ranges of the releases, levels and price steps of a part, as branching narrows them.

use super::ValleyModel;
use super::part::{ByNode, Part};

pub(super) type Range = (f64, f64);

#[derive(Clone)]
pub(super) struct Ranges {
    pub release: ByNode<Range>,
    pub level: ByNode<Range>,
    /// The first and last step at each place.
    pub steps: Vec<(usize, usize)>,
}

/// Sizes that bring the numbers of every program near 1.
#[derive(Debug, Clone, Default)]
pub(super) struct Scales {
    pub water: Vec<f64>,
    pub energy: f64,
    pub money: f64,
    /// No scenario's profit lies outside this.
    pub profit: Range,
    /// The same from above for each leaf; ∞ at other nodes.
    pub most_profit: Vec<f64>,
}

impl Ranges {
    pub fn new(part: &Part<'_>) -> Self {
        let (model, plants) = (part.model, &part.model.case.plants);
        let releases = |&node: &usize| model.useful_releases(node).map(|most| (0.0, most)).collect();
        let levels = |needed: Vec<f64>| {
            needed.into_iter().zip(plants).map(|(least, plant)| (least.min(plant.max), plant.max)).collect()
        };
        let mut ranges = Self {
            release: part.nodes.iter().map(releases).collect(),
            level: part.needed_levels().into_iter().map(levels).collect(),
            steps: part.nodes.iter().map(|&node| (0, model.markets[node].steps.len() - 1)).collect(),
        };
        ranges.propagate(part);
        ranges
    }

    /// Narrows each range by the water balance. None becomes empty: a program finds that out.
    pub fn propagate(&mut self, part: &Part<'_>) {
        let narrow = |range: &mut Range, (lower, upper): Range| {
            range.1 = range.1.min(upper).max(range.0);
            range.0 = range.0.max(lower).min(range.1);
        };
        let places = || 0..part.nodes.len();
        for place in places().chain(places().rev()).chain(places()) {
            for (h, plant) in part.model.case.plants.iter().enumerate() {
                let (inflow, parent) = (part.model.case.nodes[part.nodes[place]].inflow[h], part.parents[place]);
                let mut before =
                    parent.map_or((part.before.levels[h], part.before.levels[h]), |parent| self.level[parent][h]);
                let (mut release, mut level) = (self.release[place][h], self.level[place][h]);
                let lowest = if wants_water(part.model, h) { before.0 + inflow - release.1 } else { f64::NEG_INFINITY };
                narrow(&mut level, (lowest, before.1 + inflow - release.0));
                // Without a spill, what is not kept is released.
                let kept = if wants_water(part.model, h) && level.1 < plant.max { level.1 } else { f64::INFINITY };
                narrow(&mut release, (before.0 + inflow - kept, before.1 + inflow - level.0));
                narrow(&mut before, (level.0 + release.0 - inflow, kept + release.1 - inflow));
                (self.release[place][h], self.level[place][h]) = (release, level);
                parent.into_iter().for_each(|parent| self.level[parent][h] = before);
            }
        }
    }

    /// With room wherever only the water at hand sets a limit, so that the balances alone have its price.
    pub fn widened(mut self, part: &Part<'_>) -> Self {
        let model = part.model;
        for (place, &node) in part.nodes.iter().enumerate() {
            for (h, useful) in model.useful_releases(node).enumerate() {
                let (room, level) = (0.1 * model.scales.water[h], self.level[place][h]);
                self.release[place][h] = (0.0, useful.min(self.release[place][h].1 + room));
                self.level[place][h] =
                    (model.floor(node, h).max(level.0 - room), model.case.plants[h].max.min(level.1 + room));
            }
        }
        self
    }

    /// The least and the most energy from one plant.
    pub fn energy(&self, part: &Part<'_>, place: usize, h: usize) -> Range {
        let (plant, hours) = (&part.model.case.plants[h], part.model.hours(part.nodes[place]));
        let (release, level) = (self.release[place][h], self.level[place][h]);
        let at = |release| [level.0, level.1].map(|level| plant.energy(hours, release, level));
        (
            at(release.0).into_iter().fold(f64::INFINITY, f64::min),
            at(release.1).into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }

    pub fn most_energy(&self, part: &Part<'_>, place: usize) -> f64 {
        (0..self.release[place].len()).map(|h| self.energy(part, place, h).1).sum()
    }
}

/// Whether the head grows with the level and always pays, so that only a full reservoir spills.
pub(super) fn wants_water(model: &ValleyModel, h: usize) -> bool {
    let power = model.case.plants[h].power;
    power.level.is_none() && power.sigma >= 0.0
}

impl Scales {
    pub fn new(model: &ValleyModel) -> Self {
        let or_one = |size: f64| if size > 0.0 { size } else { 1.0 };
        let (mut water, mut energy, mut least) = (vec![0.0; model.case.plants.len()], 0.0, 0.0);
        let mut most_profit = vec![f64::INFINITY; model.case.nodes.len()];
        for &leaf in &model.leaves {
            let part = Part::new(model, &[leaf]);
            let (ranges, mut profit) = (Ranges::new(&part), (0.0, 0.0));
            for (place, &node) in part.nodes.iter().enumerate() {
                water.iter_mut().zip(&ranges.release[place]).for_each(|(size, release)| *size = release.1.max(*size));
                let (market, most) = (&model.markets[node], ranges.most_energy(&part, place));
                energy = most.min(market.most()).max(energy);
                profit = (profit.0 + market.sell(0.0).revenue, profit.1 + market.sell(most).revenue);
            }
            (least, most_profit[leaf]) = (profit.0.min(least), profit.1);
        }
        // A few rich scenarios must not set the scale of the quantile.
        let bounds = || model.leaves.iter().map(|&leaf| most_profit[leaf]);
        let (usual, most) = (model.quantile_among(bounds(), model.case.risk).abs(), bounds().fold(0.0, f64::max));
        let money = or_one(0.5 * if usual > 0.0 { usual } else { most.max(-least) });
        most_profit.iter_mut().for_each(|own| *own += 0.01 * money);
        let water = water.into_iter().map(or_one).collect();
        Self { water, energy: or_one(energy), money, profit: (least - money, most + 0.01 * money), most_profit }
    }
}
