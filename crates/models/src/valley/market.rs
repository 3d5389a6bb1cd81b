//! What energy earns at one node.

use super::{Node, Price};

/// A dearer step begins this share above the end of the one before it.
const JUST_ABOVE: f64 = 1e-7;

/// Selling e within a step earns (price + slope × e) × e.
#[derive(Debug, Clone)]
pub(super) struct Market {
    /// In ascending order, cut to the node's limits on energy. Never empty.
    pub steps: Vec<Step>,
    pub slope: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub from: f64,
    pub to: f64,
    pub price: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Sale {
    pub step: usize,
    pub energy: f64,
    pub revenue: f64,
}

/// The slope, and the end and price of each step.
fn curve(price: &Price) -> (f64, Vec<(f64, f64)>) {
    match price {
        &Price::Linear { intercept, slope } => (slope, vec![(f64::INFINITY, intercept)]),
        Price::Steps(steps) => (0.0, steps.clone()),
    }
}

impl Market {
    pub fn of(node: &Node) -> Self {
        let (slope, steps) = curve(&node.price);
        Self::new(node.energy_min, node.energy_max, slope, &steps)
    }

    /// The market with the mean limits and, for each amount, the mean price. Takes weighted nodes.
    pub fn mean(nodes: &[(f64, &Node)]) -> Self {
        let curves: Vec<_> = nodes.iter().map(|(weight, node)| (weight, curve(&node.price))).collect();
        let mut ends: Vec<f64> = curves.iter().flat_map(|(_, own)| own.1.iter().map(|step| step.0)).collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let price = |end: f64| {
            let own = |steps: &[(f64, f64)]| steps[steps.partition_point(|step| step.0 < end).min(steps.len() - 1)].1;
            curves.iter().map(|(weight, curve)| *weight * own(&curve.1)).sum()
        };
        let steps: Vec<(f64, f64)> = ends.into_iter().map(|end| (end, price(end))).collect();
        let mean = |of: &dyn Fn(&Node) -> f64| nodes.iter().map(|(weight, node)| weight * of(node)).sum::<f64>();
        let most = mean(&|node| Self::of(node).most()).min(steps[steps.len() - 1].0);
        Self::new(mean(&|node| node.energy_min).min(most), most, mean(&|node| curve(&node.price).0), &steps)
    }

    fn new(least: f64, most: f64, slope: f64, ends: &[(f64, f64)]) -> Self {
        let step = |(k, &(end, price)): (usize, &(f64, f64))| {
            let (start, before) = k.checked_sub(1).map_or((0.0, price), |k| ends[k]);
            let start = if price > before { (start * (1.0 + JUST_ABOVE)).min(end) } else { start };
            Step { from: start.max(least), to: end.min(most), price }
        };
        let mut steps: Vec<Step> = ends.iter().enumerate().map(step).filter(|step| step.from <= step.to).collect();
        if steps.is_empty() {
            // Both limits lie in the sliver before a dearer step.
            steps.extend(ends.iter().find(|end| end.0 >= least).map(|end| Step {
                from: least,
                to: most,
                price: end.1,
            }));
        }
        Self { steps, slope }
    }

    pub fn least(&self) -> f64 {
        self.steps[0].from
    }

    pub fn most(&self) -> f64 {
        self.steps[self.steps.len() - 1].to
    }

    /// The best sale from this much energy, of which the least amount at least is sold.
    pub fn sell(&self, available: f64) -> Sale {
        let sale = |(step, own): (usize, &Step)| {
            let peak = if own.price > 0.0 { 0.5 * own.price / self.slope.abs() } else { 0.0 };
            let energy = peak.min(available).min(own.to).max(own.from);
            Sale { step, energy, revenue: (own.price + self.slope * energy) * energy }
        };
        let others = self.steps.iter().enumerate().skip(1).filter(|(_, own)| own.from <= available).map(sale);
        others.fold(sale((0, &self.steps[0])), |best, own| if own.revenue > best.revenue { own } else { best })
    }

    /// The corners of the least concave function above price × e, over some steps and up to `most`.
    pub fn envelope(&self, (first, last): (usize, usize), most: f64) -> Vec<(f64, f64)> {
        let most = most.max(self.steps[first].from);
        let mut corners: Vec<(f64, f64)> = Vec::new();
        for step in self.steps[first..=last].iter().filter(|step| step.from <= most) {
            for (x, y) in [step.from, step.to.min(most)].map(|energy| (energy, step.price * energy)) {
                if corners.last().is_some_and(|last| last.0 == x && last.1 >= y) {
                    continue;
                }
                corners.pop_if(|last| last.0 == x);
                while let [.., (x0, y0), (x1, y1)] = corners[..]
                    && (y1 - y0) * (x - x0) <= (y - y0) * (x1 - x0)
                {
                    corners.pop();
                }
                corners.push((x, y));
            }
        }
        corners
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn energy_is_withheld_while_the_next_step_pays_less() {
        let node = Node::new(None, 1.0, Vec::new(), 2.0, 30.0, Price::Steps(vec![(10.0, 6.0), (50.0, 4.0)]));
        let market = Market::of(&node);
        assert_eq!([8.0, 14.0, 16.0, 99.0].map(|energy| market.sell(energy).revenue), [48.0, 60.0, 64.0, 120.0]);
        assert_eq!(market.envelope((0, 1), 20.0), [(2.0, 12.0), (10.0, 60.0), (20.0, 80.0)]);

        let linear = Node { price: Price::Linear { intercept: 8.0, slope: -0.5 }, ..node.clone() };
        assert_eq!(Market::of(&linear).sell(20.0).energy, 8.0);
        assert_eq!(Market::mean(&[(0.5, &node), (0.5, &linear)]).sell(9.0).revenue, 0.5 * (54.0 + 31.5));
    }
}
