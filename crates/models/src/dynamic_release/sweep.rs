//! Passes over the stages: the best policy at given prices, and what a policy achieves.

use super::lattice::{Lattice, Table};
use rayon::prelude::*;

/// The release by stage, last inflow and level.
pub(super) type Releases = Vec<Table>;

/// The expected profit, the probability of never failing, and the expected total release; or a
/// weight for each.
pub(super) type Totals = [f64; 3];
pub(super) const PROFIT: usize = 0;
pub(super) const SURVIVAL: usize = 1;
pub(super) const RELEASE: usize = 2;

fn parabola(place: f64) -> [f64; 3] {
    [0.5 * place * (place - 1.0), 1.0 - place * place, 0.5 * place * (place + 1.0)]
}

impl Lattice {
    /// The policy with the highest weighted totals whose first release is in `first`, and a bound
    /// on that sum.
    pub fn best_policy(&self, weights: Totals, first: (f64, f64)) -> (Releases, f64) {
        let mut values = self.states_after(self.stages.len() - 1, weights[SURVIVAL]);
        let mut releases = Releases::new();
        for (t, stage) in self.stages.iter().enumerate().rev() {
            let range = if t == 0 { first } else { (0.0, self.case.release_max) };
            let choose = |future: &Vec<f64>| -> (Vec<f64>, Vec<f64>) {
                let worth = |level: f64| weights[PROFIT] * self.case.worth(level) + weights[RELEASE];
                stage.levels.iter().map(|&level| self.best_release(future, level, worth(level), range)).unzip()
            };
            let chosen: Table;
            (chosen, values) = self.expect(t, &values).par_iter().map(choose).unzip();
            releases.push(chosen);
        }
        releases.reverse();
        (releases, values[0][0])
    }

    /// The global maximum over the release, with the error of interpolation added to its value.
    fn best_release(&self, future: &[f64], level: f64, worth: f64, (least, most): (f64, f64)) -> (f64, f64) {
        let at = |release: f64| (release, worth * release + self.interpolate(future, level - release).0);
        let better = |a: (f64, f64), b: (f64, f64)| if b.1 > a.1 { b } else { a };
        let index = |release: f64| {
            (((level - release - self.first) / self.step).round().max(1.0) as usize).min(self.points - 2)
        };
        let (mut best, rise) = (better(at(least), at(most)), worth * self.step);
        for (offset, near) in future[index(most) - 1..=index(least) + 1].windows(3).enumerate() {
            // A peak lies between the middles of two steps where the slope passes the worth.
            let (before, after) = (near[1] - near[0] - rise, near[2] - near[1] - rise);
            if before > 0.0 && after <= 0.0 {
                let place = (index(most) + offset) as f64 - 0.5 + before / (before - after);
                best = better(best, at((level - self.first - place * self.step).clamp(least, most)));
            }
        }
        let near = &future[(index(best.0) - 1).min(self.points - 4)..];
        (best.0, best.1 + (near[3] - 3.0 * near[2] + 3.0 * near[1] - near[0]).abs() / 12.0)
    }

    /// A tabulated expectation and its slope at a kept level.
    fn interpolate(&self, future: &[f64], kept: f64) -> (f64, f64) {
        let Some((index, place)) = self.locate(kept) else { return (0.0, 0.0) };
        let near = &future[index..index + 3];
        let slope = 0.5 * (near[2] - near[0]) + place * (near[2] - 2.0 * near[1] + near[0]);
        (parabola(place).iter().zip(near).map(|(weight, value)| weight * value).sum(), slope / self.step)
    }

    /// The totals of a policy and the probability of each state, on the lattice or `exactly`.
    pub fn follow(&self, releases: &Releases, exactly: bool) -> (Totals, Vec<Table>) {
        let (mut totals, mut masses) = ([0.0; 3], vec![vec![vec![1f64]]]);
        for (t, stage) in self.stages.iter().enumerate() {
            let (mut kept, mut next) = (vec![vec![0.0; self.points]; stage.means.len()], self.states_after(t, 0.0));
            for (memory, (masses, releases)) in masses[t].iter().zip(&releases[t]).enumerate() {
                for ((&mass, release), &level) in
                    masses.iter().zip(releases).zip(&stage.levels).filter(|((mass, _), _)| mass.abs() > 1e-15)
                {
                    totals[PROFIT] += mass * release * self.case.worth(level);
                    totals[RELEASE] += mass * release;
                    if exactly {
                        self.spread_exactly(t, memory, level - release, mass, &mut next);
                    } else if let Some((index, place)) = self.locate(level - release) {
                        kept[memory][index..]
                            .iter_mut()
                            .zip(parabola(place))
                            .for_each(|(kept, weight)| *kept += weight * mass);
                    }
                }
            }
            masses.push(if exactly { next } else { self.spread(t, &kept) });
        }
        totals[SURVIVAL] = masses.pop().iter().flatten().flatten().sum();
        (totals, masses)
    }

    /// The derivative of one total in each release, given that release's state.
    pub fn slopes(&self, releases: &Releases, total: usize) -> Releases {
        let mut values = self.states_after(self.stages.len() - 1, f64::from(total == SURVIVAL));
        let mut slopes = releases.clone();
        for (t, stage) in self.stages.iter().enumerate().rev() {
            let futures = self.expect(t, &values);
            values = releases[t].clone();
            for ((future, values), slopes) in futures.iter().zip(&mut values).zip(&mut slopes[t]) {
                for ((&level, value), slope) in stage.levels.iter().zip(values).zip(slopes) {
                    let (release, worth) = (*slope, [self.case.worth(level), 0.0, 1.0][total]);
                    let later = self.interpolate(future, level - release);
                    (*value, *slope) = (worth * release + later.0, worth - later.1);
                }
            }
        }
        slopes
    }
}
