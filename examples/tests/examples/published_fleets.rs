//! The files of pglib-uc, checked by the published rules.

#[path = "../../../crates/models/tests/fleets/audit.rs"]
mod audit;

use crate::*;
use models::Settings;
use models::hydro_thermal::{HydroThermal, Method};

#[test]
#[ignore = "needs PENSTOCK_REFERENCE"]
fn their_plans_keep_the_rules_and_their_best_known_costs_lie_between_plan_and_bound() {
    for (name, best, gap) in [
        ("2020-01-27", 1_230_475.37, 0.0061),
        ("2020-07-06", 3_729_194.92, 0.003),
        ("2014-09-01_reserves_3", 48_407.91, 0.001),
        ("2015-04-01_lw", 57_001_082.95, 0.0015),
    ] {
        let case: HydroThermal = cases::read(reference_path(&format!("data/pglib_uc/{name}.json"))).unwrap().model;
        let outcome = case.solve(Method::Lagrangian, &Settings::default().with_gap(gap), |_| {}).unwrap();
        let (plan, bound) = outcome.plan.zip(outcome.bound).unwrap();
        assert!((audit::audit(&case, &plan) / plan.objective - 1.0).abs() < 1e-9, "{name}");
        assert!(
            bound <= best && (0.9999 * best..bound / (1.0 - gap)).contains(&plan.objective),
            "{name}: {}",
            plan.objective
        );
    }
}
