//! The policies met on the way to the best prices, as starting points for plans.

use super::lattice::Lattice;
use super::sweep::{RELEASE, Releases, SURVIVAL};

/// How much a policy's dual value counts against it, beside its distance from the constraints.
const VALUE_WEIGHT: f64 = 30.0;

#[derive(Clone)]
pub(super) struct Trial {
    /// The dual value at its prices, and how far it is from the constraints; both without units.
    pub value: f64,
    pub distance: f64,
    pub releases: Releases,
}

#[derive(Default)]
pub(super) struct Trials {
    nearest: Option<Trial>,
    /// For each constraint, the trials of least value that exceed it and that fall short of it.
    sides: [[Option<Trial>; 2]; 2],
}

impl Trials {
    pub fn consider(&mut self, trial: Trial, falls_short: [bool; 2]) {
        for (sides, short) in self.sides.iter_mut().zip(falls_short) {
            let side = &mut sides[usize::from(short)];
            if side.as_ref().is_none_or(|own| trial.value < own.value) {
                *side = Some(trial.clone());
            }
        }
        let score = |own: &Trial| own.distance + VALUE_WEIGHT * own.value;
        if self.nearest.as_ref().is_none_or(|own| score(&trial) < score(own)) {
            self.nearest = Some(trial);
        }
    }

    /// A first release between those of the best trials, if they are further `apart` than that.
    pub fn split(&self, apart: f64) -> Option<f64> {
        let firsts = self.pairs().map(|(_, pair)| pair.map(|releases| releases[0][0][0]));
        firsts.filter(|[a, b]| (a - b).abs() > apart).map(|[a, b]| 0.5 * (a + b)).last()
    }

    /// The nearest trial, and then mixtures. At the best prices many states can be indifferent
    /// between two releases, and a constraint is met by letting just enough of them change sides.
    pub fn candidates<'a>(&'a self, lattice: &'a Lattice, targets: [f64; 2]) -> impl Iterator<Item = Releases> + 'a {
        let mixtures = self.pairs().flat_map(move |(constraint, [over, under])| {
            let mix = move |count: usize| {
                let mut mixed = over.clone();
                mixed
                    .iter_mut()
                    .flatten()
                    .flatten()
                    .zip(under.iter().flatten().flatten())
                    .take(count)
                    .for_each(|(own, other)| *own = *other);
                mixed
            };
            let (mut few, mut many) = (0, over.iter().flatten().map(Vec::len).sum::<usize>());
            while many - few > 1 {
                let middle = few.midpoint(many);
                let total = lattice.follow(&mix(middle), false).0[[SURVIVAL, RELEASE][constraint]];
                if total < targets[constraint] { many = middle } else { few = middle }
            }
            [few, many].map(mix)
        });
        self.nearest.iter().map(|trial| trial.releases.clone()).chain(mixtures)
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, [&Releases; 2])> {
        self.sides.iter().enumerate().filter_map(|(constraint, [over, under])| {
            Some((constraint, [&over.as_ref()?.releases, &under.as_ref()?.releases]))
        })
    }
}
