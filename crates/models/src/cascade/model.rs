use super::Cascade;
use super::network::{Route, routes};
use crate::error::invalid;
use crate::process::gaussian;
use crate::{ModelError, Outcome, Progress, Settings, Simulation, check};
use cutgen::{Affine, ChanceProgram, Gaussian, LinearProgram};
use serde::{Deserialize, Serialize};

/// The decisions of a cascade.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Releases {
    /// By turbine, in the order of the case, and then by period.
    pub release: Vec<Vec<f64>>,
}

impl Releases {
    /// Releases of your own, to be simulated.
    pub fn new(release: Vec<Vec<f64>>) -> Self {
        Self { release }
    }
}

/// A checked cascade, which gives the four plans of the paper's Table 1.
///
/// Each plan fails only on bad settings or if a solver gives up.
#[derive(Debug, Clone)]
pub struct CascadeModel {
    case: Cascade,
    routes: Vec<Route>,
    inflows: Vec<Gaussian>,
    program: ChanceProgram,
}

impl CascadeModel {
    /// Checks the case and builds its program.
    ///
    /// # Errors
    /// [`ModelError::Invalid`] names the first value that is wrong.
    pub fn new(case: &Cascade) -> Result<Self, ModelError> {
        case.check_numbers()?;
        let routes = routes(case)?;
        let periods = case.price.len();
        let size = periods * case.reservoirs.len();

        // ξ is how far each level is from its expected value: the sum of the surprises so far.
        let mut level_covariance = vec![vec![0.0; size]; size];
        let mut inflows = Vec::new();
        for (index, reservoir) in case.reservoirs.iter().enumerate() {
            let covariance = reservoir.inflow.covariance(&format!("reservoir[{index}].inflow"), periods)?;
            inflows.push(gaussian(&reservoir.inflow.mean, &covariance)?);
            for (row, sums) in level_covariance[index * periods..].iter_mut().zip(accumulate(&covariance)) {
                row[index * periods..][..periods].copy_from_slice(&sums);
            }
        }
        let mut program =
            ChanceProgram::new(expected_flows(case, &routes), gaussian(&vec![0.0; size], &level_covariance)?)?;
        for (index, reservoir) in case.reservoirs.iter().enumerate() {
            for period in 0..periods {
                let coordinate = index * periods + period;
                let gain = [(routes.len() * periods + coordinate, -1.0)];
                program.set_lower(coordinate, Affine::new(reservoir.min[period] - reservoir.initial, gain))?;
                program.set_upper(coordinate, Affine::new(reservoir.max[period] - reservoir.initial, gain))?;
            }
        }
        Ok(Self { case: case.clone(), routes, inflows, program })
    }

    /// The case that the model was built from.
    pub fn case(&self) -> &Cascade {
        &self.case
    }

    /// The best plan if every inflow were its mean.
    pub fn expected_value(&self, settings: &Settings) -> Result<Outcome<Releases>, ModelError> {
        self.outcome(|| self.program.solve_expected_value(settings))
    }

    /// The best plan under which each limit of each period, taken alone, holds with probability p.
    pub fn individual(&self, settings: &Settings) -> Result<Outcome<Releases>, ModelError> {
        self.outcome(|| self.program.solve_individual(self.case.probability, settings))
    }

    /// The best plan under which all limits hold over the whole horizon with probability p.
    pub fn joint(&self, settings: &Settings) -> Result<Outcome<Releases>, ModelError> {
        self.joint_observed(settings, |_| {})
    }

    /// As [`Self::joint`], telling `observer` how far it has come.
    pub fn joint_observed(
        &self,
        settings: &Settings,
        observer: impl FnMut(Progress),
    ) -> Result<Outcome<Releases>, ModelError> {
        self.outcome(|| self.program.solve_observed(self.case.probability, settings, observer))
    }

    /// The safest plan, whatever it earns.
    pub fn max_probability(&self, settings: &Settings) -> Result<Outcome<Releases>, ModelError> {
        Ok(self.outcome(|| self.program.max_probability(settings))?.bounding_probability())
    }

    /// Follows the water period by period through simulated inflows.
    ///
    /// # Errors
    /// If there is not one finite release for each turbine and period.
    pub fn simulate(&self, releases: &Releases, scenarios: usize, seed: u64) -> Result<Simulation, ModelError> {
        let periods = self.case.price.len();
        if releases.release.len() != self.routes.len() {
            return Err(invalid(
                "release",
                format!("has {} entries, but there are {} turbines", releases.release.len(), self.routes.len()),
            ));
        }
        let mut moved = vec![vec![0.0; periods]; self.inflows.len()];
        for (turbine, (route, release)) in self.routes.iter().zip(&releases.release).enumerate() {
            check::series(&format!("release[{turbine}]"), release, periods, check::finite)?;
            moved[route.from].iter_mut().zip(release).for_each(|(moved, release)| *moved -= release);
            if let Some(to) = route.to {
                moved[to].iter_mut().skip(route.delay).zip(release).for_each(|(moved, release)| *moved += release);
            }
        }
        // A level without variance may sit on its limit, up to rounding.
        let volumes = self
            .case
            .reservoirs
            .iter()
            .flat_map(|reservoir| &reservoir.inflow.mean)
            .chain(releases.release.iter().flatten());
        let rounding = 1e-8 * volumes.fold(0.0, |most: f64, volume| most.max(volume.abs()));
        let streams = self.inflows.iter().zip(0u64..).map(|(inflow, index)| inflow.samples(seed ^ (index << 40)));
        let mut streams: Vec<_> = streams.collect();
        Ok(Simulation::count(scenarios, periods, || {
            let mut broken = vec![false; periods];
            for ((reservoir, stream), moved) in self.case.reservoirs.iter().zip(&mut streams).zip(&moved) {
                let mut level = reservoir.initial;
                for (period, inflow) in stream.next().into_iter().flatten().enumerate() {
                    level += inflow + moved[period];
                    broken[period] |= (reservoir.min[period] - level).max(level - reservoir.max[period]) > rounding;
                }
            }
            broken
        }))
    }

    fn outcome(
        &self,
        solve: impl FnOnce() -> Result<cutgen::Solution, cutgen::Error>,
    ) -> Result<Outcome<Releases>, ModelError> {
        let periods = self.case.price.len();
        Outcome::timed(solve, |values| {
            Releases::new(values.chunks(periods).take(self.routes.len()).map(<[f64]>::to_vec).collect())
        })
    }
}

/// Variables: each turbine's releases, then how far each expected level is above the initial one.
fn expected_flows(case: &Cascade, routes: &[Route]) -> LinearProgram {
    let periods = case.price.len();
    let mut linear = LinearProgram::default();
    for (turbine, route) in case.turbines.iter().zip(routes) {
        for (period, price) in case.price.iter().enumerate() {
            let still_travelling = route.to.filter(|_| route.delay >= periods - period);
            let kept = still_travelling.map_or(0.0, |to| case.reservoirs[to].end_value);
            linear.add_variable(turbine.efficiency * price + kept, 0.0..=turbine.max);
        }
    }
    for (index, reservoir) in case.reservoirs.iter().enumerate() {
        linear.constant += reservoir.end_value * reservoir.initial;
        let (mut least, mut most) = (0.0, 0.0);
        for (period, &inflow) in reservoir.inflow.mean.iter().enumerate() {
            let mut terms = Vec::new();
            (least, most) = (least + inflow, most + inflow);
            for (turbine, route) in routes.iter().enumerate() {
                if route.from == index {
                    terms.push((turbine * periods + period, 1.0));
                    least -= case.turbines[turbine].max;
                } else if route.to == Some(index) && period >= route.delay {
                    terms.push((turbine * periods + period - route.delay, -1.0));
                    most += case.turbines[turbine].max;
                }
            }
            // The range follows from the balance, so it is kept wide of it; it only gives a scale.
            let reach = 2.0 * f64::max(-least, most);
            let gain =
                linear.add_variable(if period + 1 == periods { reservoir.end_value } else { 0.0 }, -reach..=reach);
            terms.push((gain, 1.0));
            terms.extend((period > 0).then(|| (gain - 1, -1.0)));
            linear.add_row(terms, inflow..=inflow);
        }
    }
    linear
}

/// The covariance of the running sums of a series.
fn accumulate(covariance: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let n = covariance.len();
    let mut sums = covariance.to_vec();
    for i in 0..n {
        for j in 1..n {
            sums[i][j] += sums[i][j - 1];
        }
        if let [.., above, row] = &mut sums[..=i] {
            row.iter_mut().zip(above).for_each(|(entry, above)| *entry += *above);
        }
    }
    // Perfectly opposed inflows cancel, and must then leave no rounding behind.
    let scale: f64 = (0..n).map(|i| covariance[i][i]).sum();
    let cancelled: Vec<bool> = (0..n).map(|i| sums[i][i] <= 1e-14 * scale).collect();
    let entry = |i: usize, j: usize| if cancelled[i] || cancelled[j] { 0.0 } else { sums[i.min(j)][i.max(j)] };
    (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()
}
