//! The valley against closed forms, a search over a grid of releases, and an extensive form.

mod variants;

use models::valley::*;
use models::{ModelError, Settings, Status};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use solvers::{Affine, Highs, LinearProgram, Outcome, VariableId};

const HOURS: f64 = 100.0;

/// Bit 0 of the seed gives step prices, and bit 1 a variable head.
fn valley(seed: u64, plants: usize, branching: &[usize]) -> Valley {
    let mut random = Pcg64::seed_from_u64(seed);
    let plant = |h| {
        let power = Power::new(150.0, -random.random_range(0.05..0.3), 1.0, [0.0, 0.02][seed as usize / 4 % 2]);
        let power = if seed & 2 == 0 { power.with_level(50.0) } else { power };
        Plant::new(format!("P{h}"), 10.0, 100.0, random.random_range(40.0..95.0), 0.9, power).with_final_min(30.0)
    };
    let plants: Vec<Plant> = (0..plants).map(plant).collect();
    let size = 1e4 * plants.len() as f64;
    let node = |random: &mut Pcg64, parent, probability| {
        let (price, wet) = (random.random_range(30.0..90.0), random.random_range(0.0..70.0));
        let price = match seed & 1 {
            0 => Price::Linear { intercept: price, slope: -0.3 * price / size },
            _ => Price::Steps(vec![
                (random.random_range(0.3..0.7) * size, price),
                (size, 0.8 * price),
                (3.0 * size, 0.7 * price),
            ]),
        };
        let inflow = plants.iter().map(|_| wet * random.random_range(0.7..1.3)).collect();
        Node::new(parent, probability, inflow, random.random_range(0.0..0.55) * size, 1.4 * size, price)
    };
    let (mut nodes, mut last) = (vec![node(&mut random, None, 1.0)], 0..1);
    for &children in branching {
        for parent in last.clone() {
            let weights: Vec<f64> = (0..children).map(|_| random.random_range(0.5..1.5)).collect();
            let total: f64 = weights.iter().sum();
            nodes.extend(weights.iter().map(|weight| node(&mut random, Some(parent), weight / total)));
        }
        last = last.end..nodes.len();
    }
    Valley::new([0.0, 0.2, 0.45][seed as usize % 3], vec![HOURS; branching.len() + 1], plants, nodes)
}

/// The best revenue from a release of the only plant, and the level after it.
fn earn(case: &Valley, node: &Node, before: f64, release: f64) -> Option<(f64, f64)> {
    let (plant, flow) = (&case.plants[0], release / HOURS);
    let (level, power) = ((before + node.inflow[0] - release).min(plant.max), plant.power);
    let energy =
        HOURS * (power.level.unwrap_or(level) + power.eta) * (power.rho * flow * flow + power.nu * flow + power.sigma);
    let most = energy.min(node.energy_max);
    let revenue = match &node.price {
        Price::Linear { intercept, slope } => (intercept + slope * most) * most,
        Price::Steps(steps) => {
            let open = steps.iter().filter(|step| step.0 >= node.energy_min);
            open.map(|step| step.1 * most.min(step.0)).fold(0.0, f64::max)
        }
        _ => unreachable!(),
    };
    let floor = if node.parent.is_some() { plant.final_min } else { plant.min };
    (most >= node.energy_min && level >= floor - 1e-9).then_some((revenue, level))
}

/// The best quantile of one plant over two periods, with first releases on a grid.
fn by_grid(case: &Valley) -> Option<f64> {
    let quantile = |step: u32| {
        let (first, level) = earn(case, &case.nodes[0], case.plants[0].initial, 90.0 * f64::from(step) / 1500.0)?;
        let profit = |node: &Node| {
            let most = (level + node.inflow[0] - case.plants[0].final_min).clamp(0.0, 90.0);
            let revenues = (0..=100).filter_map(|step| earn(case, node, level, most * f64::from(step) / 100.0));
            (first + revenues.map(|(revenue, _)| revenue).fold(f64::NEG_INFINITY, f64::max), node.probability)
        };
        let profits: Vec<(f64, f64)> = case.nodes[1..].iter().map(profit).collect();
        let holds = |least: &f64| {
            let below = profits.iter().filter(|(profit, _)| profit < least);
            below.map(|(_, probability)| probability).sum::<f64>() <= case.risk
        };
        profits.iter().map(|&(profit, _)| profit).filter(|profit| profit.is_finite()).filter(holds).reduce(f64::max)
    };
    (0..=1500).filter_map(quantile).reduce(f64::max)
}

/// The extensive form has this many tangents to each concave curve. They overstate the profit by
/// less than `TANGENT_ERROR` of it.
const TANGENTS: u32 = 60;
const TANGENT_ERROR: f64 = 3e-4;
/// Its unit of energy, and a profit in that unit that no scenario reaches.
const ENERGY: f64 = 1e4;
const BIG_M: f64 = 2e3;

/// The variables of one node in the extensive form.
struct Stage {
    levels: Vec<VariableId>,
    /// Since the root.
    profit: Affine,
    /// Whether all scenarios through the node fail.
    fails: VariableId,
}

/// Bounds `variable` by slope × x + curvature × x², for x from 0 to `most`.
fn below_parabola(
    program: &mut LinearProgram,
    variable: VariableId,
    x: VariableId,
    most: f64,
    slope: f64,
    curvature: f64,
) {
    for at in (0..=TANGENTS).map(|step| most * f64::from(step) / f64::from(TANGENTS)) {
        let tangent = (slope + 2.0 * curvature * at) * x - curvature * at * at;
        program.constrain(tangent - variable, 0.0..=f64::INFINITY);
    }
}

/// The revenue from selling `sold`. Price steps must fall.
fn add_revenue(program: &mut LinearProgram, node: &Node, sold: VariableId) -> Affine {
    match &node.price {
        &Price::Linear { intercept, slope } => {
            let revenue = program.continuous(0.0, 0.0..=BIG_M);
            below_parabola(program, revenue, sold, node.energy_max / ENERGY, intercept, slope * ENERGY);
            revenue.into()
        }
        Price::Steps(steps) => {
            let [mut revenue, mut total, mut choices] = [0.0; 3].map(Affine::from);
            for &(up_to, price) in steps {
                let (amount, chosen) = (program.continuous(0.0, 0.0..=f64::INFINITY), program.integer(0.0, 0.0..=1.0));
                program.constrain(up_to / ENERGY * chosen - amount, 0.0..=f64::INFINITY);
                (revenue, total, choices) = (revenue + price * amount, total + amount, choices + chosen);
            }
            program.constrain(total - sold, 0.0..=0.0);
            program.constrain(choices, 1.0..=1.0);
            revenue
        }
        _ => unreachable!(),
    }
}

/// The best quantile of a case from [`valley`], as one mixed-integer linear program over the whole
/// tree. `level` stands for the level in a variable head. `None` if there is no plan.
fn by_extensive_form(case: &Valley, level: fn(&Plant) -> f64) -> Option<f64> {
    let mut program = LinearProgram::default();
    let quantile = program.continuous(1.0, 0.0..=BIG_M);
    let (mut stages, mut probabilities, mut failing) = (Vec::<Stage>::new(), Vec::new(), Affine::from(0.0));
    for (index, node) in case.nodes.iter().enumerate() {
        let is_leaf = case.nodes.iter().all(|other| other.parent != Some(index));
        let (parent, fails) = (node.parent.map(|parent| &stages[parent]), program.integer(0.0, 0.0..=1.0));
        let (mut levels, mut energy) = (Vec::new(), Affine::from(0.0));
        // All that leaves each plant, through its turbines or past them.
        let outflows: Vec<_> = case.plants.iter().map(|_| program.continuous(0.0, 0.0..=f64::INFINITY)).collect();
        for (h, plant) in case.plants.iter().enumerate() {
            let (flow, after) =
                (program.continuous(0.0, 0.0..=plant.flow_max), program.continuous(0.0, 0.0..=plant.max));
            let before = parent.map_or(Affine::from(plant.initial), |parent| parent.levels[h].into());
            let above = case.plants.iter().zip(&outflows).filter(|(it, _)| it.downstream.as_ref() == Some(&plant.name));
            let water = above.fold(before + node.inflow[h], |water, (_, &outflow)| water + outflow);
            program.constrain(water - outflows[h] - after, 0.0..=f64::INFINITY);
            program.constrain(outflows[h] - HOURS * flow, 0.0..=f64::INFINITY);
            let floor = if is_leaf { plant.final_min } else { plant.min };
            program.constrain(after + floor * fails, floor..=f64::INFINITY);
            levels.push(after);

            let (power, per_head) = (plant.power, program.continuous(0.0, 0.0..=f64::INFINITY));
            below_parabola(&mut program, per_head, flow, plant.flow_max, power.nu, power.rho);
            energy =
                energy + HOURS * (power.level.unwrap_or(level(plant)) + power.eta) / ENERGY * (per_head + power.sigma);
        }
        let (sold, least) = (program.continuous(0.0, 0.0..=node.energy_max / ENERGY), node.energy_min / ENERGY);
        program.constrain(energy - sold, 0.0..=f64::INFINITY);
        program.constrain(sold + least * fails, least..=f64::INFINITY);

        let mut profit = add_revenue(&mut program, node, sold);
        if let Some(parent) = parent {
            profit = profit + parent.profit.clone();
            program.constrain(fails - parent.fails, 0.0..=1.0);
        }
        probabilities.push(node.probability * node.parent.map_or(1.0, |parent| probabilities[parent]));
        if is_leaf {
            program.constrain(profit.clone() + BIG_M * fails - quantile, 0.0..=f64::INFINITY);
            failing = failing + probabilities[index] * fails;
        }
        stages.push(Stage { levels, profit, fails });
    }
    program.constrain(failing, 0.0..=case.risk);

    let mut highs = Highs::new(&program).unwrap();
    highs.set_gap(1e-7).unwrap();
    match highs.solve(None).unwrap() {
        Outcome::Optimal { values, .. } => Some(ENERGY * values[quantile]),
        Outcome::Infeasible => None,
        other => panic!("{other:?}"),
    }
}

/// The outcome has a plan and a bound, on either side of an optimum that lies in this range.
#[track_caller]
fn assert_brackets(outcome: &ValleyOutcome, least: f64, most: f64) {
    let (plan, bound) = (outcome.plan.as_ref().expect("a plan"), outcome.bound.expect("a bound"));
    assert!(plan.objective <= most * (1.0 + 1e-6), "{} is above {most}", plan.objective);
    assert!(bound >= least * (1.0 - TANGENT_ERROR), "{bound} is below {least}");
    assert_eq!(plan.quantile, Some(plan.objective));
    if outcome.status == Status::Optimal {
        assert!(bound <= plan.objective * (1.0 + Settings::default().gap), "{} {bound}", plan.objective);
    }
}

fn solve(case: &Valley, method: Method) -> ValleyOutcome {
    ValleyModel::new(case).unwrap().quantile(method, &Settings::default(), |_| {}).unwrap()
}

#[test]
fn every_kind_of_valley_agrees_with_a_grid() {
    let mut feasible = 0;
    for seed in 0..96 {
        let case = valley(seed, 1, &[6]);
        let (outcome, grid) = (solve(&case, Method::Conflicts), by_grid(&case));
        let Some(grid) = grid else {
            assert_eq!(outcome.status, Status::Infeasible, "seed {seed}");
            continue;
        };
        feasible += 1;
        assert_eq!(outcome.status, Status::Optimal, "seed {seed}");
        let plan = outcome.plan.unwrap();
        assert!(
            outcome.bound.unwrap() >= grid * (1.0 - 1e-7) && plan.objective <= grid * 1.002,
            "seed {seed}: {grid} {plan:?}"
        );
        assert!(plan.probability >= 1.0 - case.risk - 1e-9);
    }
    assert!((60..96).contains(&feasible), "{feasible}");
}

#[test]
fn the_papers_method_brackets_the_same_optimum() {
    let strategies = [Cuts::BigM, Cuts::Lifted, Cuts::Star].map(|cuts| {
        [Separation::All, Separation::ByGroup].map(|how| Strategy::default().with_cuts(cuts).with_separation(how))
    });
    let mut feasible = 0;
    for (seed, strategy) in (0..24).zip(strategies.into_iter().flatten().cycle()) {
        println!("seed {seed}");
        let case = valley(seed, 2, &[3, 2]);
        let [default, paper] = [Method::Conflicts, Method::Projection(strategy)].map(|method| solve(&case, method));

        // A variable head lies between that of an empty and a full reservoir.
        let Some(most) = by_extensive_form(&case, |plant| plant.max) else {
            assert_eq!([default.status, paper.status], [Status::Infeasible; 2]);
            continue;
        };
        let least = if seed & 2 == 0 { most } else { by_extensive_form(&case, |plant| plant.min).unwrap_or(0.0) };
        feasible += 1;
        assert_brackets(&default, least, most);
        assert_brackets(&paper, least, most);
        let [by_default, by_paper] = [&default, &paper].map(|outcome| outcome.plan.as_ref().unwrap().objective);
        assert!(by_default * (1.0 - 1e-6) <= paper.bound.unwrap() && by_paper * (1.0 - 1e-6) <= default.bound.unwrap());

        assert_eq!(default.status, Status::Optimal);
        if seed % 4 == 0 {
            assert_eq!(paper.status, Status::Optimal);
        }
    }
    assert!(feasible >= 16, "{feasible}");
}

#[test]
fn a_sweep_gives_what_single_solves_give() {
    let mut case = valley(4, 3, &[4, 3]);
    let risks = [0.3, 0.5, 0.1, 0.4];
    let swept =
        ValleyModel::new(&case).unwrap().sweep(&risks, Method::Conflicts, &Settings::default(), |_| {}).unwrap();
    assert_eq!(swept.len(), risks.len());
    for (risk, warm) in risks.into_iter().zip(swept) {
        case.risk = risk;
        let (cold, right) = (solve(&case, Method::Conflicts), by_extensive_form(&case, |plant| plant.max).unwrap());
        for outcome in [&warm, &cold] {
            assert_eq!(outcome.status, Status::Optimal);
            assert_brackets(outcome, right, right);
        }
        assert!((warm.plan.unwrap().objective / cold.plan.unwrap().objective - 1.0).abs() < 1e-4);
    }
}

#[test]
fn the_value_of_water_is_the_gain_from_more_of_it() {
    let mut case = valley(8, 2, &[3, 2]);
    let before = solve(&case, Method::Conflicts).plan.unwrap();
    case.plants[1].initial += 0.2;
    let gain = (solve(&case, Method::Conflicts).plan.unwrap().objective - before.objective) / 0.2;
    assert!((before.water_value.as_ref().unwrap()[1] / gain - 1.0).abs() < 0.01, "{gain} {before:?}");
}

/// One plant that turns a unit of water into one of energy. Takes each node's parent, probability,
/// inflow, least energy and price.
fn simple(initial: f64, nodes: &[(Option<usize>, f64, f64, f64, f64)]) -> Valley {
    let plant = Plant::new("dam", 0.0, 1e9, initial, 1e9, Power::new(0.0, 0.0, 1.0, 0.0).with_level(1.0));
    let node = |&(parent, probability, inflow, least, intercept): &(_, _, _, _, _)| {
        Node::new(parent, probability, vec![inflow], least, 100.0, Price::Linear { intercept, slope: 0.0 })
    };
    Valley::new(0.0, vec![1.0; nodes.len().min(2)], vec![plant], nodes.iter().map(node).collect())
}

#[test]
fn water_has_its_value_at_a_limit_and_behind_a_richer_scenario() {
    let alone = simple(10.0, &[(None, 1.0, 0.0, 0.0, 30.0)]);
    let behind =
        simple(10.0, &[(None, 1.0, 0.0, 0.0, 30.0), (Some(0), 0.5, 0.0, 0.0, 0.0), (Some(0), 0.5, 0.0, 4.0, 900.0)]);
    for case in [alone, behind] {
        let value = solve(&case, Method::Conflicts).plan.unwrap().water_value.unwrap()[0];
        assert!((value - 30.0).abs() < 1e-3, "{value}");
    }
}

#[test]
fn a_vast_scenario_blurs_neither_the_gap_nor_the_limits() {
    let with = |least| {
        simple(10.0, &[(None, 1.0, 0.0, least, 30.0), (Some(0), 0.5, 2.0, 0.0, 40.0), (Some(0), 0.5, 1e6, 0.0, 1e6)])
    };
    let outcome = solve(&with(0.0), Method::Conflicts);
    assert!(outcome.status == Status::Optimal && (outcome.plan.unwrap().objective - 480.0).abs() < 0.05);
    assert_eq!(solve(&with(10.001), Method::Conflicts).status, Status::Infeasible);
}

#[test]
fn an_idle_loss_is_made_up_for() {
    let mut case = simple(10.0, &[(None, 1.0, 0.0, 0.0, 30.0), (Some(0), 1.0, 0.0, 0.0, 40.0)]);
    case.plants[0].power.sigma = -1.5;
    assert!((solve(&case, Method::Conflicts).plan.unwrap().objective - 40.0 * 7.0).abs() < 0.03);
}

#[test]
fn only_branching_decides_a_variable_head_that_its_relaxation_overstates() {
    // Releasing x of 10 units makes (10 − x) x, which is at most 25. The relaxation allows 50.
    let with = |least| {
        let mut case = simple(10.0, &[(None, 1.0, 0.0, least, 30.0)]);
        case.plants[0].power.level = None;
        case
    };
    let best = solve(&with(24.0), Method::Conflicts);
    assert_eq!(best.status, Status::Optimal);
    assert_brackets(&best, 25.0 * 30.0, 25.0 * 30.0);

    assert_eq!(solve(&with(26.0), Method::Conflicts).status, Status::Infeasible);
    let paper = solve(&with(26.0), Method::Projection(Strategy::default()));
    assert_eq!((paper.status, paper.plan), (Status::Undecided, None));
    assert!((paper.bound.unwrap() - 50.0 * 30.0).abs() < 0.5);
}

#[test]
fn an_outcome_and_its_progress_are_read_back_from_json() {
    let (model, mut last) = (ValleyModel::new(&valley(8, 2, &[3])).unwrap(), None);
    let outcome =
        models::Model::plan(&model, Method::Conflicts, &Settings::default(), &mut |now| last = Some(now)).unwrap();
    let written = (outcome, last.unwrap());
    assert!(written.0.plan.is_some() && written.1.best.is_some());
    let text = serde_json::to_string(&written).unwrap();
    assert_eq!(serde_json::from_str::<(ValleyOutcome, models::Progress)>(&text).unwrap(), written);
}

#[test]
fn a_method_is_read_and_written_as_json() {
    let paper = Method::Projection(Strategy::default().with_cuts(Cuts::BigM));
    assert_eq!(serde_json::from_str::<Method>(r#"{"projection": {"cuts": "big_m"}}"#).unwrap(), paper);
    assert_eq!(serde_json::to_string(&Method::Conflicts).unwrap(), r#""conflicts""#);
}

#[test]
fn units_do_not_matter_and_one_period_is_a_tree() {
    let case = valley(8, 2, &[3, 2]);
    let mut scaled = case.clone();
    rescale(&mut scaled, 1e7, 1.0);
    let [original, rescaled] = [&case, &scaled].map(|case| solve(case, Method::Conflicts).plan.unwrap().objective);
    assert!((original / rescaled - 1.0).abs() < 1e-5);
    assert_eq!(solve(&valley(8, 2, &[]), Method::Conflicts).status, Status::Optimal);
}

#[test]
fn faults_are_named() {
    type Spoil = fn(&mut Valley);
    let faults: [(&str, Spoil); 8] = [
        ("plant[0].downstream", |case| case.plants[0].downstream = Some("sea".into())),
        ("plant[1].downstream", |case| case.plants.iter_mut().for_each(|plant| plant.downstream = Some("P1".into()))),
        ("risk", |case| case.risk = 1.0),
        ("plant[1].power.rho", |case| case.plants[1].power.rho = 0.1),
        ("node[2].inflow", |case| case.nodes[2].inflow.push(1.0)),
        ("node[3].price.steps[1].up_to", |case| case.nodes[3].price = Price::Steps(vec![(9e9, 1.0), (5.0, 1.0)])),
        ("node[0]", |case| case.nodes[1].probability = 0.0),
        ("node[1]", |case| case.hours.push(1.0)),
    ];
    for (named, spoil) in faults {
        let mut case = valley(0, 2, &[3]);
        spoil(&mut case);
        assert!(matches!(ValleyModel::new(&case), Err(ModelError::Invalid { key, .. }) if key == named), "{named}");
    }
}

#[test]
fn builders_give_what_the_constructors_give() {
    assert_eq!(Power::builder().nu(3.0).build(), Power::new(0.0, 0.0, 3.0, 0.0));
    let power = Power::builder().eta(1.0).rho(-2.0).nu(3.0).sigma(4.0).level(5.0).build();
    assert_eq!(power, Power::new(1.0, -2.0, 3.0, 4.0).with_level(5.0));

    let named = || Plant::builder().name("dam").min(1.0).max(9.0).initial(4.0).flow_max(2.0).power(power);
    let plant = Plant::new("dam", 1.0, 9.0, 4.0, 2.0, power);
    assert_eq!(named().build(), plant);
    assert_eq!(named().final_min(3.0).build(), plant.clone().with_final_min(3.0));

    let price = Price::Steps(vec![(8.0, 30.0)]);
    let named = || Node::builder().probability(0.5).inflow(vec![6.0]).energy_max(7.0).price(price.clone());
    let node = Node::new(Some(3), 0.5, vec![6.0], 2.0, 7.0, price.clone());
    assert_eq!(named().build(), Node::new(None, 0.5, vec![6.0], 0.0, 7.0, price.clone()));
    assert_eq!(named().parent(3).energy_min(2.0).build(), node);
    assert_eq!(named().parent_opt(Some(3)).energy_min(2.0).build(), node);

    let valley = Valley::builder().risk(0.1).hours(vec![24.0]).plants(vec![plant.clone()]).nodes(vec![node.clone()]);
    assert_eq!(valley.build(), Valley::new(0.1, vec![24.0], vec![plant], vec![node]));
}

#[test]
fn units_order_seed_and_threads_change_no_verdict() {
    let model = |seed: u64, variant: variants::Variant| {
        let mut case = valley(4 * seed + seed % 2, 2, &[3, 2]);
        case.plants[0].downstream = (seed >= 3).then(|| "P1".into());
        rescale(&mut case, variant.amount, variant.money);
        if variant.is_reordered {
            case.plants.reverse();
            case.nodes.iter_mut().for_each(|node| node.inflow.reverse());
        }
        ValleyModel::new(&case).unwrap()
    };
    variants::assert_invariant(model, |_| Method::Conflicts, 1e-4, (1.0, 1e-6));
    variants::assert_invariant(model, |_| Method::Projection(Strategy::default()), 1e-4, (1.0, 1e-6));
}

/// Multiplies all water and all money. The heads must be fixed.
fn rescale(case: &mut Valley, water: f64, money: f64) {
    for plant in &mut case.plants {
        for value in [&mut plant.min, &mut plant.max, &mut plant.initial, &mut plant.final_min, &mut plant.flow_max] {
            *value *= water;
        }
        (plant.power.nu, plant.power.rho) = (plant.power.nu / water, plant.power.rho / (water * water));
    }
    for node in &mut case.nodes {
        node.inflow.iter_mut().for_each(|inflow| *inflow *= water);
        match &mut node.price {
            Price::Linear { intercept, slope } => (*intercept, *slope) = (*intercept * money, *slope * money),
            Price::Steps(steps) => steps.iter_mut().for_each(|step| step.1 *= money),
            _ => unreachable!(),
        }
    }
}

#[test]
fn plants_that_flow_into_each_other_agree_with_the_extensive_form() {
    let mut feasible = 0;
    for seed in (0..40).filter(|seed| seed & 2 == 0) {
        println!("seed {seed}");
        // A chain or a fork, whose order is not that of the list.
        let mut case = valley(seed, 3, &[3, 2]);
        case.plants[2].downstream = Some("P0".into());
        case.plants[1].downstream = Some(if seed < 20 { "P2" } else { "P0" }.into());
        case.nodes.iter_mut().for_each(|node| node.inflow[0] *= 0.1);
        case.plants[1].flow_max = 0.2;
        let outcomes = [Method::Conflicts, Method::Projection(Strategy::default())].map(|method| solve(&case, method));
        let Some(right) = by_extensive_form(&case, |plant| plant.max) else {
            assert!(outcomes.iter().all(|outcome| outcome.status == Status::Infeasible));
            continue;
        };
        feasible += 1;
        outcomes.iter().for_each(|outcome| assert_brackets(outcome, right, right));
        assert_eq!(outcomes[0].status, Status::Optimal);
    }
    assert!(feasible >= 12, "{feasible}");
}

#[test]
fn water_is_let_past_a_small_turbine_for_the_plant_below() {
    let mut case = simple(10.0, &[(None, 1.0, 0.0, 0.0, 30.0)]);
    case.plants.insert(0, Plant::new("top", 0.0, 50.0, 20.0, 5.0, case.plants[0].power).with_downstream("dam"));
    case.nodes[0].inflow.push(0.0);
    let plan = solve(&case, Method::Conflicts).plan.unwrap();
    assert!((plan.objective - 30.0 * (5.0 + 30.0)).abs() < 0.2, "{plan:?}");
    assert!((plan.release[0][0] - 5.0).abs() < 1e-2 && (plan.bypass[0][0] - 15.0).abs() < 1e-2, "{plan:?}");
}

#[test]
fn an_infeasible_valley_names_its_limit() {
    let named = |case: &Valley| {
        let outcome = solve(case, Method::Conflicts);
        assert_eq!(outcome.status, Status::Infeasible);
        outcome.obstacles[0]
    };
    // The dry scenario has 10 + 1 for a contract of 14.
    let nodes = [(None, 1.0, 0.0, 0.0, 30.0), (Some(0), 0.75, 9.0, 14.0, 40.0), (Some(0), 0.25, 1.0, 14.0, 40.0)];
    let short = named(&simple(10.0, &nodes));
    assert!(short.is_unavoidable && short.breach.node == 2 && short.probability == 0.25, "{short:?}");
    assert!((short.shortfall - 3.0).abs() < 1e-3, "{short:?}");

    // A plant that can never release has only rounding for a size.
    for initial in [10.1, 21.845, 0.3] {
        let mut dry = valley(0, 2, &[3, 2]);
        (dry.plants[1].min, dry.plants[1].initial, dry.plants[1].final_min) = (0.1, initial, 49.9);
        dry.nodes.iter_mut().for_each(|node| node.inflow[1] *= 0.01);
        assert_eq!(named(&dry).breach.plant, Some(1));
    }

    let mut low = simple(10.0, &nodes.map(|node| (node.0, node.1, node.2, 0.0, node.4)));
    low.plants[0].final_min = 12.0;
    let short = named(&low);
    assert!(
        (short.breach.node, short.breach.plant) == (2, Some(0)) && (short.shortfall - 1.0).abs() < 1e-3,
        "{short:?}"
    );
}

#[test]
fn generated_valleys_are_solved_alike_by_both_methods() {
    for seed in 0..6 {
        let generator = ValleyGenerator::builder().plants(3).scenarios(25).risk(0.2).seed(seed);
        let case = generator.price_steps(seed % 3 == 1).variable_heads(seed % 3 == 2).build().generate().unwrap();
        let [default, paper] =
            [Method::Conflicts, Method::Projection(Strategy::default())].map(|way| solve(&case, way));
        assert_eq!(default.status, Status::Optimal, "{seed}");
        let [by_default, by_paper] = [&default, &paper].map(|outcome| outcome.plan.as_ref().unwrap().objective);
        assert_brackets(&default, by_paper, paper.bound.unwrap());
        assert_brackets(&paper, by_default, default.bound.unwrap());
    }
}
