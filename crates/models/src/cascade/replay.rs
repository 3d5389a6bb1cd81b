//! Follows the water through given inflows, by code that shares nothing with the optimisation.

use super::{CascadeModel, Releases};
use crate::error::invalid;
use crate::history::{Backtest, shared_records};
use crate::{ModelError, Simulation, check};

/// What the turbines add to each reservoir in each period.
struct Moved {
    water: Vec<Vec<f64>>,
    /// A level without variance may sit on its limit, up to this.
    rounding: f64,
}

impl CascadeModel {
    /// An endless stream of simulated inflows, each by reservoir and period.
    pub fn scenarios(&self, seed: u64) -> impl Iterator<Item = Vec<Vec<f64>>> + use<> {
        let periods = self.case.price.len();
        self.inflows.samples(seed).map(move |all| all.chunks(periods).map(<[f64]>::to_vec).collect())
    }

    /// The level of each reservoir at the end of each period, for inflows by reservoir and period.
    ///
    /// # Errors
    /// If there is not one finite release for each turbine and period, and likewise for the inflows.
    pub fn levels(&self, releases: &Releases, inflows: &[Vec<f64>]) -> Result<Vec<Vec<f64>>, ModelError> {
        self.check_table("inflow", inflows, self.case.reservoirs.len(), "reservoirs")?;
        Ok(self.follow(&self.moved(releases)?, inflows.to_vec()))
    }

    /// Counts the simulated inflows in which a level leaves its limits.
    ///
    /// # Errors
    /// If there is not one finite release for each turbine and period.
    pub fn simulate(&self, releases: &Releases, scenarios: usize, seed: u64) -> Result<Simulation, ModelError> {
        Ok(self.simulate_all(&[releases], scenarios, seed)?.remove(0))
    }

    /// As [`Self::simulate`] for several plans, on inflows that are drawn once.
    ///
    /// # Errors
    /// As [`Self::simulate`].
    pub fn simulate_all(
        &self,
        plans: &[&Releases],
        scenarios: usize,
        seed: u64,
    ) -> Result<Vec<Simulation>, ModelError> {
        let moved: Vec<Moved> = plans.iter().map(|releases| self.moved(releases)).collect::<Result<_, _>>()?;
        let mut simulations = vec![Simulation::empty(self.case.price.len()); plans.len()];
        for inflows in self.scenarios(seed).take(if plans.is_empty() { 0 } else { scenarios }) {
            for (simulation, moved) in simulations.iter_mut().zip(&moved) {
                simulation.add(&self.broken(moved, inflows.clone()));
            }
        }
        Ok(simulations)
    }

    /// Tries the releases on the records that all fitted inflows share; the other inflows are at
    /// their mean. `None` if no inflow was fitted.
    ///
    /// # Errors
    /// As [`Self::simulate`].
    pub fn backtest(&self, releases: &Releases) -> Result<Option<Backtest>, ModelError> {
        let (moved, processes) = (self.moved(releases)?, || self.case.reservoirs.iter().map(|own| &own.inflow));
        let names = shared_records(&processes().map(|own| own.history.as_ref()).collect::<Vec<_>>());
        let holds = |name: &str| {
            let inflows = processes()
                .map(|own| own.history.as_ref().and_then(|history| history.record(name)).unwrap_or(&own.mean).to_vec());
            !self.broken(&moved, inflows.collect()).contains(&true)
        };
        Ok((!names.is_empty()).then(|| Backtest::of(names.iter().map(|&name| (name, holds(name))))))
    }

    pub(super) fn check_table(
        &self,
        key: &str,
        table: &[Vec<f64>],
        count: usize,
        what: &str,
    ) -> Result<(), ModelError> {
        if table.len() != count {
            return Err(invalid(key, format!("has {} entries, but there are {count} {what}", table.len())));
        }
        table.iter().enumerate().try_for_each(|(index, own)| {
            check::series(&format!("{key}[{index}]"), own, self.case.price.len(), check::finite)
        })
    }

    fn moved(&self, releases: &Releases) -> Result<Moved, ModelError> {
        self.check_table("release", &releases.release, self.routes.len(), "turbines")?;
        let mut water = vec![vec![0.0; self.case.price.len()]; self.case.reservoirs.len()];
        for (route, release) in self.routes.iter().zip(&releases.release) {
            water[route.from].iter_mut().zip(release).for_each(|(moved, release)| *moved -= release);
            if let Some(to) = route.to {
                water[to].iter_mut().skip(route.delay).zip(release).for_each(|(moved, release)| *moved += release);
            }
        }
        let volumes =
            self.case.reservoirs.iter().flat_map(|own| &own.inflow.mean).chain(releases.release.iter().flatten());
        Ok(Moved { water, rounding: 1e-8 * volumes.fold(0.0, |most: f64, volume| most.max(volume.abs())) })
    }

    /// Turns inflows into levels.
    fn follow(&self, moved: &Moved, mut values: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        for ((reservoir, values), moved) in self.case.reservoirs.iter().zip(&mut values).zip(&moved.water) {
            let mut level = reservoir.initial;
            for (value, moved) in values.iter_mut().zip(moved) {
                level += *value + moved;
                *value = level;
            }
        }
        values
    }

    /// For each period, whether a limit is broken in it.
    fn broken(&self, moved: &Moved, inflows: Vec<Vec<f64>>) -> Vec<bool> {
        let mut broken = vec![false; self.case.price.len()];
        for (reservoir, levels) in self.case.reservoirs.iter().zip(self.follow(moved, inflows)) {
            for ((broken, level), (min, max)) in
                broken.iter_mut().zip(levels).zip(reservoir.min.iter().zip(&reservoir.max))
            {
                *broken |= (min - level > moved.rounding) | (level - max > moved.rounding);
            }
        }
        broken
    }
}
