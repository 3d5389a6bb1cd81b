//! Both general programs in other units, in another order, with another seed and on other threads.

use cutgen::scenario::{Cone, ConicProgram, ConvexSet, Cuts, QuadraticSet, Scenario, ScenarioProgram, Strategy};
use cutgen::{Affine, ChanceProgram, Error, Gaussian, LinearProgram, Method, Safety, Settings, Status};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

const UNITS: [f64; 7] = [1.0, 1e-9, 1e-7, 1e4, 1e9, 1e10, 1e12];
const GAP: f64 = 1e-3;

/// The status, and the objective and the bound in the first unit.
type Run = (Status, Option<f64>, Option<f64>);

/// Solves in each unit. Every other run is to reverse its items. Gives whether there is a plan.
#[track_caller]
fn assert_invariant(solve: impl Fn(f64, bool, Settings) -> Run + Sync, context: &str) -> bool {
    let run = |(index, unit): (usize, f64)| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1 + index % 3).build().unwrap();
        let settings = Settings::default().with_gap(GAP).with_seed(index as u64);
        let (status, objective, bound) = pool.install(|| solve(unit, index % 2 == 1, settings));
        (status, objective.map(|value| value / unit), bound.map(|value| value / unit))
    };
    let runs: Vec<Run> = UNITS.into_iter().enumerate().map(run).collect();
    let best = runs.iter().filter_map(|run| run.1).reduce(f64::max);
    let holds = |&(status, _, bound): &Run| match best {
        Some(best) => status == Status::Optimal && bound.unwrap() >= best - 1e-5 * best.abs(),
        None => status == Status::Infeasible,
    };
    assert!(runs.iter().all(holds), "{context}: {runs:?}");
    best.is_some()
}

fn disc(centre: [f64; 2], radius: f64) -> QuadraticSet {
    let mut program = ConicProgram::default();
    (0..2).for_each(|_| _ = program.linear.add_variable(0.0, f64::NEG_INFINITY..=f64::INFINITY));
    let offsets = [0, 1].map(|j| Affine::new(-centre[j], [(j, 1.0)]));
    program.cones.push(Cone::squares(offsets, &Affine::new(radius * radius, []), radius));
    QuadraticSet::new(program, 0..2).unwrap()
}

/// A user's own set, of which the library can only ask questions.
struct Disc([f64; 2], f64);

impl ConvexSet for Disc {
    fn variables(&self) -> &[usize] {
        &[0, 1]
    }

    fn project(&self, point: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        let Self(centre, radius) = self;
        let share = (radius / (point[0] - centre[0]).hypot(point[1] - centre[1])).min(1.0);
        Ok(Some((0..2).map(|j| centre[j] + share * (point[j] - centre[j])).collect()))
    }

    fn support(&self, direction: &[f64]) -> Result<f64, Error> {
        Ok(direction[0] * self.0[0] + direction[1] * self.0[1] + self.1 * direction[0].hypot(direction[1]))
    }
}

#[test]
fn three_of_four_discs_are_met_alike_in_any_units() {
    let mut feasible = 0;
    for seed in 0..18 {
        let solve = |unit: f64, is_reversed: bool, settings: Settings| {
            let (random, mut master) = (&mut Pcg64::seed_from_u64(seed), LinearProgram::default());
            (0..2).for_each(|_| _ = master.add_variable(random.random_range(0.2..1.0), 0.0..=10.0 * unit));
            let mut draw = |from: f64, to: f64| random.random_range(from..to) * unit;
            let mut discs = [(); 4].map(|()| ([draw(2.0, 8.0), draw(2.0, 8.0)], draw(1.0, 3.0)));
            if is_reversed {
                discs.reverse();
            }
            let mut program = ScenarioProgram::new(master).unwrap();
            for (centre, radius) in discs {
                let scenario = match seed % 2 {
                    0 => Scenario::new(0.25, disc(centre, radius)),
                    _ => Scenario::new(0.25, Disc(centre, radius)),
                };
                program.add(scenario).unwrap();
            }
            let strategy = Strategy::default().with_cuts([Cuts::BigM, Cuts::Lifted, Cuts::Star][seed as usize % 3]);
            let solution = program.solve_for(Safety::Risk(0.25), strategy, &settings).unwrap();
            (solution.status, solution.plan.map(|plan| plan.objective), solution.bound)
        };
        feasible += usize::from(assert_invariant(solve, &format!("seed {seed}")));
    }
    assert!((4..17).contains(&feasible), "{feasible}");
}

#[test]
fn limits_on_a_gaussian_are_set_alike_in_any_units() {
    const SIZE: usize = 3;
    let mut feasible = 0;
    for seed in 0..9 {
        let solve = |unit: f64, is_reversed: bool, settings: Settings| {
            let random = &mut Pcg64::seed_from_u64(seed);
            // The cost, the mean and the deviation of each coordinate.
            let mut items =
                [(); SIZE].map(|()| [1.0, 3.0 * unit, unit].map(|size| size * random.random_range(0.5..1.5)));
            if is_reversed {
                items.reverse();
            }
            let entry = |i: usize, j: usize| items[i][2] * items[j][2] * if i == j { 1.0 } else { 0.4 };
            let covariance: Vec<Vec<f64>> = (0..SIZE).map(|i| (0..SIZE).map(|j| entry(i, j)).collect()).collect();
            let gaussian = Gaussian::new(&items.map(|item| item[1]), &covariance).unwrap();
            let (mut linear, most) = (LinearProgram::default(), if seed < 6 { 9.0 } else { 3.5 } * unit);
            let limits = items.map(|item| linear.continuous(-item[0], 0.0..=most));
            let mut program = ChanceProgram::new(linear, gaussian).unwrap();
            (0..SIZE).for_each(|coordinate| program.set_upper(coordinate, limits[coordinate].into()).unwrap());
            let method = [Method::Newton, Method::Veinott, Method::Level][seed as usize % 3];
            let solution = program.solve(0.9, &settings.with_method(method)).unwrap();
            (solution.status, solution.plan.map(|plan| plan.objective), solution.bound)
        };
        feasible += usize::from(assert_invariant(solve, &format!("seed {seed}")));
    }
    assert!((6..9).contains(&feasible), "{feasible}");
}
