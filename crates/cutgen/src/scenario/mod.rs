//! Chance constraints over a finite set of scenarios, by the branch-and-cut of Lodi, Malaguti,
//! Nannicini and Thomopulos (2016), "Nonlinear chance-constrained problems with applications to hydro
//! scheduling". Numbers of equations, theorems and steps are those of that report. It solves (CCPR):
//!
//! ```text
//! maximise    cᵀx   over x ∈ X
//! subject to  zᵢ = 0  ⇒  x ∈ Cᵢ     scenario i holds, in its normal mode,
//!             zᵢ = 1  ⇒  x ∈ C̄ᵢ     it fails, and is in recovery mode,
//!             Σᵢ pᵢ zᵢ ≤ α,   zᵢ ∈ {0, 1}.
//! ```
//!
//! The *master* gives c and X, and may have integers. A [`Scenario`] has a probability pᵢ, a convex set
//! Cᵢ and perhaps a recovery set C̄ᵢ. The risk is α, and the *indicators* zᵢ are added by the solve. A set
//! may have recourse variables, which the master never sees: it learns of the set only through cuts.
//!
//! | part | files |
//! |---|---|
//! | the user's program | `program`, `modes`, `sets`, `strategy`, `solution` |
//! | the same in units near 1, and the master with the indicators | `scaling`, `master` |
//! | a round of separation | `separator`, `schedule`, `subproblems`, `leaf` |
//! | from a half-space to cuts | `lifting`, `family`, `rounding`, `pool` |
//!
//! # Example, with recovery
//!
//! Capacity costs 2 a unit, and must meet the demand with probability 0.75. A scenario that fails
//! is in *recovery mode*: it buys what it lacks at 3 a unit. That cost is a master variable,
//! weighted by the scenario's probability, which only the recovery set pushes up.
//!
//! ```
//! use cutgen::scenario::{Polyhedron, Scenario, ScenarioProgram, Strategy};
//! use cutgen::{LinearProgram, Safety, Settings, Status};
//!
//! let demands = [10.0, 20.0, 30.0, 70.0];
//! let mut master = LinearProgram::default();
//! let capacity = master.continuous(-2.0, 0.0..=100.0);
//! let costs = demands.map(|_| master.continuous(-0.25, 0.0..=300.0));
//!
//! let mut program = ScenarioProgram::new(master)?;
//! for (demand, cost) in demands.into_iter().zip(costs) {
//!     // A set's first variables stand for the master variables that it lists.
//!     let mut normal = LinearProgram::default();
//!     normal.continuous(0.0, demand..=100.0);
//!
//!     let mut recovery = LinearProgram::default();
//!     let [built, paid, bought] = [100.0, 300.0, 100.0].map(|most| recovery.continuous(0.0, 0.0..=most));
//!     recovery.constrain(built + bought, demand..=f64::INFINITY);
//!     recovery.constrain(paid - 3.0 * bought, 0.0..=f64::INFINITY);
//!
//!     let scenario = Scenario::new(0.25, Polyhedron::over(normal, [capacity])?);
//!     program.add(scenario.with_recovery(Polyhedron::over(recovery, [capacity, cost])?))?;
//! }
//!
//! let solution = program.solve_for(Safety::Probability(0.75), Strategy::default(), &Settings::default())?;
//! assert_eq!(solution.status, Status::Optimal);
//! let plan = solution.plan.unwrap();
//! assert_eq!(plan.failing, [3]);
//! assert!((plan.values[capacity] - 30.0).abs() < 1e-4);
//! assert!((plan.objective + 2.0 * 30.0 + 0.25 * 3.0 * 40.0).abs() < 1e-4);
//! # Ok::<(), cutgen::Error>(())
//! ```

mod family;
mod leaf;
mod lifting;
mod master;
mod modes;
mod pool;
mod program;
mod rounding;
mod scaling;
mod schedule;
mod separator;
mod sets;
mod solution;
mod strategy;
mod subproblems;

pub use modes::Scenario;
pub use program::ScenarioProgram;
#[cfg(feature = "ipopt")]
pub use sets::SmoothSet;
pub use sets::{ConvexSet, HalfSpace, Polyhedron, QuadraticSet, Verdict};
pub use solution::{ScenarioPlan, ScenarioSolution};
pub use solvers::{Cone, ConicProgram};
pub use strategy::{Cuts, Separation, Strategy};
