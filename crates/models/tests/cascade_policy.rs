//! Policies against fixed plans where the two must agree, and against inflows that are drawn here.

mod variants;

use models::cascade::{Block, Cascade, CascadeModel, Channel, Constraint, Junction, Pump, Ramp, Reservoir, SideInflow};
use models::cascade::{Trajectory, Turbine};
use models::cascade_policy::{Policy, PolicyModel, Situation};
use models::{Correlation, Distribution, Process, Settings, Status};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::sync::LazyLock;
use std::time::Duration;

const PERIODS: usize = 5;

/// Three lakes and a junction, with a random choice of all that a river can have. Water is in `unit`.
fn certain_river(seed: u64, unit: f64) -> Cascade {
    let random = &mut Pcg64::seed_from_u64(seed);
    let series = |random: &mut Pcg64, low: f64, high: f64| -> Vec<f64> {
        (0..PERIODS).map(|_| random.random_range(low..high)).collect()
    };
    let volumes = |random: &mut Pcg64, low: f64, high: f64| series(random, low * unit, high * unit);
    let mut case = Cascade::new(0.9, series(random, -10.0, 60.0), Vec::new(), Vec::new());
    for (name, below) in [("top", "weir"), ("side", "low"), ("low", "")] {
        let inflow = Process::new(volumes(random, 0.0, 12.0), vec![0.0; PERIODS]);
        let mut lake =
            Reservoir::new(name, volumes(random, 0.0, 14.0), volumes(random, 30.0, 50.0), 20.0 * unit, inflow);
        (lake.empty, lake.end_value) = (Some(0.0), random.random_range(0.0..40.0) / unit);
        lake.final_min = random.random_bool(0.5).then_some(22.0 * unit);
        let mut plant = Turbine::new(name, name, 15.0 * unit, random.random_range(0.2..1.0) / unit);
        let mut spillway = Channel::builder().name(name).from(name).capacity(volumes(random, 2.0, 12.0)).build();
        if !below.is_empty() {
            (plant.to, plant.delay) = (Some(below.into()), Some(random.random_range(0..3)));
            (spillway.to, spillway.delay) = (Some(below.into()), random.random_range(0..2));
        }
        match random.random_range(0..4) {
            0 => plant.curve = vec![[0.0, 0.0], [6.0 * unit, 5.0], [14.0 * unit, 8.0]],
            1 => plant.ramp = Some(Ramp::builder().up(5.0 * unit).down(4.0 * unit).last(3.0 * unit).build()),
            2 => plant.min = Some(volumes(random, 0.0, 5.0)),
            _ => plant.max_by_period = Some(volumes(random, 0.0, 15.0)),
        }
        case.reservoirs.push(lake);
        case.turbines.push(plant);
        case.channels.push(spillway);
    }
    case.junctions = vec![Junction::new("weir").with_inflow(SideInflow::Share { share: 0.3, of: "side".into() })];
    case.turbines.push(Turbine::new("weir", "weir", 9.0 * unit, 0.3 / unit));
    case.channels.push(Channel::builder().name("reach").from("weir").to("low").max(volumes(random, 4.0, 20.0)).build());
    let pump = Pump::builder().name("pump").from("low").to("top").max(volumes(random, 0.0, 5.0));
    case.pumps.extend(random.random_bool(0.5).then_some(pump.consumption(vec![1.3 / unit; PERIODS]).build()));
    case.energy_min = random.random_bool(0.5).then(|| series(random, 0.0, 28.0));
    if random.random_bool(0.5) {
        case.blocks =
            vec![Block::new("peak", 0.3, series(random, 40.0, 90.0)), Block::new("base", 0.7, case.price.clone())];
    }
    let licence = Constraint::builder().name("licence").turbines(vec![("top".into(), 1.0), ("side".into(), 0.5)]);
    case.constraints.extend(random.random_bool(0.5).then_some(licence.max(vec![45.0 * unit]).total(true).build()));
    case
}

#[test]
fn without_uncertainty_a_policy_is_the_best_fixed_plan_in_any_unit() {
    let mut with_plan = 0;
    for seed in 0..150 {
        let case = certain_river(seed, [1.0, 1e6, 1e-4][seed as usize % 3]);
        let fixed = CascadeModel::new(&case).unwrap().joint(&Settings::default().with_gap(1e-8)).unwrap();
        let outcome = PolicyModel::new(&case).unwrap().solve(&Settings::default()).unwrap();
        assert_eq!(outcome.status, fixed.status, "{seed}");
        if let Some((plan, policy)) = fixed.plan.zip(outcome.policy) {
            let (found, bound, rounding) = (policy.figures().objective, outcome.bound.unwrap(), 1e-7 * plan.objective);
            assert!(
                found <= plan.objective + rounding && plan.objective <= bound + rounding,
                "{seed}: {found} {bound}"
            );
            with_plan += 1;
        }
    }
    assert!((50..145).contains(&with_plan), "{with_plan}");
}

const MEAN: [[f64; PERIODS]; 2] = [[10.0, 14.0, 20.0, 12.0, 8.0], [6.0, 5.0, 4.0, 5.0, 7.0]];
const STD: [[f64; PERIODS]; 2] = [[5.0, 6.0, 12.0, 6.0, 3.0], [2.0, 3.0, 2.0, 2.0, 4.0]];
const AR1: f64 = 0.6;
const BETWEEN: f64 = 0.7;
const LAST: [f64; 2] = [4.0, 9.0];

/// Two skewed lakes, of which the upper releases into the lower with a delay.
fn skewed_river() -> Cascade {
    let lake = |index: usize, name: &str, max: f64| {
        let inflow = Process::new(MEAN[index].to_vec(), STD[index].to_vec()).with_correlation(Correlation::Ar1(AR1));

        let inflow = inflow.with_distribution(Distribution::Lognormal).with_last(LAST[index]);
        let mut lake = Reservoir::new(name, vec![0.0; PERIODS], vec![max; PERIODS], 0.35 * max, inflow);
        lake.final_min = Some(0.3 * max);
        lake.with_end_value(5.0)
    };
    let lakes = vec![lake(0, "upper", 130.0).with_downstream("lower", 1), lake(1, "lower", 80.0)];
    let turbines = vec![Turbine::new("upper", "upper", 25.0, 1.0), Turbine::new("lower", "lower", 35.0, 0.5)];
    let mut case = Cascade::new(0.9, vec![70.0, 50.0, 30.0, 25.0, 20.0], lakes, turbines);
    case.energy_min = Some(vec![6.0; PERIODS]);
    case.with_correlation(vec![vec![1.0, BETWEEN], vec![BETWEEN, 1.0]])
}

static POLICY: LazyLock<Policy> =
    LazyLock::new(|| PolicyModel::new(&skewed_river()).unwrap().solve(&Settings::default()).unwrap().policy.unwrap());

/// By path, period and reservoir, straight from the formulas of the manual.
fn skewed_paths(count: usize) -> Vec<Vec<Vec<f64>>> {
    let mut random = Pcg64::seed_from_u64(7);
    let mut path = |_| {
        let mut before = LAST;
        let mut period = |t: usize| {
            let [a, b] = [(); 2].map(|()| mvn_prob::standard::quantile(random.random_range(1e-15..1.0)));
            for (i, z) in [a, BETWEEN * a + (1.0 - BETWEEN * BETWEEN).sqrt() * b].into_iter().enumerate() {
                let [(m, c), (m_before, c_before)] =
                    [t, t.saturating_sub(1)].map(|t| (MEAN[i][t], STD[i][t] / MEAN[i][t]));
                let g = (AR1 * c / c_before).min(1.0);
                let variance = ((1.0 + c * c) / (1.0 + g * g * c_before * c_before)).ln();
                before[i] = m * (1.0 - g + g * before[i] / m_before) * (variance.sqrt() * z - variance / 2.0).exp();
            }
            before.to_vec()
        };
        (0..PERIODS).map(&mut period).collect()
    };
    (0..count).map(&mut path).collect()
}

/// Whether these flows hold in `skewed_river`, and what they earn.
fn judged(path: &[Vec<f64>], flows: &[Vec<f64>]) -> (bool, f64) {
    const ROUNDING: f64 = 1e-5;
    let (case, mut holds, mut profit, mut on_its_way) = (skewed_river(), true, 0.0, 0.0);
    let mut levels: Vec<f64> = case.reservoirs.iter().map(|lake| lake.initial).collect();
    for (t, (inflow, flow)) in path.iter().zip(flows).enumerate() {
        levels[0] += inflow[0] - flow[0];
        levels[1] += inflow[1] - flow[1] + std::mem::replace(&mut on_its_way, flow[0]);
        for (level, lake) in levels.iter_mut().zip(&case.reservoirs) {
            holds &= (lake.floor()[t] - ROUNDING..=lake.max[t] + ROUNDING).contains(level);
            *level = level.min(lake.max[t]);
        }
        let energy = flow[0] + 0.5 * flow[1];
        holds &= energy >= 6.0 - ROUNDING;
        profit += case.price[t] * energy;
    }
    (holds, profit + 5.0 * (levels[0] + levels[1] + on_its_way))
}

fn assert_share(held: usize, paths: usize, probability: f64, error: f64) {
    let own_error = 3.0 * (probability * (1.0 - probability) / paths as f64).sqrt();
    assert!((held as f64 / paths as f64 - probability).abs() <= error + own_error, "{held} of {paths}: {probability}");
}

#[test]
fn a_policy_holds_and_earns_what_it_says() {
    let (paths, figures) = (skewed_paths(40_000), POLICY.figures());
    let followed = POLICY.follow(&paths).unwrap();
    for (path, Trajectory { flow, held, profit, .. }) in paths.iter().zip(&followed) {
        let (holds, earned) = judged(path, flow);
        assert!(holds == *held && (earned - profit).abs() < 1e-6, "{path:?}");
    }
    assert!((0.9..0.925).contains(&(figures.probability - figures.probability_error)), "{figures:?}");
    let count = paths.len() as f64;
    assert_share(
        followed.iter().filter(|path| path.held).count(),
        paths.len(),
        figures.probability,
        figures.probability_error,
    );
    let mean = followed.iter().map(|path| path.profit).sum::<f64>() / count;
    let std = (followed.iter().map(|path| (path.profit - mean).powi(2)).sum::<f64>() / count).sqrt();
    assert!(
        (mean - figures.objective).abs() <= figures.objective_error + 3.0 * std / count.sqrt(),
        "{mean} {figures:?}"
    );
    assert!(figures.objective < figures.bound.unwrap());
}

#[test]
fn a_fixed_plan_for_skewed_inflow_holds_as_it_says_and_earns_less_than_the_policy() {
    let outcome = CascadeModel::new(&skewed_river()).unwrap().joint(&Settings::default()).unwrap();
    let plan = outcome.plan.unwrap();
    assert!(outcome.status == Status::Feasible && plan.probability - plan.probability_error >= 0.9);
    assert!(plan.objective < outcome.bound.unwrap().min(POLICY.figures().objective));

    let flows: Vec<Vec<f64>> = (0..PERIODS).map(|t| plan.decisions.flows().map(|flow| flow[t]).collect()).collect();
    let paths = skewed_paths(40_000);
    let held = paths.iter().filter(|path| judged(path, &flows).0).count();
    assert_share(held, paths.len(), plan.probability, plan.probability_error);
}

#[test]
fn paths_that_agree_so_far_get_the_same_decisions_in_any_order_and_on_any_threads() {
    let mut paths = skewed_paths(300);
    for index in 1..paths.len() {
        let shared = paths[index - 1][..index % PERIODS].to_vec();
        paths[index].splice(..shared.len(), shared);
    }
    let followed = POLICY.follow(&paths).unwrap();
    for index in 1..paths.len() {
        assert_eq!(followed[index].flow[..index % PERIODS], followed[index - 1].flow[..index % PERIODS]);
    }
    paths.reverse();
    for threads in [1, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert!(pool.install(|| POLICY.follow(&paths)).unwrap().iter().rev().eq(&followed));
    }
}

#[test]
fn a_saved_policy_gives_the_same_advice_period_by_period() {
    let text = serde_json::to_string(&*POLICY).unwrap();
    let loaded: Policy = serde_json::from_str(&text).unwrap();
    assert_eq!((loaded.case(), loaded.figures()), (POLICY.case(), POLICY.figures()));

    let paths = skewed_paths(50);
    for (path, followed) in paths.iter().zip(POLICY.follow(&paths).unwrap()) {
        let mut levels: Vec<f64> = loaded.case().reservoirs.iter().map(|lake| lake.initial).collect();
        for (period, inflows) in path.iter().enumerate() {
            let flows = followed.flow[..period].iter().rev().cloned().collect();
            let situation = Situation::builder().period(period).levels(levels).inflows(inflows.clone()).flows(flows);
            let advice = loaded.decide(&situation.build()).unwrap();
            assert_eq!((&advice.flow, &advice.level), (&followed.flow[period], &followed.level[period]));
            levels = advice.level;
        }
    }

    let refusal =
        |from: &str, to: &str| serde_json::from_str::<Policy>(&text.replacen(from, to, 1)).unwrap_err().to_string();
    assert!(refusal("\"version\":1", "\"version\":2").contains("version 2"));
    assert!(refusal("\"water\":[[0,", "\"water\":[[99,").contains("guides"));
    assert!(refusal("\"slopes\":[", "\"slopes\":[1,").contains("cuts"));
}

#[test]
fn a_probability_out_of_reach_is_proven_so_by_foresight() {
    let mut case = skewed_river();
    case.energy_min = Some(vec![21.0; PERIODS]);
    let outcome = PolicyModel::new(&case).unwrap().solve(&Settings::default()).unwrap();
    assert!(outcome.status == Status::Infeasible && outcome.policy.is_none() && outcome.bound.is_none());
    let (safest, highest) = (outcome.safest.unwrap().figures().probability, outcome.probability_bound.unwrap());
    assert!(0.05 < safest && safest <= highest && highest < 0.9, "{safest} {highest}");
}

#[test]
fn no_time_gives_no_verdict() {
    let outcome =
        PolicyModel::new(&skewed_river()).unwrap().solve(&Settings::default().with_time_limit(Duration::ZERO));
    assert_eq!(outcome.unwrap().status, Status::TimeLimit);
}

#[test]
fn units_order_seed_and_threads_change_no_verdict() {
    let model = |seed: u64, variant: variants::Variant| {
        let mut case = certain_river(seed, variant.amount);
        let prices = case.blocks.iter_mut().map(|block| &mut block.price).chain([&mut case.price]).flatten();
        prices
            .chain(case.reservoirs.iter_mut().map(|lake| &mut lake.end_value))
            .for_each(|price| *price *= variant.money);
        if variant.is_reordered {
            case.reservoirs.reverse();
            case.turbines.reverse();
            case.channels.reverse();
        }
        PolicyModel::new(&case).unwrap()
    };
    variants::assert_invariant(model, |_| (), 1e-4, (1.0, 1e-6));
}
