//! What a new project does with the library crates: a probability, a chance-constrained program, a
//! storage plan and the cascade of van Ackooij et al. (2010).

use cutgen::{Affine, ChanceProgram, LinearProgram, Settings, Status};
use models::cascade::{Cascade, CascadeModel, Reservoir, Turbine};
use models::{Correlation, Process};
use mvn_prob::Gaussian;
use scentree::{Storage, Tree};

type Found = Result<f64, Box<dyn std::error::Error>>;

fn orthant() -> Found {
    let pair = Gaussian::new(&[0.0; 2], &[[1.0, 0.5], [0.5, 1.0]])?;
    Ok(pair.rectangle(&[0.0; 2], &[f64::INFINITY; 2], &Default::default())?.value)
}

fn stock() -> Found {
    let mut linear = LinearProgram::default();
    let stock = linear.add_variable(-1.0, 0.0..=500.0);
    let mut program = ChanceProgram::new(linear, Gaussian::new(&[100.0], &[[400.0]])?)?;
    program.set_upper(0, Affine::new(0.0, [(stock, 1.0)]))?;
    Ok(program.solve(0.975, &Settings::default())?.plan.ok_or("no plan")?.values[stock])
}

fn storage() -> Found {
    let storage = Storage::new(600.0, 130.0, 110.0, 0.75).with_levels(300.0, 300.0);
    Ok(storage.solve(&Tree::from_branching(&[2])?, &[20.0, 30.0, 70.0])?.objective)
}

fn cascade() -> Found {
    let quarters = [
        10, 10, 15, 25, 20, 15, 10, 10, 10, 10, 10, 10, 10, 8, 8, 8, 8, 8, 8, 8, 10, 10, 10, 10, 20, 20, 25, 30, 25,
        20, 15, 10,
    ];
    let lake = |name: &str, max, initial, mean, std| {
        let inflow =
            Process::new(vec![mean; 32], vec![std; 32]).with_correlation(Correlation::Band(vec![0.8, 0.6, 0.4, 0.2]));
        Reservoir::new(name, vec![0.0; 32], vec![max; 32], initial, inflow)
    };
    let reservoirs = vec![
        lake("upper", 95_000.0, 120.0, 13_500.0, 337.5).with_end_value(20.0).with_downstream("lower", 0),
        lake("lower", 11_000.0, 130.0, 10_800.0, 216.0).with_end_value(15.0),
    ];
    let turbines = vec![
        Turbine::new("G1", "upper", 49_500.0, 30.0 / 47.0),
        Turbine::new("G2", "upper", 58_500.0, 43.0 / 58.0),
        Turbine::new("G3", "lower", 72_000.0, 50.0 / 72.0),
    ];
    let case = Cascade::new(0.9, quarters.map(|price| f64::from(price) / 4.0).to_vec(), reservoirs, turbines);
    let outcome = CascadeModel::new(&case)?.joint(&Settings::default())?;
    assert_eq!(outcome.status, Status::Optimal);
    Ok(outcome.plan.ok_or("no plan")?.objective)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for (name, found, right) in [
        ("probability", orthant()?, 1.0 / 3.0),
        ("chance constraint", stock()?, 100.0 + 20.0 * 1.959_964),
        ("storage", storage()?, 110.0 * (0.75 * 50.0 - 20.0)),
        ("cascade", cascade()?, 4_858_300.0),
    ] {
        println!("{name}: {found}");
        assert!((found / right - 1.0).abs() < 1.1e-4, "{name}: {found} is not {right}");
    }
    Ok(())
}
