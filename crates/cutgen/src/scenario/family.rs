//! All that is known about one direction γ, and the cuts that follow from it.

use super::Cuts;
use solvers::{Row, Variable};

/// γx ≤ `limit` while the switch has the value `when`.
#[derive(Clone, Copy)]
pub(super) struct Conditional {
    pub switch: usize,
    pub when: bool,
    pub limit: f64,
}

pub(super) struct Family {
    direction: Vec<(usize, f64)>,
    /// γx ≤ this for every plan.
    cap: f64,
    /// The limits below the cap, in ascending order.
    below: Vec<Conditional>,
}

impl Conditional {
    /// 0 where the limit applies and 1 where it does not.
    fn released(&self, point: &[f64]) -> f64 {
        if self.when { 1.0 - point[self.switch] } else { point[self.switch] }
    }
}

impl Family {
    pub fn new(direction: Vec<(usize, f64)>, cap: f64, mut below: Vec<Conditional>) -> Self {
        below.retain(|own| own.limit < cap);
        below.sort_by(|a, b| a.limit.total_cmp(&b.limit));
        Self { direction, cap, below }
    }

    /// Rules out one value of a switch.
    pub fn never(switch: usize, when: bool) -> Self {
        Self::new(Vec::new(), 0.0, vec![Conditional { switch, when, limit: -1.0 }])
    }

    /// By how much the strongest cut is violated at a point; negative if there is room.
    pub fn violation(&self, point: &[f64], cuts: Cuts) -> f64 {
        let mut limit = self.cap;
        self.chain(point, cuts, |own, step| limit -= step * (1.0 - own.released(point)));
        self.height(point) - limit
    }

    /// That cut.
    pub fn cut(&self, point: &[f64], cuts: Cuts) -> Row {
        let (mut terms, mut limit) = (self.direction.clone(), self.cap);
        self.chain(point, cuts, |own, step| {
            terms.push((own.switch, if own.when { step } else { -step }));
            limit -= if own.when { 0.0 } else { step };
        });
        Row::new(terms, f64::NEG_INFINITY..=limit)
    }

    /// The switches of the scenarios whose own limit the point exceeds by more than `margin`.
    pub fn switches_violated(&self, point: &[f64], margin: f64) -> impl Iterator<Item = usize> {
        let height = self.height(point) - margin;
        self.below.iter().filter(move |own| own.limit < height && own.released(point) < 0.5).map(|own| own.switch)
    }

    pub fn has_integers(&self, variables: &[Variable]) -> bool {
        self.direction.iter().any(|term| variables[term.0].integer)
    }

    fn height(&self, point: &[f64]) -> f64 {
        self.direction.iter().map(|&(j, a)| a * point[j]).sum()
    }

    /// The cut that needs no switch.
    pub fn unconditional(&self) -> Row {
        Row::new(self.direction.iter().copied(), f64::NEG_INFINITY..=self.cap)
    }

    /// Gives each limit in the strongest cut, with the step by which it lowers the cap.
    fn chain(&self, point: &[f64], cuts: Cuts, mut link: impl FnMut(&Conditional, f64)) {
        if cuts != Cuts::Star {
            let lowering = |own: &Conditional| (self.cap - own.limit) * (1.0 - own.released(point));
            let strongest = self.below.iter().max_by(|a, b| lowering(a).total_cmp(&lowering(b)));
            return strongest.into_iter().for_each(|own| link(own, self.cap - own.limit));
        }
        // Each step up to the cap is best charged to the least released switch at or below it.
        let Some(mut last) = self.below.first() else { return };
        for own in &self.below[1..] {
            if own.released(point) < last.released(point) {
                link(last, own.limit - last.limit);
                last = own;
            }
        }
        link(last, self.cap - last.limit);
    }
}

/// The least limit such that the scenarios at or below it cannot all fail: the paper's βₚ₊₁, for
/// any probabilities. Takes each scenario's limit and probability.
pub(super) fn quantile(mut limits: Vec<(f64, f64)>, allowed: f64) -> f64 {
    limits.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut sum = 0.0;
    let first_to_hold = limits.into_iter().find(|(_, probability)| {
        sum += probability;
        sum > allowed
    });
    first_to_hold.map_or(f64::INFINITY, |(limit, _)| limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_star_inequality_is_the_most_violated_chain_and_beats_a_single_link() {
        let below =
            [1.0, 2.0, 4.0, 9.0].into_iter().zip(1..).map(|(limit, switch)| Conditional { switch, when: false, limit });
        let family = Family::new(vec![(0, 1.0)], 7.0, below.collect());
        let point = [7.0, 0.5, 0.75, 0.25, 0.0];
        assert_eq!(family.cut(&point, Cuts::Star), Row::new([(0, 1.0), (1, -3.0), (3, -3.0)], f64::NEG_INFINITY..=1.0));
        assert_eq!(family.cut(&point, Cuts::Lifted), Row::new([(0, 1.0), (1, -6.0)], f64::NEG_INFINITY..=1.0));
        assert_eq!([Cuts::Star, Cuts::Lifted].map(|cuts| family.violation(&point, cuts)), [3.75, 3.0]);
    }

    #[test]
    fn the_quantile_weighs_scenarios() {
        let limits = vec![(3.0, 0.5), (1.0, 0.125), (2.0, 0.375)];
        assert_eq!([0.1, 0.125, 0.5].map(|allowed| quantile(limits.clone(), allowed)), [1.0, 2.0, 3.0]);
    }
}
