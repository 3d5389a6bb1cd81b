//! Hydro with wind against its own constraints, simulation, and optima found by other means.

mod variants;

use models::hydro_wind::{Cause, HydroWind, HydroWindModel, Reservoir, Turbine};
use models::{Correlation, Method, Process, Settings, Status};
use mvn_prob::standard::cdf;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use solvers::{Affine, Highs, LinearProgram, Outcome};

fn steady(periods: usize) -> HydroWind {
    let wind = Process::new(vec![30.0; periods], vec![10.0; periods]);
    let reservoir = Reservoir::new(0.0, 400.0, 200.0, vec![30.0; periods]).with_final_min(200.0);
    HydroWind::new(0.9, vec![40.0; periods], vec![30.0; periods], wind, Turbine::new(12.0, 48.0, 0.8), reservoir)
}

/// ∫ density(z) × `integrand`(z) from `lower` on, for the standard normal law, by Simpson's rule.
fn integral_above(lower: f64, integrand: impl Fn(f64) -> f64) -> f64 {
    const INTERVALS: u32 = 100;
    const FAR: f64 = 6.0;
    let lower = lower.clamp(-FAR, FAR);
    let width = (FAR - lower) / f64::from(INTERVALS);
    let term = |step: u32| {
        let z = lower + width * f64::from(step);
        let weight = if step == 0 || step == INTERVALS { 1 } else { 2 + 2 * (step % 2) };
        f64::from(weight) * (-0.5 * z * z).exp() * integrand(z)
    };
    (0..=INTERVALS).map(term).sum::<f64>() * width / 3.0 / std::f64::consts::TAU.sqrt()
}

/// The probability that local energy meets the demand of three periods, whose winds have these
/// correlations at the lags 1 and 2. Each wind is a sum of independent ones, by Cholesky's factor.
fn by_quadrature(case: &HydroWind, [near, far]: [f64; 2], local: [f64; 3]) -> f64 {
    let least = [0, 1, 2].map(|t| (case.demand[t] - local[t] - case.wind.mean[t]) / case.wind.std[t]);
    let second_std = (1.0 - near * near).sqrt();
    let third_on_second = near * (1.0 - far) / second_std;
    let third_std = (1.0 - far * far - third_on_second * third_on_second).sqrt();
    integral_above(least[0], |first| {
        integral_above((least[1] - near * first) / second_std, |second| {
            cdf((far * first + third_on_second * second - least[2]) / third_std)
        })
    })
}

/// The best profit over three periods: the paper's (2.1) to (2.7) as they stand, with a tangent to
/// the logarithm of the probability added at each solution until one is safe enough.
fn by_tangents(case: &HydroWind, correlations: [f64; 2]) -> f64 {
    let (turbine, reservoir, mut program) = (&case.turbine, &case.reservoir, LinearProgram::default());
    let mut level = Affine::from(reservoir.initial);
    let local = [0, 1, 2].map(|t| {
        let [local, sold] = [0.0, case.price[t]].map(|price| program.continuous(price, 0.0..=turbine.max));
        let on = program.integer(0.0, 0.0..=1.0);
        program.constrain(local + sold - turbine.min * on, 0.0..=f64::INFINITY);
        program.constrain(turbine.max * on - local - sold, 0.0..=f64::INFINITY);
        level = level.clone() + reservoir.inflow[t] - 1.0 / turbine.energy_per_water * (local + sold);
        program.constrain(level.clone(), reservoir.min..=reservoir.max);
        local
    });
    program.constrain(level, reservoir.final_min..=f64::INFINITY);

    // In thousandths, so that the solver's own tolerance does not matter.
    let safety = |local: [f64; 3]| 1e3 * (by_quadrature(case, correlations, local) / case.probability).ln();
    for _ in 0..200 {
        let mut highs = Highs::new(&program).unwrap();
        highs.set_gap(0.0).unwrap();
        let Outcome::Optimal { values, .. } = highs.solve(None).unwrap() else { panic!("no plan") };
        let at = local.map(|local| values[local]);
        let mut tangent = Affine::from(safety(at));
        if tangent.constant > -1e-3 {
            return program.objective(&values);
        }
        for t in 0..3 {
            let moved = |by: f64| safety(std::array::from_fn(|other| at[other] + if other == t { by } else { 0.0 }));
            tangent = tangent + (moved(1e-3) - moved(-1e-3)) / 2e-3 * (local[t] - at[t]);
        }
        program.constrain(tangent, 0.0..=f64::INFINITY);
    }
    panic!("the tangents do not converge");
}

#[test]
fn three_periods_reach_the_optimum_of_quadrature_and_tangents() {
    let laws = [
        (Correlation::Independent, [0.0, 0.0]),
        (Correlation::Ar1(0.85), [0.85, 0.85 * 0.85]),
        (Correlation::Ar1(-0.5), [-0.5, 0.25]),
        (Correlation::Band(vec![0.6, 0.1]), [0.6, 0.1]),
    ];
    let mut periods_off = 0;
    for (seed, (law, correlations)) in (0..16).zip(laws.into_iter().cycle()) {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut case = steady(3);
        case.price.iter_mut().for_each(|price| *price = random.random_range(10.0..70.0));
        case.demand.iter_mut().for_each(|demand| *demand = random.random_range(0.0..32.0));
        case.wind.correlation = law;

        let joint = HydroWindModel::new(&case).unwrap().joint(&Settings::default()).unwrap();
        let (plan, right) = (joint.plan.unwrap(), by_tangents(&case, correlations));
        assert_eq!(joint.status, Status::Optimal, "{seed}");
        assert!((plan.objective / right - 1.0).abs() < 1.2e-4, "{seed}: {} {right}", plan.objective);
        assert!(joint.bound.unwrap() >= right * (1.0 - 2e-5), "{seed}: {:?} {right}", joint.bound);
        let held = by_quadrature(&case, correlations, plan.decisions.local.try_into().unwrap());
        assert!((held - plan.probability).abs() < 1e-5 + plan.probability_error, "{seed}: {held} {}", plan.probability);
        periods_off += plan.decisions.on.iter().filter(|&&on| !on).count();
    }
    assert!(periods_off >= 4, "{periods_off}");
}

#[test]
fn random_schedules_are_feasible_and_both_methods_agree() {
    for seed in 0..32 {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut case = steady(3 + seed as usize % 4);
        case.price.iter_mut().for_each(|price| *price = random.random_range(-25.0..70.0));
        case.demand.iter_mut().for_each(|demand| *demand = random.random_range(0.0..32.0));
        case.wind.correlation = [Correlation::Ar1(0.85), Correlation::Band(vec![0.5, 0.2])][seed as usize % 2].clone();
        let model = HydroWindModel::new(&case).unwrap();
        let [fast, plain] = [Method::Newton, Method::Veinott]
            .map(|method| model.joint(&Settings::default().with_gap(5e-3).with_method(method)).unwrap());
        for (outcome, other) in [(&fast, &plain), (&plain, &fast)] {
            assert_eq!(outcome.status, Status::Optimal, "{seed} {fast:?} {plain:?}");
            let plan = outcome.plan.as_ref().unwrap();
            assert!(plan.objective <= other.bound.unwrap() + 1e-6 && plan.probability >= 0.9, "{seed}");

            let (schedule, mut level, mut profit) = (&plan.decisions, 200.0, 0.0);
            for (period, price) in case.price.iter().enumerate() {
                let output = schedule.local[period] + schedule.sold[period];
                assert!(if schedule.on[period] { (12.0 - 1e-6..48.0 + 1e-6).contains(&output) } else { output == 0.0 });
                level += 30.0 - output / 0.8;
                profit += price * schedule.sold[period];
            }
            assert!(level >= 200.0 - 1e-6 && (profit - plan.objective).abs() < 1e-6, "{seed}");
            let held = 1.0 - model.simulate(schedule, 40_000, seed).unwrap().violating as f64 / 40_000.0;
            assert!((held - plan.probability).abs() < 0.007, "{seed}");
        }
    }
}

#[test]
fn an_infeasible_case_has_its_cause_and_highest_probability() {
    let diagnose = |change: fn(&mut HydroWind)| {
        let mut case = steady(4);
        change(&mut case);
        let model = HydroWindModel::new(&case).unwrap();
        assert_eq!(model.joint(&Settings::default()).unwrap().status, Status::Infeasible);
        let diagnosis = model.diagnose(&Settings::default()).unwrap();
        (diagnosis.cause, diagnosis.safest.plan.map(|plan| plan.probability))
    };
    let check = |(cause, highest): (Cause, Option<f64>), right: Cause, height: f64| {
        assert!(cause == right && (highest.unwrap() - cdf(height).powi(4)).abs() < 2e-4, "{cause:?} {highest:?}");
    };
    check(diagnose(|case| case.probability = 0.99), Cause::ProbabilityForWater, 2.4);
    check(diagnose(|case| case.turbine.max = 15.0), Cause::ProbabilityForTurbine, 1.5);
    check(diagnose(|case| case.demand = vec![60.0; 4]), Cause::Water, -0.6);
    check(diagnose(|case| (case.demand, case.turbine.max) = (vec![50.0; 4], 15.0)), Cause::TurbineForDemand, -0.5);
    assert_eq!(diagnose(|case| case.reservoir.final_min = 390.0), (Cause::Water, None));
    assert_eq!(diagnose(|case| case.reservoir.inflow = vec![200.0; 4]), (Cause::TurbineForWater, None));
}

#[test]
fn builders_give_what_the_constructors_give() {
    let reservoir = || Reservoir::builder().max(400.0).initial(200.0).inflow(vec![30.0]);
    assert_eq!(reservoir().min(7.0).build(), Reservoir::new(7.0, 400.0, 200.0, vec![30.0]));
    let case = HydroWind::builder()
        .probability(0.9)
        .price(vec![40.0])
        .demand(vec![30.0])
        .wind(Process::new(vec![30.0], vec![10.0]))
        .turbine(Turbine::builder().min(12.0).max(48.0).energy_per_water(0.8).build())
        .reservoir(reservoir().min(0.0).final_min(200.0).build())
        .build();
    assert_eq!(case, steady(1));
}

#[test]
fn units_order_seed_and_threads_change_no_verdict() {
    let model = |seed: u64, variant: variants::Variant| {
        let (random, energy) = (&mut Pcg64::seed_from_u64(seed), variant.amount);
        let mut series = |from: f64, to: f64, unit: f64| -> Vec<f64> {
            // No level binds before the end, and the wind is reversible. So time may run backwards.
            let values = (0..6).map(|_| random.random_range(from..to) * unit);
            if variant.is_reordered { values.collect::<Vec<_>>().into_iter().rev().collect() } else { values.collect() }
        };
        let (price, demand) =
            (series(20.0, 60.0, variant.money / energy), series(5.0, 30.0 + 8.0 * seed as f64, energy));
        let wind = Process::new(vec![30.0 * energy; 6], vec![10.0 * energy; 6]).with_correlation(Correlation::Ar1(0.7));
        let reservoir = Reservoir::new(0.0, 900.0 * energy, 400.0 * energy, vec![30.0 * energy; 6]);
        let (turbine, reservoir) =
            (Turbine::new(12.0 * energy, 48.0 * energy, 0.8), reservoir.with_final_min(400.0 * energy));
        HydroWindModel::new(&HydroWind::new(0.9, price, demand, wind, turbine, reservoir)).unwrap()
    };
    variants::assert_invariant(model, |_| Method::Newton, 1e-3, (1.0, 1e-6));
}
