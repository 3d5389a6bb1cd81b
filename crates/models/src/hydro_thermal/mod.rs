//! Commitment of a thermal fleet with pumped storage on a tree of demand.
//!
//! The model is (19) to (28) of Nowak (1996), *A fast descent method for the hydro storage subproblem
//! in power generation*. At each node of the tree, unit i is on (uᵢ = 1) or off and makes pᵢ, and
//! storage plant j generates sⱼ and pumps with wⱼ.
//!
//! ```text
//! minimise    E Σₜ Σᵢ fuel cost Bᵢ(pᵢ, uᵢ) + start cost Aᵢ(uᵢ)    (19)
//! subject to  uᵢ pᵢ_min ≤ pᵢ ≤ uᵢ pᵢ_max                          (20)
//!             the limits and the balance of each plant            (21) to (26)
//!             Σᵢ pᵢ + Σⱼ (sⱼ − wⱼ) = demand                       (27)
//!             Σᵢ (uᵢ pᵢ_max − pᵢ) ≥ reserve                       (28)
//! ```
//!
//! Beyond the paper, it has the whole model of pglib-uc: minimum up and down times, units that must run,
//! ramps, and renewables that can be curtailed. Demand and reserve may go unserved at a price. The paper's
//! section 3 gives the Lagrangian bound but no way to a plan; that comes from a local search and from small
//! integer programs.
//!
//! ```
//! use models::hydro_thermal::{CostPoint, HydroThermal, Method, Startup, Tree, Unit};
//!
//! let coal = Unit::builder()
//!     .name("coal")
//!     .piecewise_production(vec![CostPoint { mw: 40.0, cost: 800.0 }, CostPoint { mw: 100.0, cost: 2000.0 }])
//!     .build();
//! let gas = Unit::builder()
//!     .name("gas")
//!     .piecewise_production(vec![CostPoint { mw: 10.0, cost: 500.0 }, CostPoint { mw: 50.0, cost: 2500.0 }])
//!     .startup(vec![Startup { lag: 1, cost: 300.0 }])
//!     .build();
//! // A demand of 80 is followed by one of 60 or of 120, which are equally likely.
//! let case = HydroThermal::builder()
//!     .units(vec![coal, gas])
//!     .tree(Tree::from_branching(&[2])?)
//!     .demand(vec![80.0, 60.0, 120.0])
//!     .reserve(vec![5.0; 3])
//!     .build();
//!
//! let plan = case.solve(Method::Lagrangian, &Default::default(), |_| {})?.plan.unwrap();
//! assert_eq!(plan.on[1], [false, false, true]);
//! assert_eq!(plan.objective, 1600.0 + 0.5 * 1200.0 + 0.5 * (2000.0 + 1000.0 + 300.0));
//! # Ok::<(), models::ModelError>(())
//! ```

// The data, the results, and the call between them.
mod account;
mod case;
mod generator;
mod outcome;
mod ramps;
mod scales;
mod solve;
mod unit;

// The Lagrangian method, which `lagrangian` drives.
mod dual;
mod lagrangian;
mod levels;
mod merit;
mod neighbourhood;
mod polish;
mod response;
mod schedule;
mod search;
mod shifting;
mod trajectory;

// The programs for HiGHS.
mod dispatch;
mod earliest;
mod extensive;
mod feasibility;
mod part;
mod program;
mod redispatch;
mod storage_program;
mod unit_rows;

pub use case::{HydroThermal, Plant, Renewable};
pub use generator::FleetGenerator;
pub use outcome::{Commitment, CommitmentOutcome, CommitmentProgress, Obstacle};
pub use scentree::{Conditions, Storage, Tree};
pub use solve::Method;
pub use unit::{CostPoint, Startup, Unit};
