//! What energy earns at one node: section 3.3.2 of Lodi et al. (2016).
//!
//! ```text
//! revenue(e) = (π_0 + π_1 e) e                          a linear price, (10)
//! revenue(e) = π_k e   for m_k−1 < e ≤ m_k              price steps, (11)
//! d ≤ e ≤ m                                             (5f)
//! ```
//!
//! Both are held as steps with a common slope. The paper has two falling steps; here there may be
//! any number, and they may rise.

use super::case::{Node, Price};

/// The end of a step belongs to it. So a dearer step begins this share above that end.
const JUST_ABOVE: f64 = 1e-7;

/// Selling e within a step earns (price + slope × e) × e.
#[derive(Debug, Clone)]
pub(super) struct Market {
    /// In ascending order, cut to the node's limits on energy. Never empty.
    pub steps: Vec<Step>,
    pub slope: f64,
}

/// The amounts of energy that sell at one price.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub from: f64,
    pub to: f64,
    pub price: f64,
}

/// Neighbouring steps of a market, by their indices. Both are included.
#[derive(Debug, Clone, Copy)]
pub(super) struct StepRange {
    pub first: usize,
    pub last: usize,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sale {
    pub step: usize,
    pub energy: f64,
    pub revenue: f64,
}

/// A point of revenue against energy.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Breakpoint {
    pub energy: f64,
    pub revenue: f64,
}

/// A price before it is cut to the limits on energy.
struct PriceCurve {
    /// Each begins where the one before it ends, and the first at 0.
    steps: Vec<CurveStep>,
    slope: f64,
}

#[derive(Clone, Copy)]
struct CurveStep {
    up_to: f64,
    price: f64,
}

impl StepRange {
    pub fn only(step: usize) -> Self {
        Self { first: step, last: step }
    }
}

impl PriceCurve {
    fn of(price: &Price) -> Self {
        match price {
            &Price::Linear { intercept, slope } => {
                Self { steps: vec![CurveStep { up_to: f64::INFINITY, price: intercept }], slope }
            }
            Price::Steps(steps) => {
                Self { steps: steps.iter().map(|&(up_to, price)| CurveStep { up_to, price }).collect(), slope: 0.0 }
            }
        }
    }

    /// The price of the step with this amount, or of the last one if it is beyond all.
    fn step_price(&self, energy: f64) -> f64 {
        self.steps[self.steps.partition_point(|step| step.up_to < energy).min(self.steps.len() - 1)].price
    }
}

impl Market {
    pub fn of(node: &Node) -> Self {
        Self::new(node.energy_min, node.energy_max, &PriceCurve::of(&node.price))
    }

    /// The market with the mean limits and, for each amount, the mean price. Takes each node with
    /// its probability.
    pub fn mean(nodes: &[(f64, &Node)]) -> Self {
        let curves: Vec<PriceCurve> = nodes.iter().map(|(_, node)| PriceCurve::of(&node.price)).collect();
        let mean_of_nodes = |of: fn(&Node) -> f64| nodes.iter().map(|(weight, node)| weight * of(node)).sum::<f64>();
        let mean_of_curves = |of: &dyn Fn(&PriceCurve) -> f64| {
            nodes.iter().zip(&curves).map(|((weight, _), curve)| weight * of(curve)).sum::<f64>()
        };

        let mut ends: Vec<f64> = curves.iter().flat_map(|curve| &curve.steps).map(|step| step.up_to).collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let step = |&up_to: &f64| CurveStep { up_to, price: mean_of_curves(&|curve| curve.step_price(up_to)) };
        let curve = PriceCurve { steps: ends.iter().map(step).collect(), slope: mean_of_curves(&|curve| curve.slope) };

        let most = mean_of_nodes(|node| Self::of(node).most()).min(ends[ends.len() - 1]);
        Self::new(mean_of_nodes(|node| node.energy_min).min(most), most, &curve)
    }

    fn new(least: f64, most: f64, curve: &PriceCurve) -> Self {
        let mut steps = Vec::with_capacity(curve.steps.len());
        let mut before = CurveStep { up_to: 0.0, price: f64::INFINITY };
        for &step in &curve.steps {
            let is_dearer = step.price > before.price;
            let start = if is_dearer { (before.up_to * (1.0 + JUST_ABOVE)).min(step.up_to) } else { before.up_to };
            let (from, to) = (start.max(least), step.up_to.min(most));
            if from <= to {
                steps.push(Step { from, to, price: step.price });
            }
            before = step;
        }
        if steps.is_empty() {
            // Both limits lie between the end of a step and the start of a dearer one.
            let dearer = curve.steps.iter().find(|step| step.up_to >= least);
            steps.extend(dearer.map(|step| Step { from: least, to: most, price: step.price }));
        }
        Self { steps, slope: curve.slope }
    }

    /// The least energy that must be sold.
    pub fn least(&self) -> f64 {
        self.steps[0].from
    }

    /// The most energy that can be sold.
    pub fn most(&self) -> f64 {
        self.steps[self.steps.len() - 1].to
    }

    pub fn all_steps(&self) -> StepRange {
        StepRange { first: 0, last: self.steps.len() - 1 }
    }

    /// The best sale from this much energy. It is never below [`Self::least`], even if less is available.
    pub fn sell(&self, available: f64) -> Sale {
        let best_within = |(index, step): (usize, &Step)| {
            let peak = if step.price > 0.0 { 0.5 * step.price / self.slope.abs() } else { 0.0 };
            let energy = peak.min(available).min(step.to).max(step.from);
            Sale { step: index, energy, revenue: (step.price + self.slope * energy) * energy }
        };
        let later = self.steps.iter().enumerate().skip(1).filter(|(_, step)| step.from <= available).map(best_within);
        later.fold(best_within((0, &self.steps[0])), |best, sale| if sale.revenue > best.revenue { sale } else { best })
    }

    /// The most of weight × revenue(e) − cost × e, for a weight that is not negative and sales of up to `most`.
    pub fn best_margin(&self, weight: f64, cost: f64, most: f64) -> f64 {
        let best_within = |step: &Step| {
            let gain = weight * step.price - cost;
            let peak = if gain > 0.0 { 0.5 * gain / (weight * self.slope).abs() } else { 0.0 };
            let energy = peak.min(most).min(step.to).max(step.from);
            (gain + weight * self.slope * energy) * energy
        };
        let within_reach = self.steps.iter().filter(|step| step.from <= most.max(self.least()));
        within_reach.map(best_within).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The concave envelope of price × e, over some steps and up to `most`. It is the upper convex
    /// hull of the ends of the steps, and takes the place of the paper's relaxation of (11d).
    pub fn envelope(&self, steps: StepRange, most: f64) -> Vec<Breakpoint> {
        let most = most.max(self.steps[steps.first].from);
        let mut hull: Vec<Breakpoint> = Vec::new();
        for step in self.steps[steps.first..=steps.last].iter().filter(|step| step.from <= most) {
            for energy in [step.from, step.to.min(most)] {
                extend_upper_hull(&mut hull, Breakpoint { energy, revenue: step.price * energy });
            }
        }
        hull
    }
}

/// Adds a point that is not to the left of any other, and drops those that it leaves beneath the hull.
fn extend_upper_hull(hull: &mut Vec<Breakpoint>, new: Breakpoint) {
    if hull.last().is_some_and(|last| last.energy == new.energy && last.revenue >= new.revenue) {
        return;
    }
    hull.pop_if(|last| last.energy == new.energy);
    while let [.., left, middle] = hull[..]
        && (middle.revenue - left.revenue) * (new.energy - left.energy)
            <= (new.revenue - left.revenue) * (middle.energy - left.energy)
    {
        hull.pop();
    }
    hull.push(new);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn energy_is_withheld_while_the_next_step_pays_less() {
        let node = Node::new(None, 1.0, Vec::new(), 2.0, 30.0, Price::Steps(vec![(10.0, 6.0), (50.0, 4.0)]));
        let market = Market::of(&node);
        assert_eq!([8.0, 14.0, 16.0, 99.0].map(|energy| market.sell(energy).revenue), [48.0, 60.0, 64.0, 120.0]);
        let envelope =
            [(2.0, 12.0), (10.0, 60.0), (20.0, 80.0)].map(|(energy, revenue)| Breakpoint { energy, revenue });
        assert_eq!(market.envelope(market.all_steps(), 20.0), envelope);

        let linear = Node { price: Price::Linear { intercept: 8.0, slope: -0.5 }, ..node.clone() };
        assert_eq!(Market::of(&linear).sell(20.0).energy, 8.0);
        assert_eq!(Market::mean(&[(0.5, &node), (0.5, &linear)]).sell(9.0).revenue, 0.5 * (54.0 + 31.5));
    }
}
