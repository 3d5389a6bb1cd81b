//! A storage plant that trades at the prices of a tree: Nowak (1996), section 4, equations (49) to (55).
//!
//! ```text
//! maximise    Σₖ Pₖ λₖ (sₖ − wₖ)                                   (49)
//! subject to  0 ≤ sₖ ≤ s_max,  0 ≤ wₖ ≤ w_max,  0 ≤ Lₖ ≤ L_max     (50) to (52)
//!             Lₖ = L_parent(k) − sₖ + η wₖ                         (53)
//!             Lₖ = L_end at every leaf                             (55)
//! ```
//!
//! Node k has the probability Pₖ and the price λₖ. The plant generates sₖ, spends wₖ on pumping with the efficiency η,
//! and is left with the level Lₖ. We differ from the paper in two ways:
//!
//! - It minimises, as part of a Lagrangian dual. Here the objective is a profit.
//! - Its (54) fixes the level *after* the root, which would leave the root's trade unbalanced. Here the root follows
//!   (43) and (44) like every other node, with L_in as the level of its parent.
//!
//! `conditions` adds an inflow and limits by node. `problem` states the program in the levels alone.
//! `recursion` and `descent` each solve it, and `duality` proves the result.

mod conditions;
mod descent;
mod duality;
mod long_slopes;
mod margins;
mod plan;
mod plant;
mod problem;
mod recursion;
mod rise;
mod slopes;
mod solve;
mod watch;

pub use conditions::{Conditions, ConditionsBuilder, NodeLimits, Site};
pub use plan::StoragePlan;
pub use plant::{Storage, StorageBuilder};
