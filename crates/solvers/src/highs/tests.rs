//! Changes between solves, refusals, interrupts, and the way back from a failed solve.

use crate::{Error, Highs, LinearProgram, Outcome, Row};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};

fn optimum(highs: &mut Highs) -> f64 {
    match highs.solve(None).unwrap() {
        Outcome::Optimal { bound, .. } => (bound * 1e6).round() / 1e6,
        other => panic!("{other:?}"),
    }
}

/// A program that presolve does not solve, so that HiGHS comes to look at the flags.
fn knapsack_program() -> LinearProgram {
    let mut program = LinearProgram::default();
    (0..20).for_each(|j| _ = program.add_integer(f64::from(100 + j * j % 37), 0.0..=1.0));
    for row in 1..9 {
        program.add_row((0..20).map(|j| (j, ((j * j * row + 7 * j) % 53 + 1) as f64)), 0.0..=200.0);
    }
    program
}

fn knapsack() -> Highs {
    Highs::new(&knapsack_program()).unwrap()
}

fn is_stopped(outcome: Result<Outcome, Error>) -> bool {
    matches!(outcome.unwrap(), Outcome::TimeLimit { .. })
}

#[test]
fn rows_and_ranges_change_between_solves() {
    let mut program = LinearProgram { constant: 1.0, ..LinearProgram::default() };
    let (x, y) = (program.add_variable(3.0, 0.0..=4.0), program.add_variable(2.0, 0.0..=f64::INFINITY));
    let mut highs = Highs::new(&program).unwrap();
    assert_eq!(highs.solve(None), Ok(Outcome::Unbounded));
    highs.add_rows(&[Row::new([(x, 1.0), (y, 1.0)], 0.0..=6.0), Row::new([(y, 1.0), (y, 1.0)], 0.0..=2.0)]).unwrap();
    assert_eq!(optimum(&mut highs), 15.0);
    highs.retain_rows(|row| row == 0).unwrap();
    assert_eq!(optimum(&mut highs), 17.0);
    assert_eq!(highs.prices(), Ok((vec![1.0, 0.0], vec![2.0])));
    highs.set_gain(y, 5.0).unwrap();
    highs.set_row_range(0, 0.0, 5.0).unwrap();
    assert_eq!(std::thread::scope(|scope| scope.spawn(|| optimum(&mut highs)).join().unwrap()), 26.0);
    highs.set_range(x, 7.0, 8.0).unwrap();
    assert_eq!(highs.solve(None), Ok(Outcome::Infeasible));
    assert!(matches!(highs.add_rows(&[Row::new([(2, 1.0)], 0.0..=1.0)]), Err(Error::BadRow { index: 1, .. })));
}

#[test]
fn an_interrupt_ends_a_solve() {
    static STOP: AtomicBool = AtomicBool::new(true);
    let mut highs = knapsack();
    highs.set_interrupt(&STOP).unwrap();
    assert!(matches!(highs.solve(None), Ok(Outcome::TimeLimit { .. })));
}

#[test]
fn integers_are_whole() {
    let mut program = LinearProgram::default();
    let x = program.add_integer(1.0, 0.0..=9.0);
    program.add_row([(x, 2.0)], 0.0..=7.0);
    assert_eq!(optimum(&mut Highs::new(&program).unwrap()), 3.0);
}

#[test]
fn a_borrowed_flag_counts_for_one_call() {
    let mut highs = knapsack();
    let flag = Box::new(AtomicBool::new(true));
    assert!(is_stopped(highs.solve_until(None, &flag)));
    // The flag is still set, so a solve that still looked at it would stop.
    assert!(!is_stopped(highs.solve(None)));
    drop(flag);
    assert_eq!(optimum(&mut highs), optimum(&mut knapsack()));
}

#[test]
fn a_borrowed_flag_ends_the_simplex_method_too() {
    let mut program = knapsack_program();
    program.variables.iter_mut().for_each(|variable| variable.integer = false);
    let mut highs = Highs::new(&program).unwrap();
    let outcome = highs.solve_until(None, &AtomicBool::new(true));
    assert!(matches!(outcome, Ok(Outcome::TimeLimit { bound: f64::INFINITY, .. })), "{outcome:?}");
    assert_eq!(optimum(&mut highs), optimum(&mut Highs::new(&program).unwrap()));
}

#[test]
fn a_borrowed_flag_that_stays_clear_changes_nothing() {
    assert_eq!(knapsack().solve_until(None, &AtomicBool::new(false)), knapsack().solve(None));
}

/// Runs HiGHS with two threads on this one, as a host program might.
fn run_as_a_host() {
    let mut problem = highs::RowProblem::default();
    problem.add_column(1.0, 0.0..=1.0);
    let mut model = problem.optimise(highs::Sense::Maximise);
    model.set_option("threads", 2);
    model.try_solve().unwrap();
}

#[test]
fn a_host_may_have_run_highs_with_other_threads() {
    let mut relaxed = knapsack_program();
    relaxed.variables.iter_mut().for_each(|variable| variable.integer = false);
    let solve_both = || [optimum(&mut knapsack()), optimum(&mut Highs::new(&relaxed).unwrap())];
    let after_host = std::thread::scope(|scope| scope.spawn(|| (run_as_a_host(), solve_both())).join().unwrap());
    assert_eq!(after_host.1, solve_both());
}

#[test]
fn presolve_is_back_after_a_doubted_verdict() {
    let mut highs = knapsack();
    highs.add_rows(&[Row::new([(0, 2.0), (1, 2.0)], 1.0..=1.0)]).unwrap();
    assert_eq!(highs.solve(None), Ok(Outcome::Infeasible));
    assert!(!highs.instance.as_ref().unwrap().options().presolve);
    highs.retain_rows(|row| row < 8).unwrap();
    assert_eq!(optimum(&mut highs), optimum(&mut knapsack()));
    assert!(highs.instance.as_ref().unwrap().options().presolve);
}

#[test]
fn a_doubted_verdict_gets_no_second_time_limit() {
    // Presolve finds this infeasible without a look at the flag, and then no time is left to make sure.
    let mut highs = knapsack();
    highs.add_rows(&[Row::new([(1, 2.0), (2, 2.0)], 1.0..=1.0)]).unwrap();
    assert!(is_stopped(highs.solve_until(None, &AtomicBool::new(true))));
    assert!(highs.instance.is_none_or(|instance| instance.options().presolve));
}

#[test]
fn a_standing_flag_works_during_and_after_a_call_with_a_borrowed_one() {
    static STOP: AtomicBool = AtomicBool::new(true);
    let mut highs = knapsack();
    highs.set_interrupt(&STOP).unwrap();
    assert!(is_stopped(highs.solve_until(None, &AtomicBool::new(false))));
    assert!(is_stopped(highs.solve(None)));
    STOP.store(false, Ordering::Relaxed);
    assert!(is_stopped(highs.solve_until(None, &AtomicBool::new(true))));
    assert!(!is_stopped(highs.solve(None)));
}

#[test]
fn all_changes_survive_the_loss_of_the_instance() {
    let mut program = LinearProgram { constant: 1.0, ..LinearProgram::default() };
    let x = program.add_variable(3.0, 0.0..=4.0);
    let y = program.add_variable(2.0, 0.0..=9.0);
    program.add_row([(y, 1.0)], 0.0..=1.0);
    let mut highs = Highs::new(&program).unwrap();
    highs.add_rows(&[Row::new([(x, 1.0), (y, 1.0)], 0.0..=6.0)]).unwrap();
    highs.retain_rows(|row| row == 1).unwrap();
    highs.set_row_range(0, 0.0, 5.0).unwrap();
    highs.set_range(x, 0.0, 2.0).unwrap();
    highs.set_gain(y, 1.0).unwrap();
    assert_eq!(optimum(&mut highs), 10.0);

    highs.instance = None;
    assert_eq!(optimum(&mut highs), 10.0);
    assert_eq!(highs.prices(), Ok((vec![2.0, 0.0], vec![1.0])));
    highs.instance = None;
    highs.set_gain(y, 2.0).unwrap();
    assert_eq!(optimum(&mut highs), 13.0);
}

#[test]
fn what_highs_refuses_is_an_error_and_changes_nothing() {
    let mut program = LinearProgram::default();
    let x = program.add_variable(1.0, 0.0..=4.0);
    let mut highs = Highs::new(&program).unwrap();
    assert_eq!(optimum(&mut highs), 4.0);
    let refusals = [
        highs.set_range(1, 0.0, 1.0),
        highs.set_range(x, f64::NAN, 1.0),
        highs.set_gain(1, 1.0),
        highs.set_gain(x, f64::INFINITY),
        highs.set_row_range(0, 0.0, 1.0),
        highs.set_tolerance(1e-11),
        highs.set_gap(-1.0),
    ];
    assert!(refusals.iter().all(Result::is_err), "{refusals:?}");
    highs.instance = None;
    assert_eq!(optimum(&mut highs), 4.0);

    highs.set_range(x, 2.0, 1.0).unwrap();
    assert_eq!(highs.solve(None), Ok(Outcome::Infeasible));
}

#[test]
fn prices_last_until_rows_are_added_or_removed() {
    let mut program = LinearProgram::default();
    let x = program.add_variable(2.0, 0.0..=4.0);
    let mut highs = Highs::new(&program).unwrap();
    assert!(highs.prices().is_err());
    optimum(&mut highs);
    highs.set_range(x, 0.0, 1.0).unwrap();
    highs.set_gain(x, 3.0).unwrap();
    assert_eq!(highs.prices(), Ok((vec![2.0], vec![])));
    highs.add_rows(&[Row::new([(x, 1.0)], 0.0..=9.0)]).unwrap();
    assert!(highs.prices().is_err());
    optimum(&mut highs);
    assert_eq!(highs.prices(), Ok((vec![3.0], vec![0.0])));
    highs.retain_rows(|_| false).unwrap();
    assert!(highs.prices().is_err());
}

#[test]
fn huge_numbers_are_taken_at_their_word() {
    let mut program = LinearProgram::default();
    let x = program.add_variable(1.0, 0.0..=4.0);
    let mut highs = Highs::new(&program).unwrap();
    assert_eq!(optimum(&mut highs), 4.0);
    highs.set_gain(x, 1e300).unwrap();
    highs.set_gain(x, 1.0).unwrap();
    for (lower, upper) in [(-1e300, 1e300), (1e20, 1e21), (-1e21, -1e20)] {
        highs.set_range(x, lower, upper).unwrap();
        assert_eq!(highs.solve(None), Ok(Outcome::Optimal { values: vec![upper], bound: upper }));
    }
}

#[test]
fn a_small_coefficient_is_loaded() {
    let mut program = LinearProgram::default();
    let x = program.add_variable(1.0, 0.0..=9.0);
    let y = program.add_variable(0.0, 1e10..=1e10);
    program.add_row([(x, 1.0), (y, 1e-10)], 0.0..=3.0);
    assert_eq!(optimum(&mut Highs::new(&program).unwrap()), 2.0);
}

#[test]
fn a_program_without_variables_is_solved() {
    let mut program = LinearProgram { constant: 2.0, ..LinearProgram::default() };
    assert_eq!(optimum(&mut Highs::new(&program).unwrap()), 2.0);
    program.add_row([], 1.0..=2.0);
    assert_eq!(Highs::new(&program).unwrap().solve(None), Ok(Outcome::Infeasible));
}

#[test]
fn the_auto_traits_stay() {
    fn has_them<T: Send + Unpin + UnwindSafe + RefUnwindSafe>() {}
    has_them::<Highs>();
}
