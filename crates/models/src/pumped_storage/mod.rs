//! Pumped storage that trades on a tree of prices.
//!
//! The model is (49) to (55) of Nowak (1996), *A fast descent method for the hydro storage subproblem
//! in power generation*. At node k, with probability Pₖ and price λₖ, the plant generates sₖ and pumps
//! with wₖ at the efficiency η, which leaves the level Lₖ.
//!
//! ```text
//! maximise    Σₖ Pₖ λₖ (sₖ − wₖ)                                    (49)
//! subject to  0 ≤ sₖ ≤ s_max,   0 ≤ wₖ ≤ w_max,   0 ≤ Lₖ ≤ L_max    (50) to (52)
//!             Lₖ = L of the parent − sₖ + η wₖ                      (53)
//!             Lₖ = final level at every leaf                        (55)
//! ```
//!
//! The paper minimises, as part of a Lagrangian dual; here the sign is that of a profit. Its (54) fixes
//! the level after the root, which would leave the root's trade unbalanced. Here the initial level
//! comes before the root, as in its (43) and (44). The fast methods are those of [`scentree`].
//!
//! Beyond the paper, a plant may have [`Conditions`] such as an inflow, may be unable to pump and generate at
//! once, and may be run through a path day by day, as [`Rolling`] says.
//!
//! ```
//! use models::pumped_storage::{Method, PumpedStorage, Storage, Tree};
//!
//! let storage = Storage::new(600.0, 130.0, 110.0, 0.75).with_levels(300.0, 300.0);
//! let case = PumpedStorage::new(storage, Tree::from_branching(&[2]).unwrap(), vec![20.0, 30.0, 70.0]);
//!
//! let plan = case.solve(Method::Recursion, &Default::default())?.plan.unwrap();
//! assert_eq!(plan.objective, 110.0 * (0.75 * 50.0 - 20.0));
//! # Ok::<(), models::ModelError>(())
//! ```

mod case;
mod exclusive;
mod extensive;
mod generator;
mod rolling;
mod solve;

pub use case::PumpedStorage;
pub(crate) use extensive::{PlantRows, StorageVariables};
pub(crate) use generator::widening_tree;
pub use rolling::{Rolling, RollingPlan};
pub use scentree::{Conditions, Storage, StoragePlan, Tree};
pub use solve::{Method, StorageOutcome};
