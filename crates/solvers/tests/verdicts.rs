//! Verdicts and optima do not depend on units, on vast limits or on tiny coefficients.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use solvers::{Affine, Cone, ConicOutcome, ConicProgram, Highs, LinearProgram, Outcome, maximise_quadratic};

const INFINITY: f64 = f64::INFINITY;

/// The optimum; −∞ if infeasible, ∞ if unbounded, and NaN if undecided.
fn by_highs(program: &LinearProgram) -> f64 {
    match Highs::new(program).unwrap().solve(None).unwrap() {
        Outcome::Optimal { values, .. } => program.objective(&values),
        Outcome::Infeasible => -INFINITY,
        Outcome::Unbounded => INFINITY,
        _ => f64::NAN,
    }
}

fn by_clarabel(program: &ConicProgram) -> f64 {
    match program.maximise().unwrap() {
        ConicOutcome::Optimal(solution) => program.linear.objective(&solution.values),
        ConicOutcome::Infeasible => -INFINITY,
        ConicOutcome::Unbounded => INFINITY,
        _ => f64::NAN,
    }
}

fn agree(found: f64, right: f64) -> bool {
    found == right || (right.is_finite() && (found - right).abs() <= 1e-5 * right.abs().max(1.0))
}

#[track_caller]
fn check_both(program: &LinearProgram, right: f64) {
    let found = [by_highs(program), by_clarabel(&program.clone().into())];
    assert!(found.iter().all(|&found| agree(found, right)), "{found:?} for {right} in {program:?}");
}

#[test]
fn a_vast_limit_neither_hides_a_near_one_nor_counts_as_none() {
    for vast in [1e5, 1e10, 1e15, 1e20, 1e30] {
        for (lower, is_row) in [(0.0, false), (-INFINITY, false), (-vast, false), (0.0, true), (-INFINITY, true)] {
            let mut program = LinearProgram::default();
            let x = program.continuous(1.0, lower..=if is_row { INFINITY } else { vast });
            if is_row {
                program.constrain(x, -INFINITY..=vast);
            }
            check_both(&program, vast);
            program.constrain(2.0 * x, -INFINITY..=7.0);
            check_both(&program, 3.5);
        }
    }
}

#[test]
fn a_tiny_coefficient_counts() {
    for (upper, is_whole) in [(1e15, false), (INFINITY, false), (1e15, true)] {
        let mut program = LinearProgram::default();
        let [x, above] = [(1.0, upper), (0.0, INFINITY)].map(|(gain, upper)| program.continuous(gain, 0.0..=upper));
        let y = program.continuous(0.0, 0.0..=1.0);
        program.variables[y.index()].integer = is_whole;
        program.constrain(1e-13 * x + y, -INFINITY..=1.0);
        check_both(&program, 1e13);

        // Another row suggests that x is small. The optimum may then be missed, but not misstated.
        program.constrain(x - above, -INFINITY..=1.0);
        let found = [by_highs(&program), by_clarabel(&program.into())];
        assert!(found.iter().all(|&found| agree(found, 1e13) || found.is_nan()), "{found:?}");
    }
}

/// Small whole numbers, so that each verdict is clear, and the same again with a unit for each variable and row.
fn random_program(seed: u64, has_cones: bool, unit: impl Fn(&mut Pcg64) -> f64) -> (ConicProgram, f64) {
    let (random, of_units) = (&mut Pcg64::seed_from_u64(seed), &mut Pcg64::seed_from_u64(!seed));
    let mut whole = |least: i32, most: i32| f64::from(random.random_range(least..=most));
    let (mut program, money) = (ConicProgram::default(), unit(of_units));
    let units = [(); 4].map(|()| unit(of_units));
    for unit in units {
        let [lower, upper] = [-1.0, 1.0].map(|side| side * if whole(0, 2) == 0.0 { INFINITY } else { whole(1, 5) });
        program.linear.add_variable(whole(-3, 3) * money / unit, lower * unit..=upper * unit);
    }
    for row in 0..3 {
        let size = unit(of_units);
        let terms = [0, 1, 2, 3].map(|j| (j, if j == row { 1.0 } else { whole(-2, 2) } * size / units[j]));
        program.linear.add_row(terms, -INFINITY..=(whole(-9, 6) + 0.3) * size);
    }
    if has_cones {
        let size = unit(of_units);
        let parts = [0, 1].map(|j| Affine::new(whole(-3, 3) * size, [(j, size / units[j])]));
        program.cones.push(match seed % 3 {
            0 => Cone::norm(parts, (2.1 * size).into()),
            1 => Cone::squares(parts, &(4.1 * size * size).into(), 1.0),
            _ => Cone::squares(parts, &Affine::new(size * size, [(2, size * size / units[2])]), 1.0),
        });
    }
    (program, money)
}

#[test]
fn other_units_give_the_same_verdict() {
    let mut seen = [0; 3];
    for seed in 0..600 {
        let has_cones = seed % 2 == 1;
        let (plain, _) = random_program(seed, has_cones, |_| 1.0);
        let right = by_clarabel(&plain);
        // Along a parabola the objective can grow without any ray that gains, and that stays undecided.
        if has_cones && seed % 3 == 2 && plain.linear.variables[2].upper == INFINITY && (right.is_nan() || right > 1e3)
        {
            continue;
        }
        seen[usize::from(right > -INFINITY) + usize::from(right == INFINITY)] += 1;
        let each_its_own = random_program(seed, has_cones, |random| 10f64.powf(random.random_range(-9.0..12.0)));
        let common = [1e-9, 1.0, 1e12].map(|unit| random_program(seed, has_cones, |_| unit));
        for (program, money) in common.into_iter().chain([each_its_own]) {
            let found = by_clarabel(&program) / money;
            assert!(agree(found, right), "seed {seed}: Clarabel has {found} for {right} in {program:?}");
            let found = if has_cones { right } else { by_highs(&program.linear) / money };
            assert!(agree(found, right), "seed {seed}: HiGHS has {found} for {right} in {program:?}");
        }
    }
    assert!(seen.iter().all(|&count| count > 30), "{seen:?}");
}

#[test]
fn a_projection_is_the_same_in_any_units() {
    for unit in [1e-9, 1.0, 1e12] {
        let mut program = LinearProgram::default();
        let [x, y] = [3.0, 1.0].map(|to| program.continuous(to * unit, -9.0 * unit..=9.0 * unit));
        program.constrain(x + y, -INFINITY..=unit);
        let found = maximise_quadratic(&program, &[(0, 0, 1.0), (1, 1, 1.0)]).unwrap().unwrap();
        assert!(agree(found.values[y] / unit, -0.5) && agree(found.prices[0] / unit, 1.5), "{found:?}");
    }
}
