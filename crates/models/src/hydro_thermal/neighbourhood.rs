//! Which parts of a plan are worth solving anew. The dual is the guide: a plan is in doubt where it differs from the dual's
//! recent schedules, and where a unit starts or stops.

use super::account::Draft;
use super::part::{Part, subtree, widened};
use super::{Commitment, HydroThermal};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;
use std::ops::Range;

/// The doubt of a start or a stop. That of a difference from the dual is its root, and so up to 1.
const SWITCH_DOUBT: f64 = 0.5;
/// A window has the root of the part's size in nodes, times a factor from this range. So it has up to four times as many
/// nodes as units, or the other way round.
const ASPECTS: Range<f64> = 0.5..2.0;
/// Outputs are free for so many periods around the commitments, to ramp in.
const MARGIN: usize = 3;
/// The outputs that are free for each commitment.
pub(super) const OUTPUTS_PER_COMMITMENT: usize = 3;
/// A part with all that the dual left open has so many free outputs beside, and at most so many open commitments.
const OUTPUTS_BESIDE_OPEN: usize = 2000;
const MAX_OPEN: usize = 1500;

pub(super) struct Neighbourhoods<'a> {
    pub case: &'a HydroThermal,
    /// The dual's fractional commitment, by unit and node.
    pub mean_commitment: &'a [Vec<f64>],
    pub weights: Vec<f64>,
}

impl Neighbourhoods<'_> {
    /// All commitments that differ from the dual's by more than a share, with their neighbours in time, over the whole
    /// horizon. `None` if they are too many.
    pub fn open_in_dual(&self, plan: &Commitment, share: f64) -> Option<Part> {
        let nodes: Vec<usize> = (0..self.weights.len()).collect();
        let open_of = |(shares, on): (&Vec<f64>, &Vec<bool>)| -> Vec<usize> {
            nodes.iter().copied().filter(|&node| (shares[node] - f64::from(on[node])).abs() > share).collect()
        };
        let open: Vec<Vec<usize>> = self.mean_commitment.iter().zip(&plan.on).map(open_of).collect();
        (open.iter().map(Vec::len).sum::<usize>() <= MAX_OPEN && nodes.len() <= MAX_OPEN).then(|| {
            let mut part = Part::outputs(self.case, plan, nodes.clone(), OUTPUTS_BESIDE_OPEN);
            for (unit, open) in open.iter().enumerate().filter(|unit| !unit.1.is_empty()) {
                part.free_commitment(plan, unit, &widened(&self.case.tree, open, 1, 1));
            }
            part
        })
    }

    /// A random part with about `size` free commitments, around a miss if there is one.
    pub fn draw(&self, draft: &Draft, size: usize, random: &mut Pcg64) -> Part {
        let (case, plan, units) = (self.case, &draft.plan, self.case.units.len());
        // Each unit has a little doubt, so that it can be drawn at all.
        let doubt = |unit: usize, node: usize| {
            let on = &plan.on[unit];
            let switches = case.tree.parent(node).is_some_and(|parent| on[parent] != on[node]);
            let difference = (self.mean_commitment[unit][node] - f64::from(on[node])).abs();
            1.0 / units as f64 + difference.sqrt() + SWITCH_DOUBT * f64::from(switches)
        };

        // 1. The window.
        let (nodes, is_feasible) = (Vec::from_iter(0..self.weights.len()), draft.is_feasible());
        let chance = |&node: &usize| match is_feasible {
            true => self.weights[node] * (0..units).map(|unit| doubt(unit, node)).sum::<f64>(),
            false => f64::from(draft.misses[node] > 0.0),
        };
        let centre = nodes.choose_weighted(random, chance).copied().unwrap_or(0);
        let aspect = ASPECTS.start * (ASPECTS.end / ASPECTS.start).powf(random.random());
        let window = self.window_around(centre, (((size as f64).sqrt() * aspect) as usize).max(size / units));

        // 2. The units, drawn in proportion to their doubt by the least of exponential times.
        let mut times: Vec<(f64, usize)> = Vec::new();
        for (index, unit) in case.units.iter().enumerate() {
            let free = window.iter().filter(|&&node| unit.forced(case.tree.stage(node)).is_none());
            let rate: f64 = free.map(|&node| doubt(index, node)).sum();
            times.extend((rate > 0.0).then(|| (-(1.0 - random.random::<f64>()).ln() / rate, index)));
        }
        times.sort_by(|a, b| a.0.total_cmp(&b.0));

        // 3. The outputs.
        let around = widened(&case.tree, &window, MARGIN, MARGIN);
        let mut part = Part::outputs(case, plan, around, OUTPUTS_PER_COMMITMENT * size);
        times.iter().take(size.div_ceil(window.len())).for_each(|&(_, unit)| part.free_commitment(plan, unit, &window));
        part
    }

    /// About `length` nodes, from half of that before the centre on, or from further back where the tree ends.
    fn window_around(&self, centre: usize, length: usize) -> Vec<usize> {
        let (tree, mut best) = (&self.case.tree, vec![centre]);
        let windows =
            std::iter::successors(Some(centre), |&at| tree.parent(at)).map(|top| subtree(tree, top, length).0);
        for (back, window) in windows.take_while(|window| window.contains(&centre)).enumerate() {
            best = window;
            if 2 * back >= length && best.len() >= length {
                break;
            }
        }
        best
    }
}
